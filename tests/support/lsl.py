"""Real LSL outlets that imitate senders, and ways to wait for a monitor."""

import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from functools import cache

import numpy as np
import pylsl

from rtphi.results.frame import Frame
from rtphi.runtime.control import RunControl
from rtphi.runtime.stream import LiveSource
from rtphi.settings import Settings
from rtphi.sources.lsl.discovery import announced
from rtphi.sources.simulator import Simulator

PATIENCE_S = 90
SITES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
RATE_HZ = 250.0


def unique(name="test"):
    return f"{name}-{uuid.uuid4().hex[:8]}"


def until(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value


@cache
def _simulated(sites, rate_hz, seconds):
    simulator = Simulator(channels=sites, rate_hz=rate_hz, blinks=False, seconds=seconds)
    return np.concatenate([block.samples for block in simulator.chunks()]).astype(np.float32)


def eeg(seconds=8.0, sites=SITES, rate_hz=RATE_HZ):
    """(samples, sites) in µV, exact in float32."""
    return _simulated(tuple(sites), rate_hz, seconds).astype(float)


class Imitation:
    """An outlet. `labels` may be fewer than `count`; `unit` and `types` go with each of them."""

    def __init__(
        self,
        name=None,
        labels=SITES,
        *,
        kind="EEG",
        rate_hz=RATE_HZ,
        count=None,
        form="float32",
        unit="microvolts",
        types=None,
        source_id=None,
    ):
        self.name, self.rate_hz = name or unique(), rate_hz
        source_id = unique("id") if source_id is None else source_id
        info = pylsl.StreamInfo(self.name, kind, count or len(labels), rate_hz, form, source_id)
        channels = info.desc().append_child("channels")
        for label, channel_type in zip(labels, types or ["EEG"] * len(labels), strict=True):
            channel = channels.append_child("channel")
            channel.append_child_value("label", label).append_child_value("type", channel_type)
            channel.append_child_value("unit", unit)
        self.outlet = pylsl.StreamOutlet(info)
        self.stream = announced(self.outlet.get_info())

    def stamps(self, count, start=None):
        """Evenly counted stamps that begin at `start`, or now."""
        return (pylsl.local_clock() if start is None else start) + np.arange(count) / self.rate_hz

    def send(self, samples, stamps=None):
        """As fast as it goes, once someone listens. Returns the stamps."""
        until(self.outlet.have_consumers)
        stamps = self.stamps(len(samples)) if stamps is None else stamps
        for start in range(0, len(samples), 97):
            self.outlet.push_chunk(samples[start : start + 97], stamps[start : start + 97].tolist())
        return stamps

    def close(self):
        del self.outlet


@contextmanager
def watching(source, settings=None, *, record=None, **options):
    """A running monitor of an `Imitation` or a name, with a feed as `.feed`."""
    wanted = source.stream if isinstance(source, Imitation) else source
    monitor = RunControl(LiveSource(wanted), settings or Settings(), **options)
    monitor.feed = monitor.subscribe()
    if record:
        monitor.start_recording(record)
    monitor.start()
    try:
        yield monitor
    finally:
        monitor.stop()


def frames_of(monitor):
    return [item for item in monitor.feed.drain() if isinstance(item, Frame)]


def received(monitor):
    summary = monitor.summary()
    return summary.source.samples if summary else 0


def monitored(sender, samples, stamps=None, settings=None, record=None):
    """The ended monitor that was sent exactly these samples."""
    rate_hz = (settings and settings.rate_hz) or sender.rate_hz
    with watching(sender, settings, record=record, seconds=len(samples) / rate_hz) as monitor:
        sender.send(samples, stamps)
        assert monitor.wait(PATIENCE_S)
    return monitor


def figures(summary):
    """The four measures, as plain values."""
    values = summary.to_dict()
    return {name: values[name] for name in ("peaks", "ratio", "pci", "convergence")}


def comparable(summary):
    """A summary's values without the source's name, which for a recording is its file's."""
    values = summary if isinstance(summary, dict) else summary.to_dict()
    return values | {"source": values["source"] | {"name": ""}}


@contextmanager
def command(*words, **options):
    """`rtphi` in a process of its own, which does not outlive the block."""
    with subprocess.Popen(
        [sys.executable, "-m", "rtphi", *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        **options,
    ) as process:
        try:
            yield process
        finally:
            process.kill()
