import shutil
from pathlib import Path

import numpy as np
import pytest

from rtphi import InputError, Settings
from rtphi.protocols.protocol import Threshold
from rtphi.training.allocation import write_allocation
from rtphi.training.runner import new_session
from rtphi.training.sham import YokedFeedback, read_yoke
from rtphi.training.trainable import trainable_of
from tests.support.training import column, head, protocol, read_csv, table, train_json, trained

CHOSEN = protocol("harmonic", ("baseline", 10), ("feedback", 20))


def yoked(folder, samples, chosen=CHOSEN):
    path = table(folder / "donor.csv", samples)
    return read_yoke(path, chosen, trainable_of(chosen), chosen.applied_to(Settings()))


def test_sham_gives_the_donors_feedback_whatever_the_participant_does(tmp_path):
    donor = head((("unlocked", 20.0), ("harmonic", 10.0)), seed=1)
    theirs = column(trained(CHOSEN, donor)[1], "feedback")
    session, frames = trained(CHOSEN, head(), yoke=yoked(tmp_path, donor))
    np.testing.assert_allclose(column(frames, "feedback"), theirs, atol=1e-3)
    assert session.results()[1].mean == trained(CHOSEN, head())[0].results()[1].mean


def test_sham_reward_is_unrelated_to_locking_that_real_reward_follows(tmp_path):
    chosen = protocol("harmonic", ("baseline", 20), ("feedback", 120))
    own = head((("unlocked", 20.0), *(("harmonic", 15.0), ("unlocked", 15.0)) * 4))
    donor = head((("unlocked", 20.0), *(("unlocked", 6.0), ("harmonic", 4.0)) * 12), seed=1)
    locked = np.tile(np.repeat([1, 0], 150), 4)
    real, sham = (
        column(trained(chosen, own, yoke=yoke)[1], "reward")[200:]
        for yoke in (None, yoked(tmp_path, donor, chosen))
    )
    assert np.corrcoef(real, locked)[0, 1] > 0.6
    assert abs(np.corrcoef(sham, locked)[0, 1]) < 0.15


def test_sham_freezes_on_the_participants_artefacts_and_not_on_the_donors(tmp_path):
    chosen = protocol("harmonic", ("baseline", 10), ("feedback", 20), reward=Threshold(-1))
    own, donor = head().copy(), head(seed=1).copy()
    own[15 * 128 : 15 * 128 + 20, 0] += 400
    donor[22 * 128 : 22 * 128 + 20, 0] += 400
    real, sham = (trained(chosen, own, yoke=y)[1] for y in (None, yoked(tmp_path, donor, chosen)))
    assert np.array_equal(column(sham, "reward"), column(real, "reward"))
    assert not column(sham, "reward")[150:160].any() and column(sham, "reward")[170:].all()
    assert len(set(column(sham, "feedback")[149:160])) == 1


def test_a_short_donor_runs_back_and_forth():
    yoke = YokedFeedback((), (1.0, 2.0, 3.0, 4.0)).starting_at(0.5)
    assert [yoke.value_at(update) for update in range(9)] == [3, 4, 4, 3, 2, 1, 1, 2, 3]


def test_a_recorded_training_keeps_its_own_blocks_as_a_donor(tmp_path, capsys):
    first, second = (table(tmp_path / f"{seed}.csv", head(seed=seed)) for seed in (0, 1))
    donor, given, fed = tmp_path / "donor.xdf", tmp_path / "given.csv", tmp_path / "fed.csv"
    words = "harmonic", "--feedback", 12, "--baseline"
    train_json(capsys, *words, 8, "--replay", first, "--record", donor, "--csv", given)
    summary = train_json(capsys, *words, 3, "--replay", second, "--sham", donor, "--csv", fed)
    assert (summary["training"]["arm"], summary["training"]["donor"]) == ("sham", "donor.xdf")
    assert np.array_equal(read_csv(fed)["feedback"][30:], read_csv(given)["feedback"][80:])


@pytest.mark.parametrize("donors", [1, 5])
def test_a_folders_donors_take_turns_and_too_few_are_warned_of(tmp_path, donors):
    stored = Path(__file__).parents[1] / "released" / "second_release" / "asymmetry.xdf"
    with pytest.raises(InputError, match=r"holds no \.xdf recording"):
        new_session(CHOSEN, Settings(), sham=tmp_path)
    for number in range(donors):
        shutil.copyfile(stored, tmp_path / f"{number}.xdf")
    write_allocation(listed := tmp_path / "list.toml", 8)
    sessions = [
        new_session(CHOSEN, Settings(), sham=tmp_path, allocation=listed, participant=code)
        for code in ("P01", "P02", "P06")
    ]
    assert [it.result().donor for it in sessions] == ["0.xdf", f"{1 % donors}.xdf", "0.xdf"]
    assert {"only 1 donor" in it.notice for it in sessions} == {donors == 1}


def test_a_donor_that_is_too_short_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"too short or too noisy .* 2 s after it"):
        yoked(tmp_path, head()[: 12 * 128])
