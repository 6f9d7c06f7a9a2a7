"""How often the comparison of conditions is false on real EEG, and how often it finds what is true.

Every run is `rtphi.analyze` with the default settings.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

from tests.support.answers import (
    BLINKS_PER_MIN,
    DESIGNS,
    FREQUENCIES,
    Eeg,
    by_turns,
    spans_of_plan,
    verdicts,
)
from tests.support.real import REAL_DATA
from tests.support.signals import CYTON, MUSE

Outcomes = Iterator[tuple[str, bool]]
"""A row of the table, and whether one run counts for it."""

TWO_CONDITIONS = [marks for marks in DESIGNS.values() if all(name != "C" for *_, name in marks)]
OTHER_DESIGNS = (
    by_turns("AB", 30),
    by_turns("ABA", 58),
    by_turns("ABAB", 44),
    by_turns("ABCD", 44),
    by_turns("AB" * 8, 11),
    [(0, 30, "A"), (30, 145, "B")],
)
MUSE_DESIGNS = by_turns("AB", 59), by_turns("ABBA", 29), spans_of_plan("eyes")


def files(pattern: str) -> list[Path]:
    return sorted(REAL_DATA.glob(pattern))


def resting_runs() -> Iterator[tuple[Eeg, list, int]]:
    """Each resting person in each design of two conditions, with a seed."""
    for person, path in enumerate(files("long-rest/*.edf")):
        eeg = Eeg.read(path)
        for design, marks in enumerate(TWO_CONDITIONS):
            yield eeg, marks, 10 * person + design


def sham() -> Outcomes:
    for eeg in map(Eeg.read, files("long-rest/*.edf")):
        for name, marks in DESIGNS.items():
            is_false = bool(verdicts(eeg.analysed(marks)))
            yield f"any verdict: {name}", is_false
            yield "any verdict: those four pooled", is_false
            yield "any verdict: on a Cyton's sites", bool(verdicts(eeg.pick(CYTON).analysed(marks)))
        for marks in OTHER_DESIGNS:
            yield "any verdict: six other designs", bool(verdicts(eeg.analysed(marks)))


def sham_in_other_people() -> Outcomes:
    known = {path.stem for path in files("long-rest/*.edf")}
    others = [path for path in files("arithmetic/*-rest.edf") if path.stem[:9] not in known]
    for eeg in map(Eeg.read, [*others, *files("eegbci/*.edf")]):
        for marks in by_turns("AB", 29), by_turns("ABBA", 14.5):
            yield "any verdict: single minutes", bool(verdicts(eeg.analysed(marks)))
    eeg = Eeg.read(REAL_DATA / "formats" / "resting_raw.fif")
    for marks in (*DESIGNS.values(), *OTHER_DESIGNS):
        for shift_s in (0, 180):
            shifted = [(at_s + shift_s, seconds, name) for at_s, seconds, name in marks]
            yield "any verdict: resting_raw.fif", bool(verdicts(eeg.analysed(shifted)))


def blinks() -> Outcomes:
    muse = Eeg.muse(REAL_DATA / "headsets" / "muse-lsl.csv")
    runs = {
        "cap": resting_runs(),
        "Cyton's sites": ((eeg.pick(CYTON), marks, seed) for eeg, marks, seed in resting_runs()),
        "Muse": ((muse, marks, seed) for marks in MUSE_DESIGNS for seed in range(10)),
    }
    for headset, own in runs.items():
        for eeg, marks, seed in own:
            blinking = eeg.with_blinks(marks, seed)
            summary = blinking.analysed(marks)
            yield f"{headset}: any verdict", bool(verdicts(summary))
            pairs = zip(eeg.analysed(marks).conditions, summary.conditions, strict=True)
            for before, after in pairs:  # people have blinks of their own
                counted = (after.blinks_per_min - before.blinks_per_min) / BLINKS_PER_MIN[
                    after.name
                ]
                yield f"{headset}: counted within a quarter", abs(counted - 1) <= 0.25
            if headset != "Cyton's sites":  # which has nothing at Pz
                found = verdicts(blinking.with_theta(marks, seed).analysed(marks))
                yield f"{headset}: added theta is found", found.get("theta_uv") == "higher"


def muscle() -> Outcomes:
    for eeg, marks, seed in resting_runs():
        summary = eeg.with_muscle(marks, seed).analysed(marks)
        if "beta_uv" in verdicts(summary):
            yield "a verdict on beta says that it may be muscle", "muscle" in summary.changes[0]


def rhythms() -> Outcomes:
    for eeg, marks, seed in resting_runs():
        louder = {
            "own": eeg.with_own_alpha_times(3, marks),
            "planted": eeg.with_rhythm(marks, (9.5, 9.5), (10, 30), seed),
        }
        for kind, changed in louder.items():
            found = verdicts(changed.analysed(marks))
            yield f"{kind} alpha triples: found", found.get("alpha_uv") == "higher"
            yield f"{kind} alpha triples: a frequency, ratio or PCI", bool(FREQUENCIES & set(found))
        found = verdicts(eeg.with_rhythm(marks, (9.5, 10.5), (25, 25), seed).analysed(marks))
        yield "alpha shifts by 1 Hz: found", found.get("alpha_hz") == "higher"
        both = eeg.with_rhythm(marks, (10.4, 10.4), (25, 25), seed)
        found = verdicts(both.with_rhythm(marks, (6.43, 5.2), (20, 20), seed).analysed(marks))
        is_found = found.get("ratio") == "higher" and found.get("pci") == "lower"
        yield "φ to 2:1: found in the peak ratio and in PCI", is_found


def true_changes() -> Outcomes:
    for pair in zip(files("eegbci/*R01.edf"), files("eegbci/*R02.edf"), strict=True):
        cap = Eeg.read(*pair)
        headsets = {"cap": cap, "O1, O2, T7 and T8": cap.pick(("O1", "O2", "T7", "T8"))}
        for left, right in ("TP7", "TP8"), ("T9", "T10"):  # the cap has no TP9 and TP10
            as_muse_uv = cap.pick((left, "AF7", "AF8", right)).samples_uv
            as_muse_uv = as_muse_uv - cap.pick(["Fpz"]).samples_uv
            headsets[f"a Muse made of {left} and {right}"] = Eeg(as_muse_uv, MUSE, cap.rate_hz)
        for headset, eeg in headsets.items():
            found = verdicts(eeg.analysed([(0, 60, "open"), (61, 60, "closed")]))
            yield f"closed eyes: {headset}", found.get("alpha_uv") == "higher"
    for pair in zip(
        files("arithmetic/*-rest.edf"), files("arithmetic/*-arithmetic.edf"), strict=True
    ):
        yield "arithmetic", bool(verdicts(Eeg.read(*pair).analysed(by_turns("AB", 59))))


def short_turns() -> Outcomes:
    """The same time in long spans and in short ones, each after 8 s for its instruction."""
    for eeg in map(Eeg.read, files("long-rest/*.edf")):
        for order, seconds in ("ABBA", 44), ("ABABAB", 29):
            marks = [(at_s + 8, seconds - 8, name) for at_s, _, name in by_turns(order, seconds)]
            found = verdicts(eeg.with_own_alpha_times(0.7, marks).analysed(marks))
            yield f"alpha falls by 30%, {order}: found", found.get("alpha_uv") == "lower"


def tally(trial: Callable[[], Outcomes]) -> dict[str, str]:
    rows = defaultdict(list)
    for row, counts in trial():
        rows[row].append(counts)
    return {row: f"{sum(runs)} of {len(runs)}" for row, runs in sorted(rows.items())}


def measure() -> dict | str:
    if not REAL_DATA.is_dir():
        return "skipped: set RTPHI_DATA to the folder of real recordings"
    trials = sham, sham_in_other_people, blinks, muscle, rhythms, true_changes, short_turns
    return {trial.__name__: tally(trial) for trial in trials}
