from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from files import Image, points, write_layer

TASMANIA = [(144.8, -41.0), (148.1, -41.0), (146.6, -43.4), (147.0, -42.0), (145.6, -42.0)]
TASMANIA += [(148.0, -42.0), (146.3, -41.3), (146.0, -43.0)]


def yield_of(qgis, lonlat, **more):
    """The run on stations that all have 100 mm a month."""
    station, month = np.divmod(np.arange(12 * len(lonlat)), 12)
    table = pd.DataFrame({"year": 2000, "month": month + 1, "runoff_mm": 100.0})
    write_layer(Path("d.gpkg"), points(np.array(lonlat)[station]), crs=4326, **table)
    return qgis.run("wateryield", INPUT="d.gpkg", CELL_SIZE=10_000, OUTPUT="q.tif", **more)


def test_the_sea_around_an_island_yields_nothing(qgis, here):
    run = yield_of(qgis, TASMANIA)
    # Tasmania has 64,500 km², and 68,400 with its lesser islands.
    assert 64_000 <= run.results["YIELD_KM3"] / 1.2e-3 <= 68_400
    assert "sea" in run.log
    assert np.isfinite(Image("q.tif").values).sum() < 1000


def test_stations_on_land_that_the_map_lacks_keep_their_area(qgis, here):
    mid_ocean = [(x - 170, y) for x, y in TASMANIA]
    assert yield_of(qgis, mid_ocean).results["YIELD_KM3"] / 1.2e-3 == pytest.approx(1.3e5, rel=0.3)
