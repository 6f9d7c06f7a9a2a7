"""Small recordings with known contents, in each format and as each program writes them."""

import struct
from dataclasses import dataclass

import numpy as np

from rtphi.settings import Settings
from rtphi.sources.base import Channel, Header
from rtphi.sources.counters import GapFinder
from rtphi.sources.files import open_recording
from rtphi.sources.layout import Layout, settle
from rtphi.sources.units import Scaler

MUSE = ("TP9", "AF7", "AF8", "TP10")
CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
UNIX = 1_700_000_000.0


def eeg(channels, rate_hz, seconds=4.0, seed=0):
    """(samples, channels) in µV, to two decimals: tones at 6 and 10 Hz in noise."""
    time = np.arange(round(seconds * rate_hz))[:, None] / rate_hz
    rng = np.random.default_rng(seed)
    phase = rng.uniform(0, 6, channels)
    tones = 12 * np.sin(2 * np.pi * 6 * time + phase) + 20 * np.sin(2 * np.pi * 10 * time - phase)
    return np.round(tones + rng.normal(0, 4, tones.shape), 2)


def header(labels, name="amp", rate_hz=256.0, unit="uV", **more):
    return Header(name, rate_hz, tuple(Channel(label, unit=unit) for label in labels), **more)


@dataclass
class Read:
    """All that the engine would be given."""

    header: Header
    layout: Layout
    uv: np.ndarray
    stamps: np.ndarray
    gaps: list
    markers: list
    """(nearest sample, text)."""
    warnings: str


def read(source, **stated):
    settings = Settings(**stated)
    with open_recording(source, settings) as recording:
        layout = settle(recording.header, settings)
        scaler = Scaler(recording.header, layout, settings)
        blocks = [out for block in recording.chunks() for out in scaler.push(block)]
        blocks += scaler.flush()
    uv = np.concatenate([block.samples for block in blocks])
    stamps = np.concatenate([block.stamps for block in blocks])
    events = [event for block in blocks for event in block.events]
    assert tuple(events) == recording.events
    finder = GapFinder(recording.header, layout.rate_hz)
    stretches = [stretch for block in blocks for stretch in finder.push(block)] + finder.flush()
    return Read(
        recording.header,
        layout,
        uv,
        stamps,
        [stretch.lost_s for stretch in stretches if stretch.lost_s is not None],
        [(int(np.abs(stamps - event.stamp).argmin()), event.text) for event in events],
        " ".join((*recording.warnings, *layout.warnings, *scaler.warnings)),
    )


def edf(signals, *, unit="uV", limit=3276.7, onsets=None, notes=(), bdf=False, **fields):
    """`signals` maps a label to (records, samples) values; `onsets` makes it EDF+.

    `notes` are (record, onset, bytes). `fields` replace the header's: claimed, duration, pad.
    """
    size = 3 if bdf else 2
    top = 2 ** (8 * size - 1) - 1
    records = len(next(iter(signals.values())))
    rows = [
        (label, "", unit, -limit, limit, -top, top, "", values.shape[1], "")
        for label, values in signals.items()
    ]
    kind = "24BIT" if bdf else ""
    if onsets is not None:
        rows.append(("EDF Annotations", "", "", -1, 1, -top, top, "", 40, ""))
        kind = "EDF+C" if np.ptp(np.diff(onsets)) < 1e-9 else "EDF+D"

    def field(value, width):
        text = str(value) if isinstance(value, str) else f"{value:.8g}"
        text = text.replace(".", fields.get("decimal", ".")) if isinstance(value, float) else text
        return text.encode("latin-1").ljust(width, fields.get("pad", b" "))

    out = b"\xffBIOSEMI" if bdf else b"0       "
    out += field("X", 80) * 2 + b"01.01.2000.00.00" + field(256 * (len(rows) + 1), 8)
    out += field(kind, 44) + field(fields.get("claimed", records), 8)
    out += field(fields.get("duration", 1.0), 8) + field(len(rows), 4)
    for place, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        out += b"".join(field(row[place], width) for row in rows)
    parts = [out]
    for record in range(records):
        for label, values in signals.items():
            scale = 1 if label == "Status" else top / limit
            digits = np.round(values[record] * scale).astype("<i4")
            parts.append(digits.view("u1").reshape(-1, 4)[:, :size].tobytes())
        if onsets is not None:
            text = b"+%g\x14\x14\0" % onsets[record]
            text += b"".join(b"+%g\x14%b\x14\0" % (at, t) for r, at, t in notes if r == record)
            parts.append(text.ljust(40 * size, b"\0"))
    return b"".join(parts)


def by_record(labels, samples, per_record):
    return {label: samples[:, i].reshape(-1, per_record) for i, label in enumerate(labels)}


class Xdf:
    """Builds an XDF file chunk by chunk."""

    def __init__(self, info=""):
        self.chunks = [b"XDF:"]
        self._chunk(1, f"<info><version>1.0</version>{info}</info>".encode())

    @property
    def data(self):
        return b"".join(self.chunks)

    def stream(self, number, name, kind, labels, rate_hz=0, form="float32", desc=""):
        channels = "".join(f"<channel><label>{x}</label><unit>uV</unit></channel>" for x in labels)
        xml = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}"
            f"</channel_count><nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}"
            f"</channel_format><desc>{desc}<channels>{channels}</channels></desc></info>"
        )
        self._chunk(2, struct.pack("<I", number) + xml.encode())

    def samples(self, number, rows, stamps):
        """A row is an array or a text; a stamp of None is left for the reader to deduce."""
        parts = [struct.pack("<IBI", number, 4, len(rows))]
        for row, stamp in zip(rows, stamps, strict=True):
            parts.append(b"\0" if stamp is None else struct.pack("<Bd", 8, stamp))
            text = row.encode() if isinstance(row, str) else None
            parts.append(row.tobytes() if text is None else struct.pack("<BI", 4, len(text)) + text)
        self._chunk(3, b"".join(parts))

    def offset(self, number, time, value):
        self._chunk(4, struct.pack("<Idd", number, time, value))

    def boundary(self):
        self._chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))

    def footer(self, number):
        self._chunk(6, struct.pack("<I", number) + b"<info></info>")

    def _chunk(self, tag, content):
        self.chunks.append(struct.pack("<BIH", 4, len(content) + 2, tag) + content)


def muse_xdf(seconds=4.0, start=100.0, chunk=128):
    """A file that is not yet closed, and its samples."""
    samples = eeg(4, 256, seconds).astype("<f4")
    stamps = start + np.arange(len(samples)) / 256
    file = Xdf()
    file.stream(1, "Muse", "EEG", MUSE, 256)
    for at in range(0, len(samples), chunk):
        file.samples(1, samples[at : at + chunk], stamps[at : at + chunk])
        file.boundary()
    return file, samples


@dataclass
class Written:
    """A program's table, and what reading it must give."""

    rows: list
    separator: str
    uv: np.ndarray
    rate_hz: float
    names: tuple
    markers: list

    @property
    def text(self):
        return "".join(self.separator.join(row) + "\n" for row in self.rows)


def _cells(values):
    return [f"{value:.2f}" for value in values]


def _clock(seconds):
    """From a second before midnight, to try the turn of the day."""
    milliseconds = round((86_399 + seconds) * 1000) % 86_400_000
    minutes, rest = divmod(milliseconds, 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest / 1000:06.3f}"


def muse_lsl(seconds=4.0):
    uv = eeg(4, 256, seconds)
    rows = [["timestamps", *MUSE, "Right AUX", "Marker0"]]
    for n, row in enumerate(uv):
        stamp = UNIX + n / 256 + 0.012 * (n // 12 % 2)  # so that stamps step backwards
        rows.append([f"{stamp:.3f}", *_cells(row), "1.50", "2" if n == 305 else "0"])
    return Written(rows, ",", uv, 256, MUSE, [(305, "2")])


def mind_monitor(seconds=4.0):
    uv = eeg(4, 256, seconds) + 800
    bands = [f"{band}_{site}" for band in ("Delta", "Alpha") for site in MUSE]
    labels = [*bands, *(f"RAW_{site}" for site in MUSE), "AUX_RIGHT", "HSI_TP9", "Battery"]
    rows = [["TimeStamp", *labels, "Elements"]]
    for n, row in enumerate(uv):
        stamp = f"2024-01-31 {_clock(n // 12 * 12 / 256)}"
        if n in (0, 300):
            rows.append([stamp, *[""] * len(labels), "/muse/elements/blink"])
        rows.append([stamp, *["0.52"] * 8, *_cells(row), "790.10", "1", "65"])
    blinks = [(0, "/muse/elements/blink"), (300, "/muse/elements/blink")]
    return Written(rows, ",", uv, 256, MUSE, blinks)


def _openbci_rows(uv, rate_hz, tail):
    return [
        [str(n % 256), *_cells(row), "0.040", "0.420", "0.238", *tail(n // 10 * 10 / rate_hz, n)]
        for n, row in enumerate(uv)
    ]


def _exg(count):
    return tuple(f"EXG Channel {n}" for n in range(count))


def openbci_v3(seconds=4.0, channels=8, rate_hz=250):
    """No channel count, no labels and no Unix time, and a first row of zeros."""
    uv = eeg(channels, rate_hz, seconds) - 61_000
    top = [["%OpenBCI Raw EEG Data"], ["%"], [f"%Sample Rate = {rate_hz}.0 Hz"]]
    top += [["%First Column = SampleIndex"], ["0", *["0.00"] * (channels + 3), _clock(0)]]
    rows = _openbci_rows(uv, rate_hz, lambda time, n: [_clock(time)])
    return Written(top + rows, ", ", uv, rate_hz, _exg(channels), [])


def openbci_v4(seconds=4.0):
    uv = eeg(8, 250, seconds) + 49_000
    top = [["%OpenBCI Raw EEG Data"], ["%Number of channels = 8"], ["%Sample Rate = 250.0 Hz"]]
    rows = _openbci_rows(uv, 250, lambda time, n: [_clock(time), f"{(UNIX + time) * 1e3:.0f}"])
    return Written(top + rows, ", ", uv, 250, _exg(8), [])


def openbci_v6(seconds=4.0):
    uv = eeg(8, 250, seconds) + 49_000
    top = [["%OpenBCI Raw EXG Data"], ["%Number of channels = 8"], ["%Sample Rate = 250 Hz"]]
    accel = [f"Accel Channel {n}" for n in range(3)]
    tail = ["Other", "Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    top.append(["Sample Index", *_exg(8), *accel, *tail])
    rows = _openbci_rows(
        uv, 250, lambda time, n: ["192", f"{UNIX + time:.6f}", str(7 * (n == 50)), _clock(time)]
    )
    return Written(top + rows, ", ", uv, 250, _exg(8), [(50, "7")])


def brainflow(seconds=4.0, width=24, channels=8, rate_hz=250):
    uv = eeg(channels, rate_hz, seconds)
    rest = ["0.00"] * (width - channels - 3)
    rows = [
        [f"{n % 256}.00", *_cells(row), *rest, f"{UNIX + n // 5 * 5 / rate_hz:.6f}", "0.00"]
        for n, row in enumerate(uv)
    ]
    rows[50][-1] = "3.00"
    return Written(rows, "\t", uv, rate_hz, _exg(channels), [(50, "3")])


def emotiv(seconds=4.0):
    uv = eeg(14, 128, seconds) + 4200
    title = ["title:rest", " headset type:EPOCX", " sampling rate:eeg_128;mc_8", " samples:29091"]
    labels = ["Timestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{site}" for site in EPOC)]
    rows = [title, [*labels, "EEG.RawCq", "MarkerValueInt", "CQ.AF3", "POW.AF3.Theta"]]
    for n, row in enumerate(uv):
        sparse = ["5" if n == 64 else "", "4", "" if n % 16 else "2.25"]
        rows.append([f"{UNIX + n / 128:.6f}", str(n % 128), "0", *_cells(row), "0", *sparse])
    return Written(rows, ",", uv, 128, EPOC, [(64, "5")])


def unicorn(seconds=4.0):
    uv = eeg(8, 250, seconds)
    motion = [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    labels = [*(f"EEG {n}" for n in range(1, 9)), *motion]
    rows = [[*labels, "Battery Level", "Counter", "Validation Indicator"]]
    rows += [[*_cells(row), *["0.25"] * 6, "80", str(n + 1), "1"] for n, row in enumerate(uv)]
    return Written(rows, ",", uv, 250, UNICORN, [])


def plain_table(seconds=4.0, rate_hz=160):
    uv = eeg(3, rate_hz, seconds)
    rows = [["time", "O1", "O2", "Pz"]]
    rows += [[f"{n / rate_hz:.6f}", *_cells(row)] for n, row in enumerate(uv)]
    return Written(rows, ",", uv, rate_hz, ("O1", "O2", "Pz"), [])


PROGRAMS = (
    *(muse_lsl, mind_monitor, openbci_v3, openbci_v4, openbci_v6),
    *(brainflow, emotiv, unicorn, plain_table),
)


def sd_card(seconds=4.0):
    """The text that a Cyton writes to its card, and its µV."""
    uv = eeg(8, 250, seconds) + np.linspace(-3000, 3000, 8)
    counts = np.rint(uv / (187_500 / (2**23 - 1))).astype(int) % 2**24
    rows = [
        ",".join([f"{n % 256:02X}", *(f"{c:06X}" for c in row), *["FFF0"] * 3 * (n % 10 == 0)])
        for n, row in enumerate(counts)
    ]
    return "\n".join(["%START AT", "0001F3A0", *rows, "%Total time mS:", "00000FA0", ""]), uv


def brainvision(folder, uv, orientation, most_bytes=None):
    """The header of a file of float32 at 250 Hz, whose data may be cut."""
    data = (uv.T if orientation == "VECTORIZED" else uv).astype("<f4").tobytes()
    (folder / "a.eeg").write_bytes(data[:most_bytes])
    channels = "".join(f"Ch{n + 1}={CYTON[n]},,1,µV\n" for n in range(uv.shape[1]))
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        f"DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation={orientation}\n"
        f"NumberOfChannels={uv.shape[1]}\nDataPoints={len(uv)}\nSamplingInterval=4000\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    return folder / "a.vhdr"
