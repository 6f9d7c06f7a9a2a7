import pytest

from rtphi_gui.background import BackgroundJobs
from tests.support.lsl import until


def test_a_fault_in_the_work_lets_its_caller_go_and_is_not_hidden():
    background, refusals = BackgroundJobs(), []
    background.run(lambda: 1 / 0, pytest.fail, refusals.append)
    with pytest.raises(ZeroDivisionError):
        until(lambda: background.deliver() or refusals)
    background.close()
    assert "ZeroDivisionError" in str(*refusals)
