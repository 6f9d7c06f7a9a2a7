"""The public `Monitor`, and `live` and `replay`, which make one."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self

from rtphi.measures.user import UserMeasure
from rtphi.results.frame import Frame
from rtphi.results.summary import Summary
from rtphi.runtime.control import RunControl
from rtphi.runtime.replay import open_playable
from rtphi.runtime.stream import LiveSource
from rtphi.settings import Settings
from rtphi.sources.lsl.choice import StreamChoice
from rtphi.sources.lsl.network import configure

if TYPE_CHECKING:
    from mne.io import BaseRaw


class Monitor:
    """Measure a live stream or a recording on a thread of its own. `live` and `replay` make one.

    Use it in a `with` block, and loop over it for the frames. Every method may be called from any
    thread. If the run fails, the loop raises the cause; or else the end of the block does.

    Examples
    --------
    >>> with rtphi.replay("recordings/simulated-example.xdf", speed=0) as monitor:
    ...     peaks_hz = [frame.alpha_hz for frame in monitor]
    >>> len(peaks_hz), monitor.summary().to_dict()["source"]["markers"]
    (500, 3)
    """

    def __init__(self, control: RunControl) -> None:
        self._control = control

    def __repr__(self) -> str:
        return repr(self._control)

    def __enter__(self) -> Self:
        self._control.__enter__()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._control.__exit__(kind)

    def __iter__(self) -> Iterator[Frame]:
        return iter(self._control)

    def stop(self) -> None:
        """Measure what has arrived, close the outputs and the recording, and end the run."""
        self._control.stop()

    def summary(self) -> Summary | None:
        """Give the figures so far.

        Returns
        -------
        Summary or None
            None if there has been no signal, or none since a seek.
        """
        return self._control.summary()

    def set_participant(self, code: str) -> None:
        """Say whose signal this is, for the summary, the recording and its default name.

        A first code names the run so far. After another person's signal, the summary and the
        conditions start afresh, and a recording goes on in a new file in the same folder.

        Parameters
        ----------
        code : str

        Raises
        ------
        InputError
            If another person's training is running, or the new file cannot be made.
        """
        self._control.set_participant(code)

    def mark(self, text: str) -> None:
        """Put a marker at the present moment, into the frames and the recording.

        Parameters
        ----------
        text : str
        """
        self._control.mark(text)

    def start_recording(self, path: str | os.PathLike[str] | None = None) -> Path:
        """Record all that arrives to a new XDF file.

        Parameters
        ----------
        path : path, optional
            It must not exist. By default a name made of the time, under `recordings`.

        Returns
        -------
        pathlib.Path
        """
        return self._control.start_recording(path)

    def stop_recording(self) -> None:
        """Close the recording, and wait until it is on the disk. The run goes on."""
        self._control.stop_recording()


def control_of(monitor: Monitor) -> RunControl:
    """Give the run behind a monitor. This is no part of the public API."""
    return monitor._control


def live(
    name: str | None = None,
    settings: Settings | None = None,
    *,
    measures: Iterable[UserMeasure] | None = None,
    seconds: float | None = None,
    local: bool = False,
    peers: Sequence[str] = (),
    markers: Sequence[str] | None = None,
    also: Sequence[str] = (),
) -> Monitor:
    """Monitor an LSL stream.

    Parameters
    ----------
    name : str, optional
        The stream's name or source id. With one EEG stream around, none is needed.
    settings : Settings, optional
    measures : list, optional
        Your own, from `rtphi.measure`.
    seconds : float, optional
        Stop after so much signal.
    local : bool, default False
        Look on this machine only.
    peers : list of str, optional
        Also ask these machines for streams. This and `local` hold for the whole process, and only
        if it has not used LSL before.
    markers : list of str, optional
        Take only the marker streams of these names or source ids. By default all are taken.
    also : list of str, optional
        Put these streams into any recording too. They are not measured.

    Returns
    -------
    monitor
        Use it in a `with` block, and loop over it for the frames. A loop that falls over a minute
        behind skips the oldest. It has `summary`, `stop`, `mark`, `start_recording` and
        `stop_recording`.

    Examples
    --------
    >>> with rtphi.live("Muse", seconds=60) as monitor:  # doctest: +SKIP
    ...     monitor.start_recording("rest.xdf")
    ...     for frame in monitor:
    ...         print(frame.alpha_hz)
    """
    if local or peers:
        configure(local, _names(peers))
    beside = StreamChoice(None if markers is None else _names(markers), _names(also))
    source = LiveSource(name, ask=False, beside=beside)
    return Monitor(RunControl(source, settings or Settings(), measures=measures, seconds=seconds))


def _names(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def replay(
    path: "str | os.PathLike[str] | BaseRaw",
    settings: Settings | None = None,
    *,
    measures: Iterable[UserMeasure] | None = None,
    speed: float = 1.0,
    start_s: float = 0.0,
    seconds: float | None = None,
) -> Monitor:
    """Monitor a recording as if it were live.

    Parameters
    ----------
    path : path or mne.io.Raw
    settings : Settings, optional
        Those that are not stated come from the recording, if rtphi made it.
    measures : list, optional
        Your own, from `rtphi.measure`.
    speed : float, default 1
        So many times real time; 0 is as fast as possible.
    start_s : float, default 0
        Begin at this time. The minute before it fills the rolling figures.
    seconds : float, optional
        Stop after so much signal.

    Returns
    -------
    monitor
        As from `live`, but it waits for your loop, which gets every frame.

    Examples
    --------
    >>> with rtphi.replay("recordings/simulated-example.xdf", speed=0, start_s=40) as monitor:
    ...     times_s = [round(frame.time_s, 1) for frame in monitor]
    >>> times_s[0], times_s[-1]
    (40.1, 50.0)
    """
    settings = settings or Settings()
    with ExitStack() as stack:
        recording = stack.enter_context(open_playable(path, settings, start_s))
        control = RunControl(
            recording, settings, measures=measures, speed=speed, start_s=start_s, seconds=seconds
        )
        stack.pop_all()
    return Monitor(control)
