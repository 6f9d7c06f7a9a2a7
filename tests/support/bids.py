"""Small BIDS data sets, written by hand."""

import edfio

from tests.support.analysis import two_rhythms

EVENTS = "onset\tduration\ttrial_type\n0\t12\topen\n12\t12\tclosed\n"
CHANNELS = (
    "name\ttype\tunits\tstatus\n"
    "O1\tEEG\tuV\tgood\nO2\tEEG\tuV\tbad\nPz\tEEG\tuV\tn/a\nFz\tEOG\tuV\tgood\n"
)


def recording_in(root, stem="sub-01_task-rest", seed=0, **tables):
    """24 s at 128 Hz, with a sidecar for each of the `tables`."""
    levels = [part for part in stem.split("_") if part.startswith(("sub-", "ses-"))]
    (folder := root.joinpath(*levels, "eeg")).mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text('{"Name": "x", "BIDSVersion": "1.9.0"}')
    rows = zip(two_rhythms(seed, 24, seed % 2, channels=4).T, ["O1", "O2", "Pz", "Fz"], strict=True)
    signals = [edfio.EdfSignal(uv, 128, label=site, physical_dimension="uV") for uv, site in rows]
    edfio.Edf(signals).write(path := folder / f"{stem}_eeg.edf")
    for suffix, text in tables.items():
        (folder / f"{stem}_{suffix}.tsv").write_text(text)
    return path


def contents(root):
    """Every folder and file under `root`, each file with its bytes."""
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}
