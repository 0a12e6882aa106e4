import numpy as np
import pytest
from basinwise.core import InputError
from basinwise.core.interpolation.comparison import Comparison, compare_interpolators

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(0, 1e4, (14, 2))
HEIGHTS = RANDOM.uniform(0, 1000, 14)
RAIN = 500 + 0.8 * HEIGHTS + RANDOM.normal(0, 1, 14)

BY_HAND = Comparison(
    methods=("idw", "kriging"),
    points=POINTS[:5],
    values=RAIN[:5],
    withheld=np.array([[0], [2], [0]]),
    errors=np.array([[[2.0], [1.0]], [[-4.0], [2.0]], [[6.0], [-3.0]]]),
)


def test_scores_match_a_case_worked_by_hand():
    summary = BY_HAND.summary()
    assert BY_HAND.ranking == ("kriging", "idw")
    assert summary["rmse"] == pytest.approx([4, 2])
    assert summary["mae_sd"] == pytest.approx([2, 1])
    np.testing.assert_array_equal(BY_HAND.place_errors("idw"), [4, np.nan, -4, np.nan, np.nan])


def test_the_noise_in_a_lead_allows_for_shared_samples():
    # The leads are 1, 2 and 3, and Student's t for two degrees of freedom is 4.303.
    assert BY_HAND.lead_over("idw") == pytest.approx((2, 4.303 * (1 / 3 + 1 / 4) ** 0.5), rel=1e-3)
    with pytest.raises(InputError, match="use idw, kriging"):
        BY_HAND.lead_over("hasm")


def test_every_method_follows_a_drift_given_as_a_plain_list():
    comparison = compare_interpolators(POINTS.tolist(), list(RAIN), drift=list(HEIGHTS), repeats=2)
    assert comparison.errors.shape == (2, 6, 2)
    assert comparison.rmse.max() < 0.05 * RAIN.std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"repeats": 1}, "2 or more repeats"),
        ({"holdout": 15}, "between 0 and 1"),
        ({"holdout": 0.6}, "withhold fewer"),
        ({"drift": HEIGHTS[1:]}, "14 rows"),
        ({"drift": [np.nan, *HEIGHTS[1:]]}, "missing"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        compare_interpolators(POINTS, RAIN, **options)
