"""Which markers make one condition."""

import pytest

from rtphi.common.markers import Marker
from rtphi.engine.spans import Spans


@pytest.mark.parametrize("kind", [{"duration_s": 12}, {"typed": True}])
def test_names_that_differ_in_case_are_one_condition(kind):
    spans = Spans(())
    for time_s, text in ((0, "Rest"), (20, "task"), (40, "rest"), (60, "TASK ")):
        spans.mark(Marker(time_s=time_s, text=text, **kind))
    assert spans.names == ["Rest", "task"]
    assert [start_s for start_s, _ in spans.of("Rest")] == [0, 40]
