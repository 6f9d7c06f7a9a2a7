"""Each cause of an absent measure is told from the others, in the summary and in a frame."""

import numpy as np
import pytest

from rtphi import Engine
from rtphi.cleaning.faults import Fault
from rtphi.results.electrodes import check_electrodes
from tests.support.files import CYTON, MUSE, eeg

RATE_HZ, SECONDS = 256, 8
TIMES_S = np.arange(RATE_HZ * SECONDS)[:, None] / RATE_HZ
REMEDIES = ("--scale", "wireless link", "unused", "mains hum", "railed", "keep still")


def clean(channels=4):
    return eeg(channels, RATE_HZ, SECONDS)


def filled(value, offset_uv=0, length=12):
    """Every 120th sample begins a lost packet."""
    uv = clean() + offset_uv + 0.001
    uv[(np.arange(len(uv)) + 60) % 120 < length] = value
    return uv


def with_unused(columns, value):
    uv = clean(8)
    uv[:, columns] = value
    return uv


def run(uv, rail_uv=np.nan):
    names = MUSE if uv.shape[1] == 4 else CYTON
    engine = Engine(names, RATE_HZ, rails_uv=np.tile([-rail_uv, rail_uv], (len(names), 1)))
    return engine.push(uv)[-1], engine.summary()


HUM = np.sin(2 * np.pi * 50 * TIMES_S)
MOVES = 400 * np.sin(2 * np.pi * 3 * TIMES_S) * (TIMES_S % 2 < 1 / 3)


@pytest.mark.parametrize(
    ("uv", "rail_uv", "remedy"),
    [
        (clean() / 0.02235, np.nan, "--scale"),
        (clean() / 1000, np.nan, "--scale"),
        (filled(0), np.nan, "wireless link"),
        (filled(np.nan), np.nan, "wireless link"),
        (filled(0, 800), np.nan, "wireless link"),
        (with_unused([4, 5, 6, 7], 0), 187_500, "unused"),
        (clean() + 90_000 * HUM, np.nan, "mains hum"),
        ((clean() + 1500 * HUM).clip(-1000, 1000), 1000, "mains hum"),
        ((clean() + 3 * MOVES).clip(-725, 725), 725, "railed"),
        (clean() + 187_490, 187_500, "railed"),
        (clean() + MOVES, np.nan, "keep still"),
        (clean() + MOVES + 200 * HUM, np.nan, "keep still"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_cause_is_named_and_no_other(uv, rail_uv, remedy):
    frame, summary = run(uv, rail_uv)
    (warning,) = (text for text in summary.warnings if "PCI" in text)
    for text in (warning, frame.reasons["pci"]):
        assert [word for word in REMEDIES if word in text] == [remedy]


@pytest.mark.parametrize(
    ("value", "offset_uv", "length"), [(0, 0, 12), (np.nan, 0, 12), (0, 800, 12), (0, 800, 4)]
)
def test_filled_packets_are_counted_to_the_sample(value, offset_uv, length):
    frame, summary = run(filled(value, offset_uv, length))
    share = 17 * length / len(TIMES_S)
    assert summary.to_dict()["quality"]["lost_fraction"] == pytest.approx(share, rel=0.01)
    assert frame.quality.lost_fraction == pytest.approx(share, rel=0.02)
    assert summary.source.gaps == 0


@pytest.mark.parametrize("pause_s", [5, 60])
def test_pauses_between_takes_are_no_loss(pause_s):
    engine = Engine(MUSE, RATE_HZ)
    list(engine.steps(clean()))
    for _ in range(7):
        engine.gap(pause_s)
        list(engine.steps(clean()))
    summary = engine.summary()
    assert (summary.source.gaps, summary.quality.lost_fraction) == (7, 0)
    assert "7 pauses" in " ".join(summary.warnings)
    assert "wireless" not in " ".join(summary.warnings)


def test_one_short_gap_counts_as_lost_but_does_not_blame_the_link():
    engine = Engine(MUSE, RATE_HZ)
    list(engine.steps(clean()))
    engine.gap(4.0)
    list(engine.steps(clean()))
    assert engine.summary().quality.lost_fraction == pytest.approx(0.2)
    assert "wireless" not in " ".join(engine.summary().warnings)


@pytest.mark.parametrize(("value", "how"), [(0, "flat"), (np.nan, "missing"), (-187_500, "railed")])
def test_unused_inputs_are_named_and_leave_the_clean_share_and_the_sites(value, how):
    frame, summary = run(with_unused([0, 1, 2, 3, 4, 5], value), 187_500)
    values = summary.to_dict()
    assert values["quality"] == {
        "clean_fraction": 0.25,
        "bad_channels": list(CYTON[:6]),
        "lost_fraction": 0,
        "unused_channels": list(CYTON[:6]),
        "clean_fraction_in_use": 1,
    }
    assert values["pci"]["sites"] == ["O1", "O2"]
    assert (frame.quality.clean_fraction_in_use, frame.quality.lost_fraction) == (1, 0)
    assert any(text.startswith(f"Unused inputs, {how} throughout") for text in summary.warnings)


def test_inputs_that_float_are_unused_too():
    _, summary = run(with_unused([0, 1, 2, 3, 4], clean(5) * 300), 187_500)
    assert summary.quality.unused_channels == CYTON[:5]
    assert summary.quality.clean_fraction_in_use == 1


def test_an_electrode_that_comes_off_is_bad_and_not_unused():
    uv = clean()
    uv[3 * RATE_HZ :, 1] = 5000
    frame, summary = run(uv)
    assert (summary.quality.bad_channels, summary.quality.unused_channels) == (("AF7",), ())
    assert not frame.quality.unused.any()


def test_alpha_whose_harmonic_passes_the_limit_is_not_called_movement():
    turns = 2 * np.pi * 10 * TIMES_S
    alpha_uv = (200 * np.sin(turns) + 110 * np.sin(2 * turns)) * (TIMES_S > 6.5)
    frames = Engine(CYTON, RATE_HZ).push(clean(8) + alpha_uv * (np.array(CYTON) == "O1"))
    assert check_electrodes(frames).cells[-1, CYTON.index("O1")] == Fault.STRONG_ALPHA
