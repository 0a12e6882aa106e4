"""The water yield model finds the lasting pattern of land whose runoff is known."""

import numpy as np
import pytest
from basinwise.core import WaterYield
from scipy.spatial.distance import cdist


def test_the_direction_of_a_lasting_pattern_is_recovered():
    random = np.random.default_rng(0)
    stations = random.uniform(0, 2e5, (60, 2))
    in_ranges = stations / (120_000, 30_000)  # The major axis points east.
    factor = np.linalg.cholesky(np.exp(-cdist(in_ranges, in_ranges)))
    levels = 2 + 0.2 * random.standard_normal((12, 60)) @ factor.T
    logs = np.tile(levels, (2, 1)) + random.normal(0, 0.01, (24, 60))
    month, station = np.indices(logs.shape).reshape(2, -1)
    model = WaterYield().fit(
        points=stations[station],
        years=2000 + month // 12,
        months=month % 12 + 1,
        depths=10 ** logs.ravel(),
    )
    shape = model.fitted.shapes[0].level
    assert shape.ratio < 0.6
    assert shape.azimuth == pytest.approx(90, abs=15)
