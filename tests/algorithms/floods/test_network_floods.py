"""No gauge's record contradicts the floods that a network or a region gives at its place."""

import pandas as pd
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
    assert len(found) >= 52
    for period in (2, 10, 100):
        chance = stats.binom.sf(found[period] - 1, found.years, 1 / period)
        assert chance.min() > 0.05 / len(found), found[chance == chance.min()]
        assert found[period].sum() <= stats.binom.ppf(0.95, found.years.sum(), 1 / period)
    # Daily means lie a little below peaks, so floods that none reaches would be too high.
    assert found[2].sum() > 0.25 * found.years.sum()


def test_no_peaks_contradict_their_floods_in_a_region_with_dams(qgis, data, here):
    gauges, table = f"{FLOODS}/gauges.gpkg|layername=michigan", FLOODS / "michigan_peaks.csv"
    given = {"GAUGED": gauges, "TARGETS": gauges, "PEAKS": table, "RETURN_PERIODS": "100"}
    qgis.run("ungaugedfloods", **given, OUTPUT="o.csv")
    floods, peaks = pd.read_csv("o.csv").set_index("station_id").flow_m3s, pd.read_csv(table)
    is_above = (peaks.peak_m3s > peaks.station_id.map(floods)).groupby(peaks.station_id)
    assert len(floods) == 186
    assert stats.binom.sf(is_above.sum() - 1, is_above.size(), 0.01).min() > 0.05 / len(floods)
    assert 0.005 < is_above.sum().sum() / len(peaks) < 0.015


def test_weather_alone_gives_floods_that_hold_the_gauges_peaks(qgis, sample, here):
    given = {
        "FLOW_DIRECTION": sample / "flow_direction.tif",
        "DEM": sample / "dem.tif",
        "DAILY_P": sample / "daily_precipitation.tif",
        "DAILY_T": sample / "daily_temperature.tif",
    }
    done = qgis.run("riverflows", **given, STREAM_AREA=100, OUTPUT="r.csv", MODEL="m.basinwise")
    assert "No gauge has floods, so they come from" in done.log
    reaches = pd.read_csv("r.csv")
    assert (reaches.flood2_m3s > reaches.q10_m3s).all()
    assert (reaches.flood100_m3s > reaches.flood2_m3s).all()
    sites = {"SITES": sample / "gauges.gpkg", "ID_FIELD": "station_id"}
    qgis.run("siteflows", MODEL="m.basinwise", **sites, OUTPUT="s.csv")
    floods = pd.read_csv("s.csv").set_index("station_id")
    true = pd.read_csv(sample / "annual_peaks.csv").groupby("station_id").peak_m3s.median()
    assert true[floods.index].between(floods.flood2_lower, floods.flood2_upper).mean() > 0.9
