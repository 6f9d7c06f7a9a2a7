"""Recordings with conditions in them."""

import mne
import numpy as np

from rtphi.sources.simulator import Simulator
from tests.support.signals import CYTON

RATE_HZ = 128.0
OPEN, CLOSED = "eyes open", "eyes closed"
SHORT_PLAN = """format = 1
repeat = 2
[[blocks]]
condition = "eyes open"
seconds = 11
[[blocks]]
condition = "eyes closed"
seconds = 11
"""


def raw_of(samples_uv, marks, channels=CYTON, rate_hz=RATE_HZ):
    """`marks` are (onset, duration, text)."""
    info = mne.create_info(list(channels), rate_hz, "eeg", verbose="error")
    raw = mne.io.RawArray(samples_uv.T * 1e-6, info, verbose="error")
    return marked(raw, marks)


def marked(raw, marks):
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)), verbose="error")


def eyes(each_s=30, seed=0):
    """Open and then closed, with no marker."""
    states = ((OPEN, each_s), (CLOSED, each_s))
    head = Simulator(seed, CYTON, RATE_HZ, states, False, 2 * each_s, markers=False)
    return np.vstack([block.samples for block in head.chunks()]).astype(float)


def joined(paths, names, lasting=True):
    """Files end to end, each marked with its name."""
    parts = [mne.io.read_raw_edf(path, verbose="error") for path in paths]
    raw = mne.io.RawArray(np.hstack([p.get_data() for p in parts]), parts[0].info, verbose="error")
    lengths_s = np.array([part.duration for part in parts])
    return marked(raw, zip(lengths_s.cumsum() - lengths_s, lengths_s * lasting, names, strict=True))


def by_name(summary):
    return {each["name"]: each for each in summary.to_dict()["conditions"]}
