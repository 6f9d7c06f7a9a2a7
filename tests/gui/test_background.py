import sys
from types import SimpleNamespace

import pytest

from rtphi_gui.app import _showing_faults
from rtphi_gui.background import BackgroundJobs
from tests.support.lsl import until


def test_a_fault_in_the_work_lets_its_caller_go_and_is_not_hidden():
    background, refusals = BackgroundJobs(), []
    background.run(lambda: 1 / 0, pytest.fail, refusals.append)
    with pytest.raises(ZeroDivisionError):
        until(lambda: background.deliver() or refusals)
    background.close()
    assert "ZeroDivisionError" in str(*refusals)


def test_each_fault_of_the_window_is_logged_though_it_is_of_one_type(capsys):
    told = []
    with _showing_faults(SimpleNamespace(tell=told.append)):
        for key in ("first", "second", "second"):
            sys.excepthook(KeyError, KeyError(key), None)
    logged = capsys.readouterr().err
    assert (logged.count("first"), logged.count("second"), len(told)) == (1, 2, 2)
