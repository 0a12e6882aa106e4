import numpy as np
import pytest
from basinwise.core import InputError
from basinwise.core.scores.efficiency import kge, nse
from basinwise.core.scores.skill import skill_of


@pytest.mark.parametrize(
    ("simulated", "expected_kge", "expected_nse"),
    [
        ([1, 2, 3], 1, 1),
        ([2, 3, 4], 0.5, -0.5),  # β = 1.5
        ([0, 2, 4], 0, 0),  # α = 2
        ([1, 3, 2], 0.5, 0),  # r = 0.5
        ([3, 2, 1], -1, -3),  # r = −1
        ([2, 4, 6], 1 - 2**0.5, -6),  # α = β = 2
        ([2, 2, 2], 1 - 2**0.5, 0),  # The observed mean.
    ],
)
def test_cases_worked_by_hand(simulated, expected_kge, expected_nse):
    assert kge(simulated, [1, 2, 3]) == pytest.approx(expected_kge)
    assert nse(simulated, [1, 2, 3]) == pytest.approx(expected_nse)


def test_a_pair_with_a_missing_value_is_left_out():
    simulated = [2, np.nan, 3, 70, 4, 80, None]
    observed = np.ma.masked_equal([1, 50, 2, np.nan, 3, -999, 9], -999)
    assert kge(simulated, observed) == pytest.approx(0.5)
    assert nse(simulated, observed) == pytest.approx(-0.5)


@pytest.mark.parametrize("score", [kge, nse])
def test_each_gauge_is_scored_on_its_own_days(score):
    random = np.random.default_rng(0)
    observed = random.gamma(2, 3, (2, 40, 3))
    simulated = observed * random.lognormal(0, 0.3, observed.shape)
    observed[random.random(observed.shape) < 0.2] = np.nan
    observed[1, :, 2] = np.nan
    scores = score(simulated, observed, axis=1)
    assert scores.shape == (2, 3)
    assert np.isnan(scores).sum() == 1
    for run, gauge in np.ndindex(2, 3):
        alone = score(simulated[run, :, gauge], observed[run, :, gauge])
        assert scores[run, gauge] == pytest.approx(alone, nan_ok=True)
    assert score(simulated, observed, axis=-2) == pytest.approx(scores, nan_ok=True)
    assert score(simulated, observed) == pytest.approx(score(simulated.ravel(), observed.ravel()))
    assert kge(simulated, observed) == pytest.approx(skill_of(simulated, observed).kge)


@pytest.mark.parametrize("score", [kge, nse])
@pytest.mark.parametrize("observed", [[], [4.0], [0.1, 0.1, 0.1], [np.nan, np.nan]])
def test_observations_that_do_not_vary_have_no_score(score, observed):
    assert np.isnan(score(np.arange(len(observed)), observed))


def test_a_mean_of_zero_has_no_kge():
    assert np.isnan(kge([-1, 0, 2], [-1, 0, 1]))


@pytest.mark.parametrize("score", [kge, nse])
@pytest.mark.parametrize(
    ("simulated", "axis", "message"),
    [
        ([[1], [2], [3]], None, "shape"),
        ([1, 2, np.inf], None, "infinite"),
        (["a", "b", "c"], None, "numbers"),
        ([1, 2, 3], 1, "no axis 1"),
    ],
)
def test_bad_input_is_refused(score, simulated, axis, message):
    with pytest.raises(InputError, match=message):
        score(simulated, [1, 2, 3], axis=axis)


def test_a_constant_series_has_no_correlation_whatever_its_rounding():
    assert np.isnan(skill_of(np.arange(7.0), np.full(7, 0.1)).r)
