"""Keeps the library's entry of a recording up to date while it is written."""

import logging
import os
import threading
import time
from dataclasses import replace

from rtphi.errors import InputError
from rtphi.library.entry import RunEntry
from rtphi.library.index import store_run
from rtphi.library.results import with_summary, with_training
from rtphi.outputs.recorder import Recorder
from rtphi.protocols.result import TrainingResult
from rtphi.results.summary import Summary

_DISK_FAILED = "The disk failed during the run; the recording keeps what came before."
_STORE_EVERY_S = 1.0
_MOST_APART_S = 0.25
"""A summary whose length differs from the recording's by more than this is not of it alone."""


class GrowingEntry:
    """Follows one recorder, so that even a run that is killed is listed. Any thread may use it.

    A library that cannot be written is told of once in the log, and stops nothing.
    """

    def __init__(self) -> None:
        self.participant = ""
        self.simulated = False
        self.plan = ""
        """The name of the plan or the protocol that the recording follows, if any."""
        self.training: TrainingResult | None = None
        self._summary: Summary | None = None
        self._closed: Recorder | None = None
        self._lock = threading.Lock()
        self._due_s = 0.0
        self._has_failed = False

    def follow(self, recorder: Recorder) -> None:
        """Store the entry now and then, and once the file is closed. The recorder calls this."""
        if recorder.is_saved or time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _STORE_EVERY_S
            with self._lock:
                self._closed = recorder if recorder.is_saved else None
                self._store(recorder)

    def take(self, summary: Summary | None) -> None:
        """Take the summary of a run that ended with the recording. It counts if it is as long."""
        with self._lock:
            self._summary = summary
            if self._closed:
                self._store(self._closed)

    def _store(self, recorder: Recorder) -> None:
        entry = RunEntry(
            recorder.absolute_path,
            recorder.began,
            recorder.seconds,
            self.participant,
            "guide" if self.plan else "recording",
            self.plan,
            self.simulated,
            writer=0 if recorder.is_saved else os.getpid(),
        )
        try:
            if self.training:
                entry = with_training(entry, self.training)
            if recorder.error:
                entry = replace(entry, result=_DISK_FAILED, score=None, values={})
            elif (summary := self._summary) and _covers(summary, recorder):
                entry = with_summary(entry, summary)
            store_run(entry)
        except InputError as error:
            if not self._has_failed:
                logging.getLogger("rtphi").warning("%s The recording is not harmed.", error)
            self._has_failed = True


def _covers(summary: Summary, recorder: Recorder) -> bool:
    source = summary.source
    return abs(source.samples - recorder.sample_count) <= _MOST_APART_S * source.rate_hz
