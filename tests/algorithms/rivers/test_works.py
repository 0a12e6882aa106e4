"""From a register of works to the map: read right or refused, and one value everywhere."""

import calendar
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.framework.styles import Q95_GONE, apply_style
from embedded import Refused
from files import coordinates, points, read_layer, write_layer
from qgis.core import QgsRenderContext, QgsVectorLayer

TAKE = 0.01
"""In m³/s, and less than the last town's river ever carries."""

US_GALLON, IMPERIAL_GALLON = 3.785411784e-3, 4.54609e-3


@pytest.fixture(scope="module")
def folder(qgis, sample, tmp_path_factory):
    """The rivers with the sample's works, and the flows at its towns."""
    folder = tmp_path_factory.mktemp("works")
    qgis.run(
        "riverflows",
        **terrain(sample),
        INFLUENCES=sample / "works.gpkg",
        INFLUENCE_TABLE=sample / "work_rates.csv",
        OUTPUT=folder / "rivers.gpkg",
        MODEL=folder / "m.basinwise",
        REPORT=folder / "rivers.html",
    )
    at_towns(qgis, sample, folder, folder / "used", REPORT=folder / "sites.html")
    return folder


def terrain(sample):
    gauges = {"GAUGES": sample / "gauges.gpkg", "FLOWS": sample / "daily_flow_m3s.csv"}
    return {"DEM": sample / "dem.tif", **gauges, "START_YEAR": 2016}


def at_towns(qgis, sample, folder, name, **more):
    outputs = {"OUTPUT": f"{name}.gpkg", "OUTPUT_FLOWS": f"{name}.csv"}
    sites = {"SITES": sample / "towns.gpkg", "ID_FIELD": "station_id"}
    qgis.run("siteflows", MODEL=folder / "m.basinwise", **sites, **outputs, **more)
    return results(name)


def results(name):
    flows = pd.read_csv(f"{name}.csv", parse_dates=["date"])
    series = flows.pivot(index="date", columns="station_id", values="flow_m3s")
    return read_layer(f"{name}.gpkg").set_index("station_id"), series


@pytest.fixture
def taken(qgis, sample, folder, here):
    """What works at the last town take from its flow, day by day."""
    town = coordinates(read_layer(sample / "towns.gpkg"))[-1]

    def run(fields, table=None, file="new.gpkg", shift=0):
        fields = {"influence_id": "New", "kind": "abstraction", **fields}
        count = max(map(np.size, fields.values()))
        columns = {
            name: own if isinstance(own, list) else [own] * count for name, own in fields.items()
        }
        write_layer(here / file, points([town + shift] * count), **columns)
        Path("rates.csv").write_text(table or "", encoding="utf-8")
        given = {"INFLUENCES": file, **({"INFLUENCE_TABLE": "rates.csv"} if table else {})}
        after = at_towns(qgis, sample, folder, "after", **given)[1]
        return (results(folder / "used")[1] - after).T04

    return run


@pytest.mark.parametrize(
    "fields",
    [
        {"flow_m3s": TAKE, "hands_off_m3s": None, "capacity_mcm": None},
        {"FLOW_LS": 1000 * TAKE, "kind": "Abstraction "},
        {"Rate (Ml/d)": "0,864", "kind": "Surface water withdrawal"},
        {"flow m³/day": 86_400 * TAKE, "flow_type": "licensed"},
        {"rate_mgd": 0.0864 * TAKE / US_GALLON},
        {"rate_imgd": 0.0864 * TAKE / IMPERIAL_GALLON},
        {"rate": 10, "units": "l/s", "start_date": "01.04.1998"},
    ],
)
def test_a_rate_is_read_in_the_unit_that_is_stated(taken, fields):
    assert taken(fields).median() == pytest.approx(TAKE, rel=0.01)


@pytest.mark.parametrize(
    ("file", "fields"),
    [
        ("new.gpkg", {"CAPACITY_ML": 50_000, "Release (l/s)": 20}),
        ("new.shp", {"capacity_m": 50, "release_m3": 0.02}),
    ],
)
def test_a_large_dam_lets_only_its_release_go_in_a_drought(taken, folder, file, fields):
    held = taken({"kind": "Dam", "flow_m3s": 2, **fields}, file=file)
    left = results(folder / "used")[1].T04 - held
    assert left.min() == pytest.approx(0.02, abs=1e-4)


def test_months_may_be_named_and_amounts_be_monthly(taken):
    rows = [f"new;{name};{25_920 * (name == 'Jun')}" for name in calendar.month_abbr[1:]]
    take = taken({"flow_m3s": None}, "\n".join(["Influence ID;Month;Flow (m3/month)", *rows]))
    by_month = take.groupby(take.index.month).median()
    assert by_month.tolist() == pytest.approx([0] * 5 + [TAKE] + [0] * 6, abs=1e-4)


def test_dated_rates_hold_in_their_own_months(taken):
    table = "influence_id,year,month,flow_ls\nNew,2018,1,20\nNEW,2018,2,0\n"
    take = taken({"flow_m3s": TAKE}, table)
    months = [take.loc[f"2018-0{month}"].median() for month in (1, 2, 3)]
    assert months == pytest.approx([0.02, 0, TAKE], abs=1e-4)


MONTHS = "influence_id,month,flow_m3s\n"


@pytest.mark.parametrize(
    ("fields", "table", "cause"),
    [
        ({"flow_m3s": [TAKE, None], "influence_id": ["A", "B"]}, None, "has no rate for B"),
        ({"flow_m3s": TAKE, "influence_id": ["a", "A"]}, None, "A, a more than once"),
        ({"flow_m3s": TAKE, "kind": "borehole"}, None, "unknown kind 'borehole' for New"),
        ({"flow_m3s": TAKE, "kind": "dam"}, None, "no capacity for New"),
        ({"flow_m3s": -TAKE}, None, "negative 'flow_m3s' for New"),
        ({"flow": TAKE}, None, "no known unit of 'flow'"),
        ({"flow_ml": TAKE}, None, "no known unit of 'flow_ml'"),
        ({"flow_m3s": TAKE, "flow_ls": 20}, None, "each could be the flow_m3s"),
        ({"flow_ls": 10, "hands_off_": 5}, None, "no known unit of 'hands_off_'"),
        ({"flow_m3s": TAKE, "hof_m3s": ["1", "Q95"], "influence_id": [1, 2]}, None, "no number"),
        ({"flow_m3s": 5000}, None, "New is larger than the river there ever carries"),
        ({"flow_m3s": TAKE, "basin_km2": 9000}, None, "New of 'new' .* wrong river"),
        ({"flow_m3s": TAKE, "influence_id": "Canal"}, None, "Two influences are called 'Canal'"),
        ({"flow_m3s": TAKE}, f"{MONTHS}New,7,1\n", "no rate for New in January"),
        ({"flow_m3s": TAKE}, f"{MONTHS}New,7,\nNew,8,1\n", "no rate for New in July"),
        ({"flow_m3s": TAKE}, f"{MONTHS}New,7,1\nNew,July,2\n", "two rates for New in July"),
        ({"flow_m3s": TAKE}, f"{MONTHS}New,13,1\n", "without a valid month or date"),
        ({"flow_m3s": TAKE}, f"{MONTHS}Old,1,1\n", "No influence_id of"),
    ],
)
def test_a_faulty_register_is_refused_with_its_cause(taken, fields, table, cause):
    with pytest.raises(Refused, match=cause):
        taken(fields, table)


def test_a_work_on_the_wrong_river_stops_the_fit(qgis, sample, here):
    town = points(coordinates(read_layer(sample / "towns.gpkg"))[:1])
    fields = {"influence_id": ["A"], "kind": ["take"], "flow_ls": [1], "basin_km2": [90_000]}
    write_layer(here / "w.gpkg", town, **fields)
    with pytest.raises(Refused, match=r"wrong river.* for A;"):
        qgis.run("riverflows", **terrain(sample), INFLUENCES="w.gpkg", OUTPUT="r.gpkg")


def test_a_discharge_above_the_mean_flow_is_named(qgis, sample, here):
    towns = points(coordinates(read_layer(sample / "towns.gpkg"))[:2])
    write_layer(here / "w.gpkg", towns, id=["A", "B"], kind=["effluent"] * 2, flow_m3s=[0.04, 40])
    given = {"MODEL": sample / "rivers.basinwise", "SITES": "w.gpkg", "ID_FIELD": "id"}
    run = qgis.run("siteflows", **given, INFLUENCES="w.gpkg", OUTPUT="s.csv")
    assert "The rate of B is above the mean flow" in run.log


def test_an_ended_take_that_outweighs_its_gauge_is_named(qgis, sample, folder, here):
    gauges = read_layer(sample / "gauges.gpkg")
    flows = pd.read_csv(sample / "daily_flow_m3s.csv")
    station = gauges.station_id[0]
    fields = {"id": ["Mill"], "kind": ["take"], "flow_m3s": [2 * flows[station].mean()]}
    write_layer(here / "w.gpkg", points(coordinates(gauges)[:1]), **fields, last_year=[2024])
    run = qgis.run("riverflows", **terrain(sample), INFLUENCES="w.gpkg", OUTPUT="r.csv")
    assert "the water put back for Mill (at " in run.log
    assert "water put back" not in (folder / "rivers.html").read_text("utf-8")


def test_one_quantity_has_one_value(qgis, sample, folder, here):
    sites, used = results(folder / "used")
    same_sites, natural = at_towns(qgis, sample, folder, "natural", NATURAL=True)
    qgis.run("abstraction", FLOWS=folder / "used.csv", OUTPUT="licence.csv")
    hands_off = pd.read_csv("licence.csv").hands_off_m3s
    assert hands_off.tolist() == pytest.approx(sites.q95_m3s.tolist(), rel=1e-4, abs=1e-6)
    assert same_sites.q95_m3s.tolist() == sites.q95_m3s.tolist()
    assert used.mean().tolist() == pytest.approx(sites.mean_m3s.tolist(), rel=1e-3)
    assert natural.mean().tolist() == pytest.approx(sites.natural_mean_m3s.tolist(), rel=1e-3)
    change = 100 * (sites.q95_m3s / sites.natural_q95_m3s - 1)
    assert sites.q95_change_percent.tolist() == pytest.approx(change.tolist())
    assert f"Q95 is {abs(change.T03):.0f} % below" in (folder / "sites.html").read_text("utf-8")

    reaches = read_layer(folder / "rivers.gpkg")
    reaches = reaches[reaches.works_above > 0]
    ends = [line.GetPoints()[-2][:2] for line in reaches.dropna(subset=["next_id"])["shape"]]
    write_layer(here / "ends.gpkg", points(ends), station_id=range(len(ends)))
    at_ends = {"SITES": "ends.gpkg", "ID_FIELD": "station_id", "OUTPUT": "ends.csv"}
    qgis.run("siteflows", MODEL=folder / "m.basinwise", **at_ends)
    found = pd.read_csv("ends.csv")
    for field in ("mean_m3s", "mean_lower", "q95_m3s", "q95_upper", "natural_q95_m3s"):
        own = reaches.set_index("reach_id")[field][found.reach_id]
        assert found[field].tolist() == pytest.approx(own.tolist(), rel=1e-5, abs=1e-7)


def test_floods_say_where_a_reservoir_lies_upstream(folder):
    sites = results(folder / "used")[0]
    assert sites.flood_ignores.fillna("").tolist() == ["", "High Dam", "High Dam", "High Dam"]
    assert sites.works_above.tolist() == [1, 1, 2, 4]
    assert (folder / "sites.html").read_text("utf-8").count("not routed through") == 3


def test_every_reach_has_a_colour_for_its_change_in_q95(folder):
    layer = QgsVectorLayer(str(folder / "rivers.gpkg"))
    apply_style(layer, Q95_GONE)
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    labels = {own.symbol().color().name(): own.label() for own in renderer.ranges()}
    shown = {}
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        colour = renderer.symbolForFeature(feature, context).color().name()
        shown[feature["q95_change_percent"]] = labels[colour]
    renderer.stopRender(context)
    assert shown[0] == "Within 10 % of natural"
    assert shown[min(shown)] == "Over half of Q95 is gone"
