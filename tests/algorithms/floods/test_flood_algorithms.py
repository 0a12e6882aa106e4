"""Peak files as agencies hand them out, and floods in QGIS."""

import numpy as np
import pandas as pd
import pytest
from basinwise.core import flood_frequency
from embedded import Refused
from files import coordinates, points, read_layer, write_layer

CFS = 0.028316846592
PEAKS = np.array([42, 55, 61, 38, 90, 47, 73, 58, 120, 66.0])
EXPECTED = flood_frequency(PEAKS, [100]).flow[0]
YEARS = np.arange(2001, 2011)


def csv(name="p.csv", **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


@pytest.fixture
def fit(qgis, here):
    def run(**given):
        log = qgis.run("floodfrequency", **{"RETURN_PERIODS": "100", **given}, OUTPUT="o.csv").log
        return pd.read_csv("o.csv", dtype={"station_id": str}), log

    return run


@pytest.mark.parametrize(
    "columns",
    [
        {"station_id": "007", "water_year": YEARS, "peak_m3s": PEAKS},
        {"Year": YEARS, "Peak flow (cfs)": PEAKS / CFS, "Stage (ft)": PEAKS / 9},
        {"date": [f"{y}-{'11-02' if y % 2 else '03-01'}" for y in YEARS], "peak": PEAKS},
        {
            "date": ["2001", "2002-03-00", "2003-00-00", *(f"15.04.{y}" for y in YEARS[3:])],
            "Q": PEAKS,
        },
        {"water_year": [f"{y}/{(y + 1) % 100:02d}" for y in YEARS], "Weir": PEAKS, "Mill": PEAKS},
        {"year": YEARS, "peak": PEAKS / np.tile([1, CFS], 5), "unit": ["m3/s", "cfs"] * 5},
        {"year": [*YEARS, 2004], "peak": [*PEAKS, 30]},
        {"date": [*(f"{y}-03-01" for y in YEARS), "2004-08-20"], "peak": [*PEAKS, 30]},
        {"date": ["15.04.2001", *(f"{y}-03-01" for y in YEARS[1:])], "peak": PEAKS},
        {"year": YEARS, "peak": PEAKS, "codes": "OK"},
        {
            "year": YEARS,
            "peak_m3s": [None, *PEAKS[1:]],
            "lower_m3s": [40, *[None] * 9],
            "upper_m3s": [44, *[None] * 9],
        },
    ],
)
def test_plain_tables(fit, columns):
    assert fit(PEAKS=csv(**columns))[0].flow_m3s.to_numpy() == pytest.approx(EXPECTED)


def test_agencies_files(fit, data):
    floods = data / "floods"
    rdb = pd.read_csv(floods / "usgs_peaks.rdb", sep="\t", comment="#")[1:]
    found, _ = fit(PEAKS=floods / "usgs_peaks.rdb", METHOD="gumbel", REPORT="r.html")
    assert found.flow_m3s[0] == pytest.approx(
        flood_frequency(rdb.peak_va.astype(float) * CFS, [100], method="gumbel").flow[0]
    )
    michigan = fit(PEAKS=floods / "michigan_peaks.csv")[0].set_index("station_id").flow_m3s
    assert fit(PEAKS=floods / "usgs_04176500_watstore.txt")[0].flow_m3s[0] == pytest.approx(
        michigan["04176500"], rel=0.03
    )
    assert "34 annual peaks" in fit(PEAKS=floods / "nrfa_37017.AM")[1]
    text = (
        (floods / "nrfa_37017.AM")
        .read_text()
        .replace("[AM Values]", "[AM Rejected]\n1972,1973\n[End]\n[AM Values]")
    )
    with open("r.am", "w") as file:
        file.write(text)
    assert "rejects the year (37017 1972/73, 37017 1973/74)" in fit(PEAKS="r.am")[1]


def test_the_bulletins_tables_with_thresholds(fit, data):
    given = {
        name.upper(): data / f"floods/bulletin17c_{name}.csv" for name in ("peaks", "thresholds")
    }
    found = fit(**given, METHOD="b17c", REPORT="r.html")[0].set_index("station_id").flow_m3s / CFS
    assert found[["moose", "orestimba"]].tolist() == pytest.approx([4957, 13_820], rel=0.01)
    assert found["arkansas"] == pytest.approx(39_800, rel=0.01)


def one_day_floods():
    days = pd.date_range("2000-10-01", "2011-02-01")
    flow = pd.Series(5.0, days)
    flow[[f"{year}-03-01" for year in YEARS]], flow["2011-01-05"] = PEAKS, 30
    return csv("f.csv", date=days, flow_m3s=flow.to_numpy())


def test_daily_means_are_raised_to_peaks_with_wider_limits(fit):
    found, log = fit(FLOWS=one_day_floods(), YEAR_START=10)
    # A triangle with the day's volume peaks at about twice the day's mean.
    assert found.flow_m3s[0] == pytest.approx(2 * EXPECTED, rel=0.1)
    plain = flood_frequency(PEAKS, [100])
    assert found.upper[0] / found.lower[0] > 1.3 * plain.upper[0] / plain.lower[0]
    assert "In 10 years of 1 gauge only the highest daily mean is known" in log
    with pytest.raises(Refused, match="give it as '.*' .FLOWS"):
        fit(PEAKS="f.csv")


def test_a_gauges_own_peaks_set_the_factor_for_its_other_years(fit):
    found, _ = fit(FLOWS=one_day_floods(), PEAKS=csv(year=YEARS[:7], peak=1.5 * PEAKS[:7]))
    assert found.flow_m3s.tolist() == pytest.approx([1.5 * EXPECTED], rel=0.03)


def test_peaks_in_another_unit_than_the_flows_and_monthly_flows_are_refused(fit):
    with pytest.raises(Refused, match="35 times the highest daily flows"):
        fit(FLOWS=one_day_floods(), PEAKS=csv(year=YEARS, peak=PEAKS / CFS))
    months = pd.date_range("2001-01-01", periods=120, freq="MS")
    with pytest.raises(Refused, match="say nothing of floods"):
        fit(FLOWS=csv(date=months, flow_m3s=np.tile(PEAKS, 12)))


def test_a_peak_that_is_coded_as_a_daily_mean_is_raised(fit):
    found, _ = fit(PEAKS=csv(year=YEARS, peak=PEAKS, codes="1"))
    assert 1.05 < found.flow_m3s[0] / EXPECTED < 1.15  # Michigan's median factor is 1.10.


def test_a_column_of_daily_maxima_never_passes_for_peaks(fit):
    both = csv(year=YEARS, max_daily_flow=PEAKS / 1.3, peak_flow=PEAKS)
    assert fit(PEAKS=both)[0].flow_m3s[0] == pytest.approx(EXPECTED)
    assert fit(PEAKS=csv(year=YEARS, max_daily_flow=PEAKS))[0].flow_m3s[0] > 1.05 * EXPECTED


def test_the_default_fit_has_room_for_the_largest_peak(fit, data):
    found, log = fit(PEAKS=data / "floods/nrfa_37017.AM", RETURN_PERIODS="1000")
    largest = 29.815
    assert found.flow_m3s[0] > largest
    assert "may be too low" not in log


def test_a_historic_flood_counts_by_default(fit, data):
    peaks = pd.read_csv(data / "floods/michigan_peaks.csv", dtype=str)
    peaks = peaks[peaks.station_id == "04154500"]
    table = csv(**peaks)
    found, log = fit(PEAKS=table, REPORT="r.html")
    assert found.flow_m3s[0] == pytest.approx(372, rel=0.01)
    assert "04154500 (453.1 m³/s, 1904 to 1947)" in log
    assert fit(PEAKS=table, METHOD="b17c")[0].equals(found)
    found, log = fit(PEAKS=table, METHOD="gev")
    assert found.equals(fit(PEAKS=csv(**peaks[1:]))[0])
    assert "only the methods auto and b17c use historic floods" in log


def test_a_regional_skew_is_used_by_default(fit):
    found, _ = fit(PEAKS=csv(year=YEARS, peak=PEAKS), REGIONAL_SKEW=-0.3)
    wanted = flood_frequency(PEAKS, [100], method="b17c", regional_skew=-0.3)
    assert found.flow_m3s[0] == pytest.approx(wanted.flow[0])


def test_records_mostly_of_code_5_are_not_natural(qgis, data, here):
    gauges = read_layer(f"{data}/floods/gauges.gpkg|layername=michigan")
    write_layer(
        here / "g.gpkg", points(coordinates(gauges)), 4326, **gauges[["station_id", "area_km2"]]
    )
    peaks = data / "floods/michigan_peaks.csv"
    qgis.run("ungaugedfloods", GAUGED="g.gpkg", PEAKS=peaks, VALIDATION="v.csv")
    roles = pd.read_csv("v.csv", dtype=str).set_index("station_id").role
    codes = pd.read_csv(peaks, dtype=str).set_index("station_id").codes.fillna("")
    mostly = codes.str.contains("5").groupby(level=0).mean() > 0.5
    assert mostly.sum() == 19
    assert "natural" not in set(roles[mostly])


def test_a_short_record_and_a_peak_in_another_unit_are_named(fit):
    log = fit(PEAKS=csv(year=YEARS[:8], peak=PEAKS[:8] / np.where(YEARS[:8] == 2003, CFS, 1)))[1]
    assert "under 10 years" in log
    assert "(2003) is far from the rest" in log


def test_a_region_of_points(qgis, data, here):
    gauges = f"{data}/floods/gauges.gpkg|layername=atlantic"
    given = {
        "GAUGED": gauges,
        "TARGETS": gauges,
        "ID_FIELD": "station_id",
        "COVARIATES": ["water_bodies", "slope"],
    }
    found = qgis.run(
        "ungaugedfloods",
        **given,
        PEAKS=data / "floods/atlantic_peaks.csv",
        OUTPUT="o.csv",
        REPORT="r.html",
    ).results
    assert found["FSE_MEDIAN"] <= 1.26
    own = pd.read_csv(data / "floods/atlantic_peaks.csv").groupby("station_id").peak_m3s.median()
    pooled = pd.read_csv("o.csv").query("return_period == 2").set_index("station_id").flow_m3s
    assert np.median(abs(pooled / own - 1)) < 0.04


def test_reaches_and_sites_have_floods(qgis, sample, here):
    flows = pd.read_csv(sample / "daily_flow_m3s.csv").iloc[:730, :4]
    given = {
        "FLOWS": csv("f.csv", **flows),
        "PEAKS": sample / "annual_peaks.csv",
        "STREAM_AREA": 100,
    }
    gauges = {"GAUGES": sample / "gauges.gpkg", "ID_FIELD": "station_id"}
    outputs = {"OUTPUT": "r.gpkg", "MODEL": "m.basinwise", "REPORT": "r.html"}
    qgis.run(
        "riverflows", FLOW_DIRECTION=sample / "flow_direction.tif", **gauges, **given, **outputs
    )
    reaches = read_layer("r.gpkg")
    assert (
        (reaches.flood2_m3s < reaches.flood10_m3s)
        & (reaches.flood10_upper < reaches.flood100_upper)
    ).all()
    qgis.run(
        "siteflows",
        MODEL="m.basinwise",
        SITES=gauges["GAUGES"],
        ID_FIELD="station_id",
        OUTPUT="s.gpkg",
    )
    own = pd.read_csv(given["PEAKS"]).groupby("station_id").peak_m3s.median()
    assert np.median(abs(read_layer("s.gpkg").set_index("station_id").flood2_m3s / own - 1)) < 0.05


def test_no_station_is_lost_for_its_name(fit):
    names = ["Maxwell", "Mortimer", "Upper Mill", "Lower Weir"]
    wide = csv(water_year=YEARS, **dict.fromkeys(names, PEAKS))
    long = csv("l.csv", year=np.tile(YEARS, 4), river=np.repeat(names, 10), peak=np.tile(PEAKS, 4))
    for peaks in (wide, long):
        assert sorted(fit(PEAKS=peaks)[0].station_id) == sorted(names)


def test_a_peak_in_a_larger_unit_and_a_fit_below_the_record_are_named(fit, data):
    in_cfs = np.where(PEAKS.max() == PEAKS, PEAKS, PEAKS / CFS)
    assert "(2009) is far from the rest" in fit(PEAKS=csv(year=YEARS, peak_cfs=in_cfs))[1]
    bounded = next((data / "floods").rglob("nrfa_37017.AM"))
    assert "may be too low" in fit(PEAKS=bounded, RETURN_PERIODS="100,1000", METHOD="gev")[1]
    assert "may be too low" not in fit(PEAKS=csv(year=YEARS, peak=PEAKS))[1]


@pytest.mark.parametrize("is_monthly", [True, False])
def test_monthly_or_short_flows_give_rivers_without_floods(qgis, sample, here, is_monthly):
    flows = pd.read_csv(sample / "daily_flow_m3s.csv", index_col=0, parse_dates=True).iloc[:, :3]
    (flows.resample("MS").mean() if is_monthly else flows[:730]).to_csv("f.csv")
    given = {"FLOW_DIRECTION": sample / "flow_direction.tif", "GAUGES": sample / "gauges.gpkg"}
    log = qgis.run("riverflows", **given, FLOWS="f.csv", STREAM_AREA=100, OUTPUT="r.csv").log
    assert "The rivers have no floods" in log
    assert "flood2_m3s" not in pd.read_csv("r.csv")
