"""Runs benchmarks, each in a process of its own, and prints their figures as JSON."""

import argparse
import json
import subprocess
import sys
from importlib import import_module

USUAL = {
    "push": "engine:push",
    "whole-file": "engine:whole_file",
    "growth": "engine:growth",
    "acquisition": "peers:acquisition",
    "peak-alpha": "peers:peak_alpha",
    "latency": "live:latency",
    "terminal": "live:terminal",
    "large": "live:large",
    "start": "live:start",
    "connect": "connect:measure",
    "window": "window:measure",
    "study": "study:measure",
    "library": "library:measure",
}
LONG = {
    "envelope": "envelope:curve",
    "feedback": "feedback:measure",
    "flashes": "displays:flashes",
    "music": "displays:music",
    "cores": "long_files:cores",
    "long-files": "long_files:measure",
    "review": "review:measure",
    "answer": "answer:measure",
    "verdicts": "verdicts:measure",
    "soak-engine": "soak:engine",
    "soak-live": "soak:live",
    "soak-training": "soak:training",
    "soak-guide": "soak:guide",
    "kills": "kills:measure",
    "soak-busy": "soak:busy",
}


def rounded(figures: object) -> object:
    if isinstance(figures, dict):
        return {key: rounded(value) for key, value in figures.items()}
    return float(f"{figures:.4g}") if isinstance(figures, float) else figures


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=f"By default: {', '.join(USUAL)}. Only by name: {', '.join(LONG)}.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME")
    names = parser.parse_args().names or list(USUAL)
    if unknown := set(names) - {*USUAL, *LONG}:
        parser.error(f"no benchmark {', '.join(unknown)}. {parser.description}")
    if len(names) > 1:
        return max(subprocess.call([sys.executable, "-m", "benchmarks", name]) for name in names)
    module, function = (USUAL | LONG)[names[0]].split(":")
    try:
        figures = getattr(import_module(f"benchmarks.{module}"), function)()
    except ModuleNotFoundError as error:
        figures = f'skipped: {error.name} is missing; pip install -e ".[bench]"'
    print(json.dumps({names[0]: rounded(figures)}, indent=2), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
