"""Neurofeedback from Python."""

import os
from pathlib import Path

from rtphi.api.monitor import Monitor, control_of
from rtphi.measures.user import UserMeasure
from rtphi.protocols.protocol_file import load_protocol
from rtphi.training.runner import SessionRunner, new_session
from rtphi.training.trainable import FrameFunction


def train(
    protocol: str | os.PathLike[str],
    monitor: Monitor,
    *,
    measure: FrameFunction | UserMeasure | None = None,
    baseline_s: float | None = None,
    feedback_s: float | None = None,
    sham: str | os.PathLike[str] | None = None,
) -> Monitor:
    """Run neurofeedback on a monitor. It opens no window.

    Parameters
    ----------
    protocol : str or path
        The name of a built-in protocol, or a protocol file. That may name any figure of the
        monitor, one from its `measures` too.
    monitor : monitor
        What `live` or `replay` has just given.
    measure : callable, optional
        Trained in place of the protocol's own: a measure from `rtphi.measure`, or a function from
        a `Frame` to a number or None.
    baseline_s, feedback_s : float, optional
        The length of each block of that kind.
    sham : path, optional
        An earlier recording, whose measure is fed back instead.

    Returns
    -------
    monitor
        The same one. Its frames have `extras["feedback"]` and `extras["reward"]`, it ends with the
        last block, and its summary has a "training" section.

    Examples
    --------
    >>> source = rtphi.replay("recordings/simulated-example.xdf", speed=0)
    >>> with rtphi.train("harmonic", source, baseline_s=10, feedback_s=10) as monitor:
    ...     rewards = [frame.extras["reward"] for frame in monitor]
    >>> [block["kind"] for block in monitor.summary().to_dict()["training"]["blocks"]]
    ['baseline', 'feedback']
    """
    run = control_of(monitor)
    if isinstance(measure, UserMeasure) and measure not in run.measures:
        run.apply(run.settings, (*run.measures, measure))
    chosen = load_protocol(protocol, run.measures)
    chosen = chosen.with_lengths(baseline=baseline_s, feedback=feedback_s)
    if isinstance(measure, UserMeasure):
        chosen = chosen.measuring(measure.name)
        measure = None
    session = new_session(
        chosen.yielding_to(run.settings),
        run.settings,
        header=run.status.header,
        measures=run.measures,
        function=measure,
        sham=Path(sham) if sham else None,
    )
    SessionRunner(session, run, announced=run.status.live, ends_run=True)
    return monitor
