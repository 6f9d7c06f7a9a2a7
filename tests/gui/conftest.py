import pytest

from tests.support.window import Desk


@pytest.fixture
def desk(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    desk = Desk(qtbot)
    yield desk
    desk.window.close()
    desk.window.deleteLater()
