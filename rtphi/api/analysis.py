"""Analyses a whole recording at full speed."""

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from rtphi.measures.user import UserMeasure, listed_measures
from rtphi.outputs.published import TEXT_COLUMNS, text_cells
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.runtime.part import RecordingPart, measure_part
from rtphi.settings import Settings
from rtphi.sources.files import open_recording
from rtphi.training.recorded import with_training

if TYPE_CHECKING:
    from mne.io import BaseRaw
    from pandas import DataFrame


def analyze(
    source: "str | os.PathLike[str] | BaseRaw",
    settings: Settings | None = None,
    *,
    measures: Iterable[UserMeasure] | None = None,
    on_frame: Callable[[Frame], object] | None = None,
    progress: Callable[[float], object] | None = None,
    start_s: float = 0.0,
    stop_s: float | None = None,
    jobs: int | None = None,
) -> Summary:
    """Measure a whole recording at full speed.

    Parameters
    ----------
    source : path or mne.io.Raw
    settings : Settings, optional
        Those that are not stated come from the recording, if rtphi made it.
    measures : list, optional
        Your own, from `rtphi.measure`.
    on_frame : callable, optional
        It is given every `Frame`.
    progress : callable, optional
        It is given the share that is done, from 0 to 1.
    start_s, stop_s : float, optional
        Measure only this part, in seconds from the first sample. Times stay those of the file.
    jobs : int, optional
        The processes for ten minutes of signal or more; by default one a core, up to four. With
        `measures` or `on_frame`, all stays in this process.

    Returns
    -------
    Summary

    Raises
    ------
    InputError
        If the source cannot be used, or is too short to measure.

    Examples
    --------
    >>> summary = rtphi.analyze("recordings/simulated-example.xdf", rtphi.Settings(focus="Pz"))
    >>> summary.to_dict()["source"]["rate_hz"]
    128.0
    """
    settings = settings or Settings()
    own = listed_measures(measures)
    with open_recording(source, settings) as recording:
        part = RecordingPart(recording, start_s, stop_s)
        summary = measure_part(part, settings, own, on_frame=on_frame, progress=progress, jobs=jobs)
        if part.is_whole:
            summary = with_training(summary, recording)
    if progress:
        progress(1.0)
    return summary


def table(
    source: "str | os.PathLike[str] | BaseRaw",
    settings: Settings | None = None,
    *,
    measures: Iterable[UserMeasure] | None = None,
) -> "DataFrame":
    """Give the figures of every update of a recording as a table.

    Parameters
    ----------
    source : path or mne.io.Raw
    settings : Settings, optional
    measures : list, optional
        Your own, from `rtphi.measure`.

    Returns
    -------
    pandas.DataFrame
        Ten rows a second, with the columns of `--csv`: `time_s` and each published figure, which
        is NaN where it is absent. Then come the text columns `condition` and `markers`.

    Examples
    --------
    >>> table = rtphi.table("recordings/simulated-example.xdf")
    >>> len(table), list(table.columns[:3])
    (500, ['time_s', 'theta_hz', 'alpha_hz'])
    """
    from pandas import DataFrame

    rows: list[list[float | None]] = []
    texts: list[tuple[str, str]] = []

    def take(frame: Frame) -> None:
        rows.append([round(frame.time_s, 4), *frame.figures.values()])
        texts.append(text_cells(frame))

    summary = analyze(source, settings, measures=measures, on_frame=take)
    columns = ["time_s", *summary.setup.published]
    figures = DataFrame(np.array(rows, float), columns=columns)
    return figures.join(DataFrame(texts, columns=TEXT_COLUMNS))
