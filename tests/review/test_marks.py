"""Editing the marks of a recording."""

import pytest

from rtphi import InputError, Settings
from rtphi.review.marks import Marks
from rtphi.sources.base import Annotation
from rtphi.sources.files import open_recording
from tests.support.review import edf_file, marks_file, planted

REST, TASK = Annotation(0.0, 2.0, "rest"), Annotation(2.0, 2.0, "task")


@pytest.fixture
def path(tmp_path):
    return edf_file(tmp_path / "a.edf", planted()[:640])


def opened(path):
    return open_recording(path, Settings())


def test_each_change_is_saved_at_once_and_can_be_undone(path):
    marks, recording = Marks(opened(path), path), path.read_bytes()
    marks.change(add=[REST])
    marks.change([REST], [TASK])
    for expected in ((TASK,), (REST,), ()):
        assert opened(path).annotations == marks.recording.annotations == expected
        marks.undo()
    assert not marks.can_undo
    assert path.read_bytes() == recording


def test_two_windows_on_one_file_keep_each_others_marks(path):
    first, second = (Marks(opened(path), path) for _ in range(2))
    first.change(add=[REST])
    second.change(add=[TASK])
    first.undo()
    assert opened(path).annotations == (TASK,)


def test_a_file_that_was_damaged_meanwhile_is_not_overwritten_and_nothing_is_lost(path):
    marks = Marks(opened(path), path)
    before = (file := marks_file(path, "1,two,three,")).read_bytes()
    with pytest.raises(InputError, match="Line 3"):
        marks.change(add=[REST])
    assert file.read_bytes() == before
    marks_file(path, "1,2,three,")
    marks.change(add=[TASK])
    assert [mark.text for mark in opened(path).annotations] == ["rest", "three", "task"]


def test_marks_in_the_users_folder_are_found_and_go_on_there(path):
    marks_file(path, "0,2,rest,")
    marks = Marks(opened(path), path)
    place = marks.keep_in_user_folder()
    marks.change(add=[TASK])
    assert opened(path).annotations == (REST, TASK)
    assert opened(path).warnings == (f"Its marks are read from {place}.",)
    assert "task" not in path.with_name("a.edf.annotations.txt").read_text()


def test_marks_that_another_window_removed_stay_removed(path):
    marks_file(path, "0.0,2.0,rest,")
    first, second = (Marks(opened(path), path) for _ in range(2))
    second.change(remove=[REST])
    first.change(add=[TASK])
    assert opened(path).annotations == (TASK,)
