"""The repeats of a year's yield share their equations, and still equal plain kriging."""

import numpy as np
import pytest
from basinwise.core import Grid, Outline, WaterYield
from basinwise.core.geostat.field import PointField
from basinwise.core.wateryield.layout import cells_of_regions
from basinwise.core.wateryield.stability import _volumes, drop_stations
from basinwise.core.wateryield.variograms import station_survey
from cases import random_field

LAND = Outline([[(0, 0), (1e5, 0), (1e5, 1e5), (0, 1e5)]])
CELLS = cells_of_regions(Grid.covering((0, 0, 1e5, 1e5), 10_000), LAND, [LAND])


@pytest.fixture(scope="module", params=[12, 50])
def model(request):
    """Few stations share one shape of variogram, and many fit their own."""
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1e5, (request.param, 2))
    month, station = np.indices((24, len(xy))).reshape(2, -1)
    logs = 1.5 + 0.3 * random_field(random, 3e4)(xy)[station] + random.normal(0, 0.1, len(month))
    return WaterYield().fit(xy[station], 2000 + month // 12, month % 12 + 1, 10**logs).fitted


def test_each_repeat_is_plain_kriging_from_the_stations_that_are_left(model):
    rounds = [np.random.default_rng(seed).permutation(12)[:4] for seed in range(6)]
    season, expected = model.seasons[0, 3], []
    for dropped, variogram in zip(rounds, season.variograms_without(rounds)):
        assert variogram != season.level_variogram
        points = np.delete(season.points, dropped, axis=0)
        level, anomaly = (
            np.array(
                PointField(station_survey(points, np.delete(values, dropped)), own).predict(
                    CELLS.centres
                )
            )
            for values, own in (
                (season.levels, variogram),
                (season.anomalies(0), season.anomaly_variogram(0)),
            )
        )
        mean, variance = season.contrast[0] ** np.array([[1], [2]]) * level + anomaly
        expected.append(model.back_transforms[0, 3].value(mean, variance).sum() * 100 / 1e6)
    assert _volumes((model, [CELLS]), (0, 3, rounds)) == pytest.approx(expected, rel=1e-7)


def test_dropping_no_station_changes_nothing(model):
    stability = drop_stations(model, [CELLS], 2000, repeats=2, share=0, seed=0)
    assert stability.totals == pytest.approx([stability.annual_estimate] * 2)
