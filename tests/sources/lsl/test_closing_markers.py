"""The last markers of a script that closes its outlet soon after it has sent them."""

import threading
import time

import pylsl
import pytest

from rtphi.sources.lsl.discovery import announced
from rtphi.sources.lsl.markers import MarkerStreams
from tests.support.lsl import PATIENCE_S, unique, until


@pytest.mark.parametrize(
    ("form", "source_id", "values"),
    [
        ("string", "script", ["last but two", "last but one", "last"]),
        ("string", "", [f"trial {number}" for number in range(200)]),
        ("int32", "script", [7301, 7302, 7303]),
    ],
)
def test_markers_that_have_arrived_outlive_their_outlet_while_the_first_is_handled(
    form, source_id, values
):
    def slowly(_name, _stamp, _offset_s, text):
        texts.append(text)
        closed.wait(PATIENCE_S)

    texts, closed = [], threading.Event()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(unique(), "Markers", 1, 0, form, source_id))
    (info,) = pylsl.resolve_byprop("uid", outlet.get_info().uid(), 1, PATIENCE_S)
    listener = MarkerStreams(slowly)
    listener.follow([(announced(info), info)], None)
    until(outlet.have_consumers)
    for value in values:
        outlet.push_sample([value])
    until(lambda: texts)
    time.sleep(0.4)  # liblsl cannot say when the rest have left the sender
    del outlet
    time.sleep(0.1)
    closed.set()
    listener.close()
    assert texts == [str(value) for value in values]
