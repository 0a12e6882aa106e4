"""`ungaugedflows` in QGIS, on real regions and on bad input."""

import re

import numpy as np
import pandas as pd
import pytest
from embedded import Refused
from files import polygon, read_layer, write_layer
from river_accuracy import report_row
from rivers import awkward_network, region

BASINS, KM2, DATES, FLOW = region(16)
IDS = [f"{number:03d}" for number in range(16)]


@pytest.mark.parametrize(
    ("place", "nse", "kge"), [("great-lakes", 0.78, 0.75), ("east-austria", 0.72, 0.71)]
)
def test_real_regions(qgis, data, here, place, nse, kge):
    layer = f"{data / place}/basins.gpkg" + "|layername=basins" * (place == "east-austria")
    given = {"FLOWS": data / place / "daily_flow_m3s.csv", "ID_FIELD": "station_id"}
    found = qgis.run(
        "ungaugedflows", GAUGED=layer, **given, VALIDATION="v.csv", REPORT="r.html"
    ).results
    assert found["NSE"] >= nse
    assert found["KGE"] >= kge
    assert 0.92 <= found["COVERAGE"] <= 0.97
    assert pd.read_csv("v.csv").coverage.quantile(0.1) >= 0.85
    page = (here / "r.html").read_text()
    assert all(88 <= report_row(page, name)[1] <= 99 for name in ("Mean flow", "Q95"))
    assert place == "great-lakes" or report_row(page, "Q95")[0] <= 20


@pytest.fixture
def estimate(qgis, here):
    def run(flow=FLOW, ids=IDS[:12], per_km2=1000, **more):
        pd.DataFrame(flow[:, :12], pd.Index(DATES.astype(str), name="date"), IDS[:12]).to_csv(
            "f.csv"
        )
        shapes = [polygon(basin) for basin in BASINS]
        (here / "g.gpkg").unlink(missing_ok=True)
        gauged = write_layer(
            here / "g.gpkg", shapes[: len(ids)], id=ids, size=per_km2 * KM2[: len(ids)]
        )
        if not (here / "t.gpkg").exists():
            write_layer(here / "t.gpkg", shapes[11:], name=list("abcde"), mean_m3s=[9.0] * 5)
        return qgis.run(
            "ungaugedflows", GAUGED=gauged, ID_FIELD="id", FLOWS="f.csv", TARGETS="t.gpkg", **more
        )

    return run


def test_the_series_runs_on_to_a_shortage_risk(qgis, estimate, here):
    estimate(OUTPUT="o.gpkg", STATISTICS="s.gpkg", REPORT="r.html")
    targets, series = read_layer("s.gpkg"), read_layer("o.gpkg")
    assert (targets.station_id.tolist(), targets.mean_m3s_input[0]) == (list("abcde"), 9)
    means = series.groupby("station_id").flow_m3s.mean()
    assert means.to_numpy() == pytest.approx(targets.mean_m3s, rel=1e-5)
    assert series.flow_m3s[series.station_id == "a"].to_numpy() == pytest.approx(
        FLOW[:, 11], rel=1e-5
    )
    assert "011 (100%, 0 km)" in (here / "r.html").read_text()
    qgis.run(
        "fitstreamflow", FLOWS="o.gpkg", STATIONS="s.gpkg", ID_FIELD="station_id", OUTPUT="m.json"
    )
    qgis.run("simulatestreamflow", MODEL="m.json", YEARS=40, OUTPUT="sim.csv")
    fields = {"ID_FIELD": "name", "INTAKE_FIELD": "station_id", "PRIORITY_FIELD": "fid"}
    demand = {"DEMAND": "s.gpkg", "DEMAND_FIELD": "q50_m3s", "DEMAND_UNIT": "m3/s"}
    risk = qgis.run("shortagerisk", FLOWS="sim.csv", **fields, **demand, OUTPUT="k.csv").results[
        "RISK"
    ]
    day = pd.to_datetime(series.date).dt
    is_low = series.flow_m3s < series.groupby("station_id").flow_m3s.transform("median")
    periods = [series.station_id, day.year, day.month, np.minimum((day.day - 1) // 10, 2)]
    assert risk == pytest.approx(is_low.groupby(periods).any().mean(), abs=0.05)


def test_a_faulty_gauge_is_named_and_can_be_left_out(estimate):
    flow = FLOW * np.where(np.arange(16) == 4, 35.3, 1)
    with pytest.raises(Refused, match="004 .* more runoff than a basin"):
        estimate(flow)
    named = estimate(flow, FLOW_UNIT="m3/s")
    assert re.search(r"regulated or faulty: 004 \(its mean flow is \d\d", named.log)
    by_hand = estimate(flow, EXCLUDE="4")
    by_rule = estimate(flow, FLOW_UNIT="m3/s", EXCLUDE_MISFITS=True)
    assert by_hand.results["NSE"] == by_rule.results["NSE"] > named.results["NSE"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"ids": list("uvwxyz")}, "No station of 'f.csv' .such as '000'.*such as 'u'"),
        ({"EXCLUDE": "004, nobody"}, "names nobody"),
        ({"AREA_FIELD": "size"}, "give areas in km²"),
    ],
)
def test_refusals(estimate, more, message):
    with pytest.raises(Refused, match=message):
        estimate(**more)


def test_the_polygons_show_the_unit_of_an_area_field(estimate):
    in_km2 = estimate(per_km2=1, AREA_FIELD="size").results["NSE"]
    in_miles = estimate(per_km2=1 / 1.609344**2, AREA_FIELD="size")
    assert "read as square miles (12 of 12" in in_miles.log
    assert in_miles.results["NSE"] == pytest.approx(in_km2)


def table_of(flow, dates, ids):
    pd.DataFrame(flow, pd.Index(dates.astype(str), name="date"), ids).to_csv("f.csv")
    return "f.csv"


@pytest.mark.parametrize("seed", range(8))
def test_an_awkward_network_gets_its_report(qgis, here, seed):
    basins, dates, flow, regulated, sites = awkward_network(seed)
    ids = IDS[: len(basins)]
    write_layer(
        here / "g.gpkg", list(map(polygon, basins)), id=ids, regulated=regulated.astype(int)
    )
    write_layer(here / "t.gpkg", list(map(polygon, sites)), id=list("abc"))
    given = {"GAUGED": "g.gpkg", "ID_FIELD": "id", "FLOWS": table_of(flow, dates, ids)}
    qgis.run("ungaugedflows", **given, TARGETS="t.gpkg", STATISTICS="s.gpkg", REPORT="r.html")
    found = read_layer("s.gpkg")
    assert (found.mean_upper / found.mean_lower).between(1, 200).all()
    assert not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", (here / "r.html").read_text()))


def test_the_field_regulated_monthly_visits_and_lakes_are_used(qgis, here):
    flow = FLOW.copy()
    flow[(DATES.astype("M8[M]") + np.timedelta64(14, "D") != DATES) | (DATES[365] < DATES), 1] = (
        np.nan
    )
    shapes = list(map(polygon, BASINS))
    write_layer(here / "g.gpkg", shapes, id=IDS, regulated=["yes"] + ["no"] * 15)
    write_layer(here / "l.gpkg", [polygon(BASINS[2])], id=["lake"])
    given = {"GAUGED": "g.gpkg", "ID_FIELD": "id", "FLOWS": table_of(flow, DATES, IDS)}
    outputs = {"STATISTICS": "s.gpkg", "VALIDATION": "v.csv"}
    plain = qgis.run("ungaugedflows", **given, TARGETS="g.gpkg", **outputs)
    assert pd.read_csv("v.csv").role[:3].tolist() == ["regulated", "spot", "natural"]
    assert read_layer("s.gpkg").flow_type[:2].tolist() == ["influenced", "natural"]
    assert qgis.run("ungaugedflows", **given, LAKES="l.gpkg").results["NSE"] != plain.results["NSE"]
