"""rtphi beside MNE-LSL and MNE-RT, which the `bench` extra installs."""

import time
from itertools import islice

import numpy as np
from scipy.signal import butter, ellip

from benchmarks.headset import CHANNELS, RATE_HZ, edges, names, signal, stream
from rtphi import Engine, Settings
from rtphi.cleaning.front_end import FrontEnd
from rtphi.sources.layout import settle
from rtphi.sources.lsl.discovery import announced
from rtphi.sources.lsl.inlet import Inlet
from rtphi.sources.timing import JitteredGaps
from rtphi.sources.units import Scaler

SETTLE_S, COMPARED = 5, slice(15 * RATE_HZ, 17 * RATE_HZ)


def our_acquisition(seconds: int) -> tuple[float, np.ndarray, int]:
    """All that comes before the measures: the inlet, units, gaps, faults and the filters."""
    import pylsl

    with stream() as name:
        info = pylsl.resolve_byprop("name", name, timeout=30)[0]
        inlet, settings = Inlet(announced(info), info), Settings()
        scaler = Scaler(inlet.header, settle(inlet.header, settings), settings, "uV")
        gaps, front = JitteredGaps(RATE_HZ), FrontEnd(CHANNELS, RATE_HZ, settings, None)
        clean, began = [], 0.0
        for update, (first, end) in enumerate(islice(edges(RATE_HZ), 10 * (SETTLE_S + seconds))):
            if update == 10 * SETTLE_S:
                began = time.process_time()
            for block in scaler.push(inlet.pull(end - first, 5)):
                for stretch in gaps.push(block.samples, block.stamps):
                    clean.append(front.process(stretch.samples).clean_uv)
        return (time.process_time() - began) / seconds, np.vstack(clean), front.factor


def mne_lsl_acquisition(seconds: int, delay_s: float) -> tuple[float, np.ndarray]:
    """The share of a core, and the filtered samples that the counter places in `COMPARED`."""
    from mne_lsl.stream import StreamLSL

    sections = np.vstack(
        [
            butter(2, 1, "highpass", fs=RATE_HZ, output="sos"),
            ellip(8, 0.02, 50, 43, fs=RATE_HZ, output="sos"),
        ]
    )
    with stream() as name:
        peer = StreamLSL(4, name=name).connect(acquisition_delay=delay_s, timeout=30)
        peer.filter(1, 43, picks=list(range(CHANNELS)), iir_params={"sos": sections})
        time.sleep(SETTLE_S)
        began, kept = time.process_time(), []
        for _ in range(10 * seconds):
            time.sleep(0.1)
            if peer.n_new_samples:
                kept.append(peer.get_data(peer.n_new_samples / RATE_HZ)[0].T.copy())
        share = (time.process_time() - began) / seconds
        peer.disconnect()
    rows = np.vstack(kept)
    placed = np.full((COMPARED.stop + seconds * RATE_HZ, CHANNELS), np.nan)
    placed[rows[:, -1].astype(int)] = rows[:, :-1]
    return share, placed


def acquisition(seconds: int = 30) -> dict:
    """MNE-LSL polls; it is given both its default pause and one as long as an update."""
    import mne_lsl

    ours, clean, factor = our_acquisition(seconds)
    figures = {"mne_lsl": mne_lsl.__version__, "rtphi_core_share": ours}
    for delay_s in (0.001, 0.1):
        theirs, filtered = mne_lsl_acquisition(seconds, delay_s)
        rows = slice(COMPARED.start // factor, COMPARED.stop // factor)
        if not (error_uv := np.nanmax(np.abs(filtered[::factor][rows] - clean[rows]))) < 0.1:
            raise RuntimeError(f"The two sides differ by {error_uv} µV.")
        figures[f"polling_every_{delay_s}_s"] = {
            "core_share": theirs,
            "ours_over_it": ours / theirs,
        }
    return figures


def peak_alpha() -> dict:
    """A planted rhythm from 8.5 to 12.5 Hz on one channel, in windows of 1 s, unsmoothed."""
    from mne_rt.modalities import ModalityMixin

    errors_hz: dict[str, list[float]] = {"rtphi": [], "mne_rt_welch": [], "mne_rt_fft": []}
    times_s = np.arange(5 * RATE_HZ) / RATE_HZ
    for hz in np.arange(8.5, 12.55, 0.1):
        noise = np.random.default_rng(round(10 * hz)).normal(0, 10, len(times_s))
        wave = 20 * np.sin(2 * np.pi * hz * times_s) + noise
        errors_hz["rtphi"].append(Engine(["Pz"], RATE_HZ).push(wave)[-1].alpha_hz - hz)
        for method in ("welch", "fft"):
            found, _ = ModalityMixin()._peak_alpha_freq(
                wave[None, -RATE_HZ:], RATE_HZ, [8, 14], method, 0.0, [10.0]
            )
            errors_hz[f"mne_rt_{method}"].append(found - hz)

    samples, engine, peer = signal(30), Engine(names(CHANNELS), RATE_HZ), ModalityMixin()
    chunks = list(islice(edges(RATE_HZ), 300))
    began = time.process_time()
    for first, end in chunks:
        engine.push(samples[first:end])
    between = time.process_time()
    for _, end in chunks[10:]:
        for row in samples[end - RATE_HZ : end].T:
            peer._peak_alpha_freq(row[None], RATE_HZ, [8, 14], "fft", 0.0, [10.0])
    return {
        "mean_error_hz": {name: np.abs(errors).mean() for name, errors in errors_hz.items()},
        "rtphi_all_measures_ms": 1000 * (between - began) / 300,
        "mne_rt_fft_64_alpha_peaks_ms": 1000 * (time.process_time() - between) / 290,
    }
