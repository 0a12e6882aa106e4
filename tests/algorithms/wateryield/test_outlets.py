"""Gauges without basins: their runoff belongs upstream."""

import numpy as np
import pandas as pd
import pytest
from basinwise.core import Grid, WaterYield


@pytest.mark.parametrize(("start", "km3"), [(2009, 29.9), (2015, 31.75)])
def test_the_swiss_rhine_from_gauges_alone_yields_what_was_measured(qgis, data, here, start, km3):
    folder = data / "swiss-rhine"
    stations, flows = f"{folder}/basins.gpkg|layername=gauges", folder / "daily_flow_m3s.csv.gz"
    qgis.run("runoffdepth", STATIONS=stations, ID_FIELD="station_id", FLOWS=flows, OUTPUT="d.gpkg")
    given = {"INPUT": "d.gpkg", "START_YEAR": start, "END_YEAR": start + 2, "CELL_SIZE": 8000}
    given["REGIONS"] = f"{folder}/basins.gpkg|layername=basins|subset=station_id='2289'"
    at_basel = pd.read_csv(flows, index_col=0, parse_dates=True)["2289"]
    measured = at_basel[str(start) : str(start + 2)].mean() * 365 * 86_400 / 1e9
    assert measured == pytest.approx(km3, abs=0.03)
    found = qgis.run("wateryield", **given, OUTPUT="y.tif").results
    assert found["YIELD_KM3"] == pytest.approx(measured, rel=0.05)
    assert 0.8 * measured < found["LOWER_KM3"] < measured < found["UPPER_KM3"] < 1.2 * measured
    at_gauges = qgis.run("wateryield", **given, PLACE_UPSTREAM=False, OUTPUT="g.tif").results
    assert at_gauges["YIELD_KM3"] > 1.1 * measured


def test_a_slope_whose_rivers_all_run_to_the_dry_side_is_mapped_closer_to_the_truth():
    outlets = np.random.default_rng(0).uniform(0, 2e5, (40, 2))
    km2 = 900.0

    def monthly_mm(north):
        return 200 * np.exp(-north / 1e5)

    depths = np.tile(monthly_mm(outlets[:, 1] - 730 * km2**0.5), 12)
    records = np.tile(outlets, (12, 1)), [2001] * 480, np.repeat(np.arange(1, 13), 40), depths
    grid = Grid.covering((4e4, 4e4, 1.6e5, 1.6e5), 1e4)
    truth = 12 * monthly_mm(grid.centres()[:, 1]).mean()

    def error(**areas):
        return WaterYield().fit(*records, **areas).predict(grid).mean_runoff.value.mean() - truth

    assert 0 < error(outlet_km2=[km2] * 480) < 0.6 * error()
