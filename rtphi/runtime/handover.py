"""Divides a source that keeps flowing into runs, each with one person, recording and summary."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rtphi.common.words import plain
from rtphi.errors import InputError
from rtphi.outputs.published import Output
from rtphi.outputs.recorder import default_path
from rtphi.results.summary import Summary
from rtphi.runtime.recording import Take
from rtphi.runtime.run import Run

_POLL_S = 0.2


class Handover:
    """Ends one run and begins the next at the same sample, in the recording and in the engine.

    That is why a run's summary equals the analysis of its recording. Any thread may use it. All
    but the run's own `thread` wait until the change is made.
    """

    def __init__(self, run: Run, thread: threading.Thread) -> None:
        self._run = run
        self._thread = thread
        self._output: Output | None = None
        self._closed: Summary | None = None
        """The summary of the take that was closed last."""
        self._resumes_in: Path | None = None
        """The folder of a recording that a run has interrupted, and that goes on after it."""

    def set_participant(self, code: str) -> None:
        """Give the current run this code. If it has another code and signal, begin a new run."""
        run = self._run
        so_far = run.recorder.arriving
        is_another = so_far.participant.casefold() not in ("", code.casefold())
        if not (is_another and so_far.has_signal):
            run.recorder.set_participant(code)
        elif run.plan and not run.is_over:
            raise InputError(
                f"{plain(run.plan)} is running for {so_far.participant}, and a run holds one "
                "person. End it first. A mistyped code can be renamed in the library afterwards."
            )
        else:
            self._divide(_new_take(code, self._folder()), partial(run.renew, keeps_time=True))

    def begin(
        self,
        code: str | None,
        folder: Path | None,
        output: Output | None,
        on_begin: Callable[[], object],
    ) -> None:
        """Begin a run with the next sample. `RunControl.begin_run` describes the arguments."""
        run = self._run
        if run.is_over:
            raise InputError("The source has ended, so no run can begin. Choose another source.")
        interrupted = self._folder()
        code = run.recorder.arriving.participant if code is None else code
        take = _new_take(code, folder or interrupted)
        self._resumes_in = interrupted

        def begin() -> None:
            run.renew(keeps_time=False)
            self._set_output(output)
            on_begin()

        self._divide(take, begin)

    def end(self) -> Summary | None:
        """End the run that `begin` began, and give its summary once its recording is saved."""
        run = self._run
        folder, self._resumes_in = self._resumes_in, None
        code = run.recorder.arriving.participant
        try:
            rest = _new_take(code, folder)
        except InputError as error:
            run.commands.send(partial(run.note, "recording", str(error), in_summary=False))
            rest = Take(code)
        rest.has_signal = True

        def end() -> None:
            self._set_output(None)
            run.result = run.result or self._closed

        self._divide(rest, end)
        return run.commands.ask(run.summary)

    def _set_output(self, output: Output | None) -> None:
        if self._output and self._output in self._run.outputs:
            self._run.outputs.remove(self._output)
            self._output.close()
        self._output = output
        if output:
            self._run.outputs.append(output)

    def _folder(self) -> Path | None:
        path = self._run.recorder.path
        return path.parent if path else None

    def _divide(self, take: Take, then: Callable[[], object]) -> None:
        """Let `take` begin with the next sample, and call `then` once all before is measured."""
        run = self._run
        divide = partial(run.recorder.divide, take)
        done = threading.Event()

        def catch_up() -> None:
            try:
                self._closed = run.close_take()
                then()
            finally:
                done.set()

        if not self._thread.ident:
            divide()
            catch_up()
            return
        run.source.divide(divide, catch_up)
        if threading.current_thread() is self._thread:
            return
        while self._thread.is_alive() and not done.wait(_POLL_S):
            pass
        if not done.is_set():  # the source ended first
            take.close()
        run.recorder.wait()


def _new_take(participant: str, folder: Path | None) -> Take:
    """Make a take, recorded into `folder` if there is one. Raise `InputError` if that fails."""
    take = Take(participant)
    if folder:
        take.record(default_path(participant, folder))
    return take
