"""The same basins give the same water, whatever the unit of their fields."""

import numpy as np
import pytest
from embedded import Refused
from files import Image, box, points, read_layer, write_layer, write_raster

X, Y = 500_000, 5_200_000
SIDES = np.array([3.0, 12, 5, 9, 4, 14, 7, 10])
KM2 = SIDES**2 / 0.9996**2
SHAPES = [box(X + 15e3 * n, Y, X + 15e3 * n + 1e3 * s, Y + 1e3 * s) for n, s in enumerate(SIDES)]
RUNOFF = np.array([300.0, 340, 390, 420, 410, 460, 500, 550])
RAIN = np.array([900.0, 950, 1010, 1050, 1060, 1100, 1130, 1200])
PET = np.full(8, 700.0)
FLOW = RUNOFF * KM2 / 31_557.6
METRIC = {"runoff_mm": RUNOFF, "p_mm": RAIN, "pet_mm": PET}
METHODS = ["budyko", "topkriging", "coupledrunoff"]


def estimated(qgis, here, method, fields, **given):
    """One target of 100 km², whose climate is that of the fourth basin."""
    number = len(list(here.glob("g*.gpkg")))
    climate = {name: values[3:4] for name, values in fields.items() if name[0] in "pP"}
    target = box(X + 4e4, Y + 2e4, X + 5e4, Y + 3e4)
    given["TARGETS"] = write_layer(here / f"t{number}.gpkg", [target], name=["t"], **climate)
    given["GAUGED"] = write_layer(here / f"g{number}.gpkg", SHAPES, id=list("abcdefgh"), **fields)
    qgis.run(method, **given, OUTPUT="o.gpkg")
    return read_layer("o.gpkg").iloc[0]


@pytest.mark.parametrize("method", METHODS)
def test_runoff_is_estimated_in_its_own_unit_and_the_flow_is_the_same(qgis, here, method):
    right = estimated(qgis, here, method, METRIC)
    for name, values, estimate in [
        ("q_ls_km2", RUNOFF / 31.5576, right.estimate / 31.5576),
        ("runoff_in", RUNOFF / 25.4, right.estimate / 25.4),
        ("q_mm_d", RUNOFF / 365.25, right.estimate / 365.25),
        ("q_summer_m3s", FLOW, right.flow_m3s),
        ("volume_hm3", RUNOFF * KM2 / 1000, right.flow_m3s * 31.5576),
    ]:
        fields = {name: values, "p_mm": RAIN, "pet_mm": PET}
        found = estimated(qgis, here, method, fields, RUNOFF_FIELD=name, VALIDATION="v.gpkg")
        assert found.flow_m3s == pytest.approx(right.flow_m3s, rel=2e-3), name
        assert found.estimate == pytest.approx(estimate, rel=2e-3), name
        assert read_layer("v.gpkg").observed.tolist() == pytest.approx(values)


def test_a_surface_has_the_unit_of_the_field(qgis, here):
    fields = {"runoff_in": RUNOFF / 25.4, "p_mm": RAIN, "pet_mm": PET}
    estimated(qgis, here, "coupledrunoff", fields, SURFACE="s.tif", CELL_SIZE=5000, REPORT="r.html")
    assert Image("s.tif").unit == "in/year"
    assert 300 / 25.4 < np.nanmean(Image("s.tif").values) < 550 / 25.4


@pytest.mark.parametrize(
    "fields",
    [
        {"runoff_mm": RUNOFF, "p_mm_day": RAIN / 365.25, "pet_mm_day": PET / 365.25},
        {"runoff_mm": RUNOFF, "P_IN": RAIN / 25.4, "PET_IN": PET / 25.4},
        {"runoff_mm": RUNOFF, "p_mm": RAIN / 365.25, "pet_mm": PET / 365.25},
        {name: values / 365.25 for name, values in METRIC.items()},
        {name: values / 12 for name, values in METRIC.items()},
    ],
)
def test_a_climate_is_converted_by_its_name_or_its_size(qgis, here, fields):
    right = estimated(qgis, here, "budyko", METRIC).flow_m3s
    assert estimated(qgis, here, "budyko", fields).flow_m3s == pytest.approx(right)


@pytest.mark.parametrize(
    ("method", "fields", "cause"),
    [
        ("budyko", {"runoff": RUNOFF / 31.5576, "p_mm": RAIN, "pet_mm": PET}, "could be in in"),
        ("budyko", {"runoff_mm": RUNOFF, "p": RAIN / 365, "pet": PET / 365}, "could be in mm/day"),
        ("topkriging", {"runoff": 35 * FLOW}, "as a flow does"),
    ],
)
def test_two_readings_are_refused(qgis, here, method, fields, cause):
    with pytest.raises(Refused, match=cause):
        estimated(qgis, here, method, fields)


def test_a_raster_of_daily_means_without_a_unit_is_refused(qgis, here):
    raster = write_raster(here / "p.tif", np.full((2, 2), 2.8), (X, 1e5, 0, Y + 1e5, 0, -1e5))
    with pytest.raises(Refused, match=r"2\.8 mm of precipitation a year"):
        estimated(qgis, here, "budyko", METRIC, P_RASTER=raster)


def test_a_row_of_units_converts(qgis, here):
    rows = [f"{q / 25.4},{p / 365.25},700,{a / 2.589988}" for q, p, a in zip(RUNOFF, RAIN, KM2)]
    (here / "g.csv").write_text("\n".join(["runoff,p,pet_mm,area", "in,mm/d,mm,mi2", *rows]))
    qgis.run("budyko", GAUGED="g.csv", TARGETS="g.csv", OUTPUT="c.gpkg")
    depth = read_layer("c.gpkg").flow_m3s[3] * 31_557.6 / KM2[3]
    assert depth == pytest.approx(estimated(qgis, here, "budyko", METRIC).estimate, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_regulated_basins_and_gauges_are_left_out(qgis, here, method):
    is_diverted = np.arange(8) == 3
    marks, left = is_diverted.astype(int).tolist(), np.where(is_diverted, 0.3, 1)
    right = estimated(qgis, here, method, {**METRIC, "runoff_mm": np.where(marks, np.nan, RUNOFF)})
    marked = {**METRIC, "runoff_mm": left * RUNOFF, "regulated": marks}
    assert estimated(qgis, here, method, marked).estimate == pytest.approx(right.estimate)
    gauges = write_layer(
        here / "outlets.gpkg",
        points([(X, Y)] * 8),
        id=list("abcdefgh"),
        flow_cfs=left * FLOW / 0.3048**3,
        regulated=marks,
    )
    found = estimated(qgis, here, method, {"p_mm": RAIN, "pet_mm": PET}, GAUGES=gauges)
    assert found.estimate == pytest.approx(right.estimate, rel=2e-3)
