import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtphi.protocols.protocol import Percentile, Threshold, ZScore
from rtphi.training.reward import Rewarder
from tests.support.training import protocol


def rewarder(rule, baseline=(), direction="up", smoothing_s=0.0):
    chosen = protocol(reward=rule, direction=direction, smoothing_s=smoothing_s)
    result = Rewarder(chosen, least_sd=0.01)
    for value in baseline:
        result.learn(value)
    return result


@pytest.mark.parametrize(("direction", "rewards"), [("up", [0, 0, 1]), ("down", [1, 0, 0])])
def test_a_fixed_threshold_must_be_passed_in_the_protocols_direction(direction, rewards):
    judge = rewarder(Threshold(10.0), direction=direction).judge
    assert [judge(value).reward for value in (9.9, 10.0, 10.1)] == rewards


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
def test_a_z_score_is_taken_against_the_baseline(direction, sign):
    baseline = np.random.default_rng(0).normal(10, 2, 300)
    sd = baseline.std(ddof=1)
    threshold = baseline.mean() + sign * 1.5 * sd
    verdict = rewarder(ZScore(1.5), baseline, direction).judge(threshold + sign * sd)
    assert verdict.threshold == pytest.approx(threshold)
    assert verdict.reward
    assert verdict.feedback == pytest.approx(1 / (1 + np.exp(-1)))


def test_a_baseline_that_never_varies_does_not_make_a_trifle_rewarding():
    judge = rewarder(ZScore(1.0), [0.0] * 50).judge
    assert [judge(value).reward for value in (0.005, 0.02)] == [False, True]


def test_smoothing_is_a_moving_mean_that_forgets_while_frozen():
    smooth = rewarder(Threshold(0.0), smoothing_s=0.4)
    assert [smooth.judge(value).value for value in (4, 8, 0, 4, 12)] == [4, 6, 4, 4, 6]
    for _ in range(3):
        smooth.skip()
    assert smooth.judge(-1.0).value == -1


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([0.2, 0.5, 0.8]), st.sampled_from([-0.002, 0, 0.01]))
def test_the_percentile_holds_its_rate_on_a_measure_that_drifts(seed, rate, slope):
    values = np.random.default_rng(seed).standard_normal(900) + slope * np.arange(900)
    judge = rewarder(Percentile(rate, 30), values[:100], smoothing_s=1.0).judge
    verdicts = [judge(value) for value in values[100:]]
    assert np.mean([verdict.reward for verdict in verdicts]) == pytest.approx(rate, abs=0.07)
    assert all(verdict.reward == (verdict.feedback > 0.5) for verdict in verdicts)


def test_the_percentile_rewards_the_better_moments_and_never_a_constant():
    values = np.sin(np.arange(900) / 5)
    judge = rewarder(Percentile(0.3, 30), values[:300]).judge
    rewarded = np.array([judge(value).reward for value in values[300:]])
    assert values[300:][rewarded].min() > 0.2
    judge = rewarder(Percentile(0.9, 30), smoothing_s=0.7).judge
    assert not any(judge(0.1).reward for _ in range(300))
