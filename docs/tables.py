"""Renews the parts of the manual that follow from the code. Run it after changing those."""

import json
import re
from pathlib import Path

import rtphi
from rtphi.measures.registry import (
    all_figures,
    published_labels,
)
from rtphi.settings import RULES

DOCS = Path(__file__).parent
_PART = re.compile(r"(<!-- (\w+), by docs/tables.py -->\n).*?(<!-- end -->)", re.DOTALL)
_MOST_ITEMS = 2


def settings() -> str:
    rows = ["| Name | Default | Means |", "|---|---|---|"]
    for name, default in rtphi.Settings().to_dict().items():
        rule = RULES[name]
        has_limits = rule.kind in ("number", "count", "band")
        limits = " {:g} to {:g}.".format(*rule.limits) * has_limits
        rows.append(f"| `{name}` | `{json.dumps(default)}` | {rule.help}{limits} |")
    return "\n".join(rows)


def figures() -> str:
    known = all_figures()
    rows = ["| Label | Is |", "|---|---|"]
    for figure in map(known.__getitem__, published_labels(known)):
        rows.append(f"| `{figure.label}` | {figure.help.partition('. ')[0].rstrip('.')} |")
    return "\n".join(rows)


def summary() -> str:
    """That of the example recording, a line for each key."""
    example = DOCS.parent / "recordings" / "simulated-example.xdf"
    values = rtphi.analyze(example, rtphi.Settings(conditions=("phi", "harmonic"))).to_dict()
    lines = (f'  "{key}": {_brief(value, key)}' for key, value in values.items())
    return "```json\n{\n" + ",\n".join(lines) + "\n}\n```"


def _brief(value: object, key: str) -> str:
    """As JSON, with three digits, and with … for the rest of a list or of keys that are alike."""
    if isinstance(value, float):
        return f"{value:.3g}"
    if isinstance(value, list):
        items = [_brief(item, key) for item in value[:_MOST_ITEMS]]
        return "[" + ", ".join(items + ["…"] * (len(value) > _MOST_ITEMS)) + "]"
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    is_cut = key in ("settings", "figures", "convergence") or key.startswith("channel_")
    items = [f'"{name}": {_brief(item, name)}' for name, item in value.items()]
    return "{" + ", ".join([items[0], "…"] if is_cut else items) + "}"


def renewed(page: str) -> str:
    parts = {"settings": settings, "figures": figures, "summary": summary}
    return _PART.sub(lambda found: f"{found[1]}{parts[found[2]]()}\n{found[3]}", page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(renewed(path.read_text("utf-8")), "utf-8", newline="\n")
