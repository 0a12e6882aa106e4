from pathlib import Path

import numpy as np
import pytest
from basinwise.algorithms.downscaling.quantities import quantity_named
from embedded import Refused
from files import Image, box, read_layer, write_layer, write_raster
from osgeo import gdal

X, Y = 500_000, 5_200_000
HEIGHT = np.random.default_rng(0).uniform(0, 1500, (20, 20)) + np.linspace(0, 2500, 20)
CELSIUS = 12 - 0.0065 * HEIGHT


def grid(name, values, km, unit="", **more):
    path = write_raster(Path(f"{name}.tif"), values, (X, km * 1e3, 0, Y, 0, -km * 1e3), **more)
    file = gdal.Open(str(path), gdal.GA_Update)
    for band in range(file.RasterCount):
        file.GetRasterBand(band + 1).SetUnitType(unit)
    return path.resolve()


def strips(name, *spans, depth=10, **fields):
    shapes = [box(X + a * 1e3, Y - depth * 1e3, X + b * 1e3, Y) for a, b in spans]
    return write_layer(Path(f"{name}.gpkg").resolve(), shapes, **fields)


def coarse(fine):
    return fine.reshape(4, 5, 4, 5).mean(axis=(1, 3))


def on_polygons(qgis, algorithm="arealinterpolation", field="band_1", **given):
    qgis.run(algorithm, **given, OUTPUT_VECTOR="o.gpkg")
    return read_layer("o.gpkg")[field].values


def on_cells(qgis, algorithm, **given):
    run = qgis.run(algorithm, **given, OUTPUT_RASTER="o.tif")
    return Image("o.tif").values, run


@pytest.mark.parametrize("others", [[], [(2, 10)], [(0, 2), (0, 10), (1, 5)]])
@pytest.mark.parametrize(("unit", "expected"), [("mm", 1000), ("m3", 200)])
def test_a_basin_follows_the_rain_whatever_the_other_targets(qgis, here, others, unit, expected):
    found = on_polygons(
        qgis,
        SOURCE=grid("s", [[400]], 10, unit),
        TARGET=strips("t", (0, 2), *others),
        ANCILLARY=grid("rain", np.tile([2000, 500, 500, 500, 500], (5, 1)), 2),
    )
    assert found[0] == pytest.approx(expected)


def test_borders_within_a_cell_of_the_ancillary_are_exact(qgis, here):
    found = on_polygons(
        qgis,
        field="v",
        SOURCE=strips("s", (0, 15), (15, 30), v=[40.0, 100.0]),
        TARGET=strips("t", (10, 15), (14, 16), (0, 15)),
        ANCILLARY=grid("w", [[1, 2, 4]], 10),
    )
    assert found == pytest.approx([60, 60, 40])


@pytest.mark.parametrize(
    "options",
    [
        {"SMOOTH": True},
        {"algorithm": "dasymetricmodel"},
        {"algorithm": "dasymetricmodel", "MODEL": "quadratic", "SMOOTH": True},
        {"algorithm": "dasymetricmodel", "KIND": "extensive"},
    ],
)
def test_models_and_smoothing_ignore_the_other_targets(qgis, here, options):
    given = {"SOURCE": grid("s", coarse(HEIGHT**2 / 1e4), 5), **options}
    if "algorithm" in options:
        given["STATIC"] = [grid("height", HEIGHT, 1)]
    alone = on_polygons(qgis, **given, TARGET=strips("a", (0, 1.5), depth=3))
    among = on_polygons(qgis, **given, TARGET=strips("b", (0, 1.5), (0, 4), (9, 20), depth=3))
    assert alone[0] == pytest.approx(among[0], rel=1e-9)
    assert among[0] != pytest.approx(among[1], rel=0.01)


def test_smoothing_in_degrees_ignores_the_other_targets(qgis, here):
    def in_degrees(name, values, size):
        return write_raster(here / name, values, (10, size, 0, 50, 0, -size), 4326)

    given = {
        "SOURCE": in_degrees("s.tif", coarse(HEIGHT**2 / 1e4), 2.5),
        "ANCILLARY": in_degrees("w.tif", HEIGHT[:18, :17], 0.5),
        "SMOOTH": True,
    }
    shapes = [box(15, 44, 16, 45), box(17.6, 41.2, 18.4, 42)]
    alone = on_polygons(qgis, **given, TARGET=write_layer(here / "a.gpkg", shapes[:1], 4326))
    among = on_polygons(qgis, **given, TARGET=write_layer(here / "b.gpkg", shapes, 4326))
    assert alone[0] == pytest.approx(among[0], rel=1e-5)


def test_nested_and_repeated_polygons_count_their_land_once(qgis, here):
    source = strips("s", (0, 10), (0, 10), population=[100.0, 100.0])
    targets = strips("t", (0, 5), (0, 5), (0, 2))
    run = qgis.run("arealinterpolation", SOURCE=source, TARGET=targets, OUTPUT_VECTOR="o.gpkg")
    assert read_layer("o.gpkg").population.values == pytest.approx([50, 50, 20])
    assert run.results["UNCOVERED_SHARE"] == pytest.approx(0.5)
    given = {"field": "population", "SOURCE": source}
    for more in ({}, {"ANCILLARY": grid("w", [[1]], 10)}):
        kept = on_polygons(qgis, **given, **more, TARGET=targets, KEEP_TOTAL=True)
        assert kept == pytest.approx([100, 100, 40])
    homes = strips("h", (0, 2), (0, 2), (2, 10), households=[3.0, 3.0, 1.0])
    found = on_polygons(qgis, **given, TARGET=homes, ANCILLARY_FIELD="households")
    assert found == pytest.approx([75, 75, 25])


def test_the_order_of_the_sources_does_not_change_the_score(qgis, here):
    values, scores = np.random.default_rng(1).gamma(9, 9, 20), []
    for name, order in (("a", np.arange(20)), ("b", np.arange(20)[::-1])):
        source = strips(name, *[(x, x + 1) for x in order], v=values[order])
        height = grid("height", HEIGHT, 1)
        run = on_cells(qgis, "dasymetricmodel", SOURCE=source, TARGET=height, STATIC=[height])[1]
        scores.append(run.results["TEST_KGE"])
    assert scores[0] == pytest.approx(scores[1])


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(("offset", "unit"), [(0, ""), (273.15, "K"), (11, "degC")])
def test_a_lapse_rate_is_exact_on_any_scale(qgis, here, smooth, offset, unit):
    height, truth = grid("height", HEIGHT, 1), CELSIUS + offset
    given = {"SOURCE": grid("s", coarse(truth), 5, unit), "TARGET": height, "SMOOTH": smooth}
    found, run = on_cells(qgis, "dasymetricmodel", **given, STATIC=[height])
    assert found == pytest.approx(truth, abs=1e-6)
    assert (run.results["TEST_KGE"], run.results["MASS_ERROR"]) == pytest.approx((1, 0), abs=1e-6)
    found, _ = on_cells(qgis, "arealinterpolation", **given, ANCILLARY=height)
    assert found == pytest.approx(truth, abs=1e-6)


def test_the_papers_scaling_stays_and_is_scored_as_it_shifts(qgis, here):
    height = grid("height", HEIGHT, 1)
    given = {"SOURCE": grid("s", coarse(CELSIUS), 5), "TARGET": height, "STATIC": [height]}
    found, run = on_cells(qgis, "dasymetricmodel", **given, CORRECTION="scaling")
    assert found.flat[HEIGHT.argmax()] == pytest.approx(0)
    assert run.results["TEST_KGE"] < 0.5


def test_a_signed_ancillary(qgis, here):
    melt, heat = 100 + 4 * CELSIUS, grid("w", CELSIUS, 1)
    given = {"SOURCE": grid("s", coarse(melt), 5), "ANCILLARY": heat}
    assert on_cells(qgis, "arealinterpolation", **given, TARGET=heat)[0] == pytest.approx(melt)
    basin = strips("t", (0, 2), depth=3)
    assert on_polygons(qgis, **given, TARGET=basin) == pytest.approx(melt[:3, :2].mean())


def test_one_signed_source_needs_an_ancillary_of_its_own_quantity(qgis, here):
    given = {"SOURCE": grid("s", [[-5]], 2, "degC"), "TARGET": grid("t", [[270, 274]], 1, "K")}
    found, _ = on_cells(qgis, "arealinterpolation", **given, ANCILLARY=given["TARGET"])
    assert found.ravel() == pytest.approx([-7, -3])
    given["ANCILLARY"] = grid("w", [[0, 2]], 1)
    with pytest.raises(Refused, match="too few sources"):
        on_cells(qgis, "arealinterpolation", **given)
    found, _ = on_cells(qgis, "arealinterpolation", **given, CORRECTION="adding")
    assert found.ravel() == pytest.approx([-6, -4])


def test_names_of_totals_and_of_means():
    totals = "population POP2020 TotalPop demand_m3 demand_mcm flow_m3s volume irrigated_ha"
    means = (
        "runoff_mm demand_mm pop_density pop_km2 people_per_km2 q_ls_km2 demand_m3_ha temp_c "
        "demand_m3_per_capita urban_pct curve_number elevation v building_height household_size "
        "field_capacity specific_discharge groundwater_heads number_of_wet_days "
        "cn_number strahler_number"
    )
    assert [name for name in f"{totals} {means}".split() if quantity_named(name).extensive] == (
        totals.split()
    )
    units = ["m3", "m3 s-1", "persons", "kg s-1"]
    units += ["mm", "m3/m3", "m3 m-3", "persons/km2", "kg m-2 s-1", "m"]
    assert [unit for unit in units if quantity_named("v", unit).extensive] == units[:4]


@pytest.mark.parametrize(
    "unit", ["persons km-2", "people km^-2", "persons km⁻²", "kg m**-3", "kg C m-2 s-1", "kWh.m-2"]
)
def test_a_negative_power_of_length_is_a_density(unit):
    assert not quantity_named("population", unit).extensive
    assert not quantity_named(f"population ({unit})").extensive


def test_names_of_values_with_a_sign():
    names = ["temp", "tmax", "rain_anomaly", "temp_runoff", "net_demand", "runoff_mm"]
    assert [name for name in names if quantity_named(name).signed] == names[:3]


@pytest.mark.parametrize("algorithm", ["arealinterpolation", "dasymetricmodel"])
def test_each_field_keeps_its_sum_or_its_mean(qgis, here, algorithm):
    fields = {"population": [800.0] * 5, "rain_mm": [600.0] * 5, "demand_m3": [40.0] * 5}
    source = strips("s", *[(x, x + 4) for x in range(0, 20, 4)], **fields)
    given = {"SOURCE": source, "TARGET": strips("t", (0, 1)), "OUTPUT_VECTOR": "o.gpkg"}
    if algorithm == "dasymetricmodel":
        given["STATIC"] = [grid("height", HEIGHT, 1)]
    run = qgis.run(algorithm, **given)
    assert read_layer("o.gpkg")[list(fields)].values[0] == pytest.approx([200, 600, 10])
    assert "the sum is kept: 'population', 'demand_m3'" in run.log
    qgis.run(algorithm, **given, KIND="intensive")
    assert read_layer("o.gpkg").population[0] == pytest.approx(800)


def test_a_raster_of_volumes_keeps_its_sum(qgis, here):
    source, target = grid("s", [[50]], 5, "m³"), grid("t", np.full((5, 5), 2), 1, "m3")
    found, _ = on_cells(qgis, "arealinterpolation", SOURCE=source, TARGET=target)
    assert found == pytest.approx(np.full((5, 5), 2))
    scores = qgis.run("evaluatedownscaling", INPUT=source, REFERENCE=target).results
    assert scores["RMSE"] == pytest.approx(0)


def test_stated_units_are_converted_or_refused(qgis, here):
    months = {"dates": ["2001-01", "2001-02"]}
    depths = np.array([HEIGHT, HEIGHT / 2])
    reference = grid("r", depths, 1, "mm", **months)
    rates = grid("b", depths / np.reshape([31, 28], (2, 1, 1)), 1, "mm/day", **months)
    for same in (grid("a", depths / 1000, 1, "m", **months), rates):
        scores = qgis.run("evaluatedownscaling", INPUT=same, REFERENCE=reference).results
        assert (scores["KGE"], scores["RMSE"]) == pytest.approx((1, 0), abs=1e-9)
    other = grid("c", depths, 1, "K", **months)
    with pytest.raises(Refused, match="'c' is in 'K' and 'r' in 'mm'"):
        qgis.run("evaluatedownscaling", INPUT=rates, REFERENCE=reference, BENCHMARK=other)


def test_a_spread_and_a_distribution_are_converted(qgis, here):
    height = grid("height", HEIGHT, 1)
    given = {"SOURCE": grid("s", coarse(CELSIUS), 5, "degC"), "TARGET": height, "STATIC": [height]}
    spread = grid("sd", np.full((4, 4), 9), 5, "degF")
    found, _ = on_cells(qgis, "dasymetricmodel", **given, CORRECTION="variance", SPREAD=spread)
    assert found[:5, :5].std() == pytest.approx(5)
    shape = grid("f", CELSIUS * 1.8 + 32, 1, "degF")
    found, _ = on_cells(qgis, "dasymetricmodel", **given, CORRECTION="quantile", DISTRIBUTION=shape)
    assert found == pytest.approx(CELSIUS)
