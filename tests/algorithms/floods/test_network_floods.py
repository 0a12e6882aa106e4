"""No gauge's record contradicts the floods that a network gives at its place."""

import pytest
from floods import ERIE, FLOODS, SWISS, years_above_floods
from scipy import stats


@pytest.mark.parametrize(
    ("network", "more"),
    [(ERIE, {"PEAKS": FLOODS / "michigan_peaks.csv"}), (ERIE, {}), (SWISS, {})],
    ids=["Erie with peaks", "Erie", "Swiss Rhine"],
)
def test_no_record_contradicts_its_floods(qgis, data, here, network, more):
    found = years_above_floods(qgis, here, network, **more, STREAM_AREA=10)
    assert len(found) >= 53
    for period in (2, 10, 100):
        chance = stats.binom.sf(found[period] - 1, found.years, 1 / period)
        assert chance.min() > 0.05 / len(found), found[chance == chance.min()]
        assert found[period].sum() <= stats.binom.ppf(0.95, found.years.sum(), 1 / period)
    # Daily means lie a little below peaks, so floods that none reaches would be too high.
    assert found[2].sum() > 0.25 * found.years.sum()
