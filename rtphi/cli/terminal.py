"""The live view in a terminal. Where stderr is a file or a pipe, it is a plain log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from rtphi.cleaning.faults import Fault
from rtphi.common.words import clock, count, listed, plain
from rtphi.results.frame import Frame
from rtphi.runtime.control import RunControl
from rtphi.runtime.status import Status

GLANCE_S = 0.1
REDRAW_S = 0.5
LOG_EVERY_S = 10.0
_STATES = {
    "waiting": ("Waiting", "yellow"),
    "choose": ("Waiting", "yellow"),
    "stalled": ("No signal", "red"),
    "failed": ("Failed", "red"),
    "ended": ("Ended", "none"),
}


def watch(
    monitor: RunControl, stop: threading.Event, further_line: Callable[[], str] = str
) -> None:
    """Show the monitor until it ends or `stop` is set."""
    console = Console(stderr=True, highlight=False, markup=False, emoji=False)
    changes = _Changes(monitor)
    with suppress(OSError):  # the terminal has been closed, and the run must still finish
        if console.is_terminal and not console.is_dumb_terminal:
            # On a screen of its own, a line that liblsl logs cannot shift the view.
            with Live(console=console, screen=True, auto_refresh=False) as live:
                for _ in _polls(monitor, stop, REDRAW_S):
                    live.update(
                        view(monitor.status, monitor.latest, further_line(), *changes()),
                        refresh=True,
                    )
        else:
            log = _Log()
            for _ in _polls(monitor, stop, GLANCE_S):
                log.news(monitor.status, further_line())
                log.changes(changes())
                log.figures(monitor.status, monitor.latest)


def view(status: Status, frame: Frame | None, *further_lines: str) -> Group:
    """Build the terminal's whole live view. Figures are shown only while they are current."""
    word, colour = _STATES.get(status.state, ("Live" if status.live else "Replay", "green"))
    parts: list[Text | Table] = [Text.assemble((word, f"bold {colour}"), "  ", _source(status))]
    if status.message:
        parts.append(Text(status.message, colour))
    if frame and status.state == "running":
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold", no_wrap=True)
        table.add_column(justify="right", min_width=8, no_wrap=True)
        table.add_column(style="dim")
        for row in _rows(frame):
            table.add_row(*map(Text, row))
        parts += [table, Text(_health(status, frame))]
    parts += [Text(line, "bold") for line in further_lines if line]
    if status.recording_error:
        parts.append(Text(status.recording_error, "bold red"))
    recording = f"Recording to {status.recording_path}. " if status.recording_path else ""
    parts.append(Text(f"{recording}Ctrl-C stops and gives the summary.", "dim"))
    return Group(*parts, *(Text(warning, "yellow") for warning in status.warnings))


def _polls(monitor: RunControl, stop: threading.Event, every_s: float) -> Iterator[None]:
    """Yield every `every_s` seconds, until the run ends or `stop` is set."""
    while not monitor.has_ended:
        yield
        if stop.wait(every_s):
            return


class _Changes:
    """Gives the sentences on what changed between conditions, renewed every few seconds."""

    def __init__(self, monitor: RunControl) -> None:
        self._monitor = monitor
        self._sentences: list[str] = []
        self._due = 0.0

    def __call__(self) -> list[str]:
        frame = self._monitor.latest
        if frame and frame.condition and time.monotonic() >= self._due:
            summary = self._monitor.summary()
            self._sentences = summary.changes if summary else []
            self._due = time.monotonic() + LOG_EVERY_S / 2
        return self._sentences


class _Log:
    """Prints the run's news as plain lines, each once, where a live view cannot be drawn."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._state = ""
        self._changes: list[str] = []
        self._next_figures = 0.0

    def news(self, status: Status, further_line: str) -> None:
        if status.state == "running" and self._state == "stalled":
            self._say("The signal is back.")
        self._state = status.state
        if status.state == "failed" and not status.recording_path:
            return  # the command ends with that message
        lines = (*status.warnings, status.recording_error, status.message, further_line)
        now = [line for line in lines if line]
        for line in now:
            if line not in self._said:
                self._say(line)
        self._said = set(now)

    def changes(self, sentences: list[str]) -> None:
        for sentence in sentences:
            if sentence not in self._changes:
                self._say(sentence)
        self._changes = sentences

    def figures(self, status: Status, frame: Frame | None) -> None:
        due = status.state == "running" and time.monotonic() >= self._next_figures
        if due and frame and frame.time_s >= frame.setup.settings.peak_window_s:
            self._next_figures = time.monotonic() + LOG_EVERY_S
            shown = [
                f"{name} {value} ({note})" if note else f"{name} {value}"
                for name, value, note in _rows(frame)
                if value
            ]
            figures = "; ".join(shown) or next(iter(frame.reasons.values()), "")
            self._say(f"{_source(status)} · {_health(status, frame)} · {figures}")

    def _say(self, line: str) -> None:
        # At a closed pipe rich would exit, and the results would be lost.
        print(f"rtphi: {line}", file=sys.stderr, flush=True)


def _source(status: Status) -> str:
    if not (status.header and status.layout):
        return ""
    name = plain(status.header.name)
    if status.header.simulated and "simulated" not in name.casefold():
        name += " (simulated)"
    times = " / ".join(clock(s) for s in (status.position_s, status.duration_s) if s is not None)
    return f"{name} · {len(status.layout.names)} ch · {status.layout.rate_hz:g} Hz · {times}"


def _rows(frame: Frame) -> Iterator[tuple[str, str, str]]:
    """Yield each figure's name, value and note, or else the reason why its measure is absent."""
    focus = plain(frame.setup.channels[frame.focus])
    for name, measure in frame.setup.measures.items():
        if name not in frame.readings:
            yield frame.setup.sections[name].heading, "", frame.reasons[name]
            continue
        reading = frame.readings[name]
        for figure in (figure for figure in measure.figures if figure.shown):
            if (value := frame.number(figure.label)) is None:
                yield figure.title, "", f"none at {focus} now"
            else:
                notes = (
                    focus if figure.is_by_channel(reading) else "",
                    figure.remark(reading, frame.focus).text,
                )
                yield figure.title, figure.text(value), ", ".join(filter(None, notes))


def _health(status: Status, frame: Frame) -> str:
    """Describe the condition, signal quality, losses and delay in one line."""
    quality = frame.quality
    states = list(
        zip(map(plain, frame.setup.channels), quality.states, quality.unused, strict=True)
    )
    bad = [name for name, state, is_unused in states if state != Fault.NONE and not is_unused]
    unused = [name for name, _, is_unused in states if is_unused]
    parts = [plain(frame.condition)] if frame.condition else []
    parts += [f"{quality.clean_fraction_in_use:.0%} clean"]
    parts += [
        f"{what}: {listed(names)}" for what, names in (("bad", bad), ("unused", unused)) if names
    ]
    gaps = f"{count(status.gaps, 'gap')}, {status.lost_s:.1f} s lost"
    filled = f"{quality.lost_fraction:.1%} of the packets lost"
    parts.append(gaps if status.gaps else filled if quality.lost_fraction else "no loss")
    if status.delay_ms is not None:
        parts.append(f"delay {status.delay_ms:.0f} ms")
    return " · ".join(parts)
