"""With only the required inputs: units, repeated stations and the order of rows."""

import numpy as np
import pandas as pd
import pytest
from cases import depth_layer
from embedded import Refused
from files import box, points, read_layer, write_layer

X, Y = 450_000, 5_200_000
XY = np.random.default_rng(0).uniform(0, 1e5, (12, 2)) + (X, Y)
DEPTH = np.random.default_rng(1).lognormal(3, 0.3, (12, 12)) * np.exp((XY[:, 0] - X) / 1e5)
MONTH, STATION = np.indices(DEPTH.shape).reshape(2, -1)
DAYS = pd.date_range("2000-01-01", periods=12, freq="MS").days_in_month.to_numpy()[MONTH]


def stability(qgis, layer, **given):
    found = qgis.run("yieldstability", INPUT=layer, **given, OUTPUT="s.csv").results
    return found["YIELD_KM3"], found["RANGE_PERCENT"]


def records(path, rows=..., **fields):
    fields.update(year=0 * MONTH + 2000, month=MONTH + 1, area_km2=100.0 + 50 * STATION)
    columns = {name: values[rows] for name, values in fields.items()}
    return write_layer(path, points(XY[STATION][rows]), **columns)


def test_stability_is_that_of_the_water_yields_own_total(qgis, here):
    layer = depth_layer(here / "d.gpkg", XY, DEPTH)
    total = qgis.run("wateryield", INPUT=layer, OUTPUT="y.tif").results["YIELD_KM3"]
    km3, percent = stability(qgis, layer)
    assert km3 == pytest.approx(total)
    assert 0 < percent < 100 * np.ptp(DEPTH.sum(axis=0)) / DEPTH.sum(axis=0).mean()


def test_units_repeats_and_order_change_neither_the_yield_nor_its_range(qgis, here):
    mm, quick = DEPTH.ravel(), {"CELL_SIZE": 20_000, "REPEATS": 5}
    right = stability(qgis, records(here / "mm.gpkg", runoff_mm=mm), **quick)
    shuffled = np.random.default_rng(2).permutation(np.r_[:144, np.flatnonzero(STATION < 3)])
    for layer in [
        records(here / "repeats.gpkg", shuffled, runoff_mm=mm),
        records(here / "in.gpkg", runoff_in=mm / 25.4),
        records(here / "day.gpkg", q_mm_day=mm / DAYS),
        records(here / "flow.gpkg", q_m3s=mm * (100 + 50 * STATION) / 86.4 / DAYS),
    ]:
        assert stability(qgis, layer, **quick) == pytest.approx(right, rel=1e-4), layer.name


def test_depths_that_no_region_yields_are_refused(qgis, here):
    with pytest.raises(Refused, match="no region yields"):
        stability(qgis, records(here / "d.gpkg", runoff_mm=100 * DEPTH.ravel()))


@pytest.mark.parametrize("rows", [[0, 1, 2], [2, 0, 1, 0]], ids=["once", "repeated"])
def test_square_miles_that_the_basins_show_give_333_mm(qgis, here, rows):
    sides = np.array([10.0, 15, 20])
    ids, wests = np.array(["a", "b", "c"])[rows], X + 3e4 * np.arange(3)
    shapes = [box(wests[n], Y, wests[n] + 1e3 * sides[n], Y + 1e3 * sides[n]) for n in rows]
    outlets = points([(wests[n], Y) for n in rows])
    flows = dict(zip("abc", 333 * sides**2 / (86.4 * 365)))
    pd.DataFrame(flows, pd.date_range("2001-01-01", "2001-12-31", name="date")).to_csv("f.csv")
    qgis.run(
        "runoffdepth",
        STATIONS=write_layer(here / "s.gpkg", outlets, id=ids, area=sides[rows] ** 2 / 2.589988),
        ID_FIELD="id",
        FLOWS="f.csv",
        BASINS=write_layer(here / "b.gpkg", shapes, id=ids),
        OUTPUT="d.gpkg",
    )
    yearly_mm = read_layer("d.gpkg").groupby("station_id").runoff_mm.sum()
    assert yearly_mm.tolist() == pytest.approx([333] * 3)
