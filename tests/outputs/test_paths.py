import pytest

from rtphi import InputError
from rtphi.outputs.paths import check_outputs


def test_only_what_rtphi_can_make_again_is_overwritten(tmp_path):
    own, other = tmp_path / "measures.csv", tmp_path / "muse.csv"
    own.write_text("time_s,theta_hz,alpha_hz\n")
    other.write_text("timestamps,TP9,AF7\n")
    check_outputs([own, tmp_path / "new.html", None], [other, None])
    with pytest.raises(InputError, match="may be a recording"):
        check_outputs([other])
    with pytest.raises(InputError, match="is an input"):
        check_outputs([own], [tmp_path / "." / own.name])


@pytest.mark.parametrize(
    ("outputs", "recording", "cause"),
    [
        (["."], None, "is a folder"),
        (["absent/a.csv"], None, "no folder"),
        (["a.csv", "a.csv"], None, "Two outputs"),
        (["a.xdf"], "a.xdf", "Two outputs"),
        ([], "Muse", r"\.xdf"),
        (["a" * 300], None, "Cannot write"),
    ],
)
def test_a_path_that_cannot_work_is_refused_with_its_cause(tmp_path, outputs, recording, cause):
    with pytest.raises(InputError, match=cause):
        check_outputs([tmp_path / name for name in outputs], new=recording and tmp_path / recording)
