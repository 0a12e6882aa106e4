"""`runofftrend` allows for persistence, unless the plain test is asked for."""

import numpy as np
import pytest
from files import Image, write_raster
from scipy import signal, stats


def test_runs_of_wet_years_are_a_trend_only_to_the_plain_test(qgis, here):
    shocks = np.random.default_rng(0).normal(size=(30, 30, 30))
    values = 500 + 50 * signal.lfilter([1], [1, -0.5], shocks, axis=0)
    path = write_raster(here / "q.tif", values, (0, 1000, 0, 30_000, 0, -1000))
    given = {"INPUT": path, "VARIABILITY": "v.tif"}
    qgis.run("runofftrend", **given, P_VALUE="default.tif")
    qgis.run("runofftrend", **given, P_VALUE="plain.tif", TEST="plain")
    default, plain = (Image(name).values for name in ("default.tif", "plain.tif"))
    assert np.mean(default < 0.05) < 0.08 < 0.18 < np.mean(plain < 0.05)
    assert plain[0, 0] == pytest.approx(stats.kendalltau(range(30), values[:, 0, 0])[1], rel=1e-5)
