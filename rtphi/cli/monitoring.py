"""The run that the monitoring commands have in common, in the window or in the terminal."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rtphi.cli.options import stated_beside, stated_measures, stated_settings
from rtphi.cli.standard_streams import unless_closed
from rtphi.errors import InputError
from rtphi.outputs.failures import Failures
from rtphi.settings import Names, Settings

if TYPE_CHECKING:
    from rtphi.measures.user import UserMeasure
    from rtphi.runtime.control import RunControl
    from rtphi.runtime.stream import LiveSource
    from rtphi.sources.base import Recording
    from rtphi_gui.window import MainWindow


def tell(text: str) -> None:
    """Print a message for the user on stderr, so that it stays out of the results on stdout."""
    with unless_closed(sys.stderr):
        print(f"rtphi: {text}", file=sys.stderr, flush=True)


def set_reach(args: argparse.Namespace, local: bool = False) -> None:
    """Set which machines LSL looks at, from --local and --peer. Call before any other LSL use."""
    from rtphi.sources.lsl.library import is_loaded
    from rtphi.sources.lsl.network import configure

    if is_loaded and (remark := configure(local or args.local, getattr(args, "peer", None) or ())):
        tell(remark)


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """Turn Ctrl-C, SIGTERM and a closed terminal into an event, so that nothing is cut short."""
    stop = threading.Event()
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)  # under nohup

    def on_signal(*_: object) -> None:
        # The interrupted thread may hold the event's own lock.
        threading.Thread(target=stop.set).start()

    before = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def demo_source() -> Iterator["LiveSource"]:
    """Send the simulated headset as a real LSL stream, which flows once it has a listener."""
    from rtphi.runtime.stream import LiveSource
    from rtphi.sources.lsl.sender import Sender
    from rtphi.sources.simulator import Simulator

    simulator = Simulator()
    stop = threading.Event()
    sender = Sender(simulator, simulator.header.name, Settings())
    thread = threading.Thread(
        target=sender.run, args=(stop,), kwargs={"await_listener": True}, name="rtphi-demo"
    )
    thread.start()
    try:
        yield LiveSource(sender.stream)
    finally:
        stop.set()
        thread.join()
        sender.close()


def run_monitor(
    args: argparse.Namespace,
    source: "Recording | LiveSource",
    settings: Settings,
    *,
    measures: "Sequence[UserMeasure] | None" = None,
    speed: float = 1.0,
    start_s: float = 0.0,
    file: Path | None = None,
    inputs: Sequence[Path] = (),
    extras: Names = (),
    prepare_monitor: "Callable[[RunControl], None] | None" = None,
    prepare_window: "Callable[[MainWindow], None] | None" = None,
    terminal_line: Callable[[], str] = str,
) -> None:
    """Monitor the source in the window or the terminal until it ends, then give the results.

    `file` is the one being replayed; no output may overwrite it or other `inputs`. `extras` are
    the labels of `Frame.extras` to publish. `terminal_line` gives a line for the terminal view.
    """
    from dataclasses import replace

    from rtphi.cli.terminal import watch
    from rtphi.outputs.paths import check_outputs
    from rtphi.report.collector import Collector
    from rtphi.runtime.control import RunControl
    from rtphi.runtime.stream import LiveSource

    measures = stated_measures(args) if measures is None else measures
    record = Path(args.record) if args.record else None
    check_outputs(
        [args.csv, args.report, args.screenshot],
        [file, *inputs, args.config, *args.measures],
        new=record,
    )
    windowed = not args.no_window and window_opens(args.screenshot)
    attended = windowed and not _is_offscreen()
    close_at_end = bool(not attended or args.seconds or args.screenshot or not speed)
    beside = stated_beside(args)
    if isinstance(source, LiveSource):
        source = replace(source, ask=attended, beside=beside)
        if beside.also and args.record is None:
            tell("--also keeps a stream only while there is a recording: give --record.")
    elif beside.also or beside.markers is not None:
        tell("--markers and --also do nothing here: they are for a live stream.")
    monitor = RunControl(
        source,
        settings,
        measures=measures,
        speed=speed,
        start_s=start_s,
        seconds=args.seconds,
        hold_at_end=not close_at_end,
    )
    if args.participant:
        monitor.set_participant(args.participant)
    last: RunControl | None = monitor
    collector = Collector()
    failures = Failures()
    windows: list[MainWindow] = []

    def prepare(window: "MainWindow") -> None:
        windows.append(window)
        if prepare_window:
            prepare_window(window)

    with stop_signals() as stop:
        try:
            _add_outputs(monitor, args, extras)
            if args.report:
                monitor.add_output(collector)
            if args.record is not None:
                tell(f"Recording to {monitor.start_recording(record)}")
            if prepare_monitor:
                prepare_monitor(monitor)
            if windowed:
                from rtphi_gui.app import run_window

                last = run_window(
                    monitor,
                    settings,
                    measure_files=args.measures,
                    screenshot=args.screenshot,
                    close_at_end=close_at_end,
                    prepare=prepare,
                    stop=stop,
                    file=file,
                    participant=args.participant or "",
                    failures=failures,
                )
            else:
                monitor.start()
                watch(monitor, stop, terminal_line)
        finally:
            monitor.stop()
        with failures:
            give_results(last or monitor, args)
        with failures:
            last_run = windows[0].reports.last_run if windows and last is monitor else None
            collector, summary = last_run or (collector, monitor.summary())
            if args.report and summary:
                from rtphi.report.recording_page import write_report

                tell(f"Writing {args.report}")
                write_report(args.report, collector, summary)
    failures.raise_any()


def window_opens(screenshot: Path | None) -> bool:
    """Check that a window can open, offscreen for a screenshot, and tell the user why if not."""
    from rtphi_gui.display import display_problem

    if (problem := display_problem()) and screenshot:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
        if problem := display_problem():
            raise InputError(f"There can be no screenshot. {problem}")
    if problem:
        tell(f"No window can open, so the terminal is used. {problem}")
    return not problem


def give_results(monitor: "RunControl", args: argparse.Namespace) -> None:
    """Print the summary of a monitor that has stopped. Raises the cause if it failed."""
    from rtphi.outputs.summary_text import print_summary

    for path in monitor.recordings:
        tell(f"Recorded {path}")
    if summary := monitor.summary():
        args.has_reported = True
        with unless_closed(sys.stdout):
            print_summary(summary, args.json)
    monitor.wait()
    if not summary:
        say_no_summary(args, monitor)


def say_no_summary(args: argparse.Namespace, monitor: "RunControl | None" = None) -> None:
    """Tell the user, once, why there is no summary. With --json, also print one of nulls."""
    if vars(args).get("has_reported"):
        return
    args.has_reported = True
    tell(why := (monitor and monitor.why_no_summary()) or "Stopped before any signal came.")
    if args.json:
        from rtphi.common.json_values import print_json
        from rtphi.results.summary import without_signal

        settings = monitor.settings if monitor else stated_settings(args)
        print_json(without_signal(settings, monitor.measures if monitor else (), why))


def _is_offscreen() -> bool:
    return os.environ.get("QT_QPA_PLATFORM", "").startswith(("offscreen", "minimal"))


def _add_outputs(monitor: "RunControl", args: argparse.Namespace, extras: Names) -> None:
    """Add the LSL, OSC and CSV outputs that were asked for, the most urgent first."""
    from rtphi.outputs.csv import CsvOutput
    from rtphi.outputs.osc import OscOutput
    from rtphi.outputs.outlet import OutletOutput
    from rtphi.outputs.published import output_labels

    labels = output_labels(monitor.measures, extras)
    if args.outlet is not None:
        monitor.add_output(OutletOutput(args.outlet, labels))
    if args.osc:
        monitor.add_output(OscOutput(args.osc[0], args.osc[1], labels))
    if args.csv:
        monitor.add_output(CsvOutput(args.csv, labels, args.csv_markers))
