"""Mean annual runoff from inputs as people have them."""

import numpy as np
import pytest
from embedded import Refused
from files import Image, box, points, read_layer, write_layer, write_raster
from osgeo import gdal

X, Y = 500_000, 5_200_000
RUNOFF = [300.0, 340, 390, 420, 310, 360, 400, 450, 330, 370, 430, 480]
RAIN = [900.0, 950, 1010, 1050, 920, 960, 1030, 1080, 930, 990, 1040, 1110]
TILES = [
    box(X + c * 1e4, Y + r * 1e4, X + (c + 1) * 1e4, Y + (r + 1) * 1e4)
    for r in range(3)
    for c in range(4)
]


def tiles(here, shapes=TILES, **changed):
    columns = {
        "name": [f"B{i}" for i in range(len(shapes))],
        "runoff_mm": RUNOFF,
        "p_mm": RAIN,
        "pet_mm": [700.0] * 12,
    }
    columns = {name: values[: len(shapes)] for name, values in {**columns, **changed}.items()}
    return write_layer(here / "tiles.gpkg", shapes, **columns)


def test_the_sample_regions_truth_lies_inside_the_intervals(qgis, sample, here):
    qgis.run(
        "coupledrunoff",
        GAUGED=sample / "gauged_basins.gpkg",
        TARGETS=sample / "ungauged_basins.gpkg",
        OUTPUT="o.gpkg",
    )
    table = read_layer("o.gpkg")
    assert ((table.lower <= table.true_mm) & (table.true_mm <= table.upper)).mean() >= 0.9
    assert np.allclose(table.flow_m3s, table.estimate * table.area_km2 / 31_557.6)


def test_rasters_in_another_crs_and_gauge_flows_equal_the_fields(qgis, sample, here):
    gauged = sample / "gauged_basins.gpkg"
    for name in ("precipitation", "pet"):
        gdal.Warp(f"{name}.tif", str(sample / f"{name}.tif"), dstSRS="EPSG:4326")
    qgis.run("budyko", GAUGED=gauged, VALIDATION="fields.gpkg")
    qgis.run(
        "budyko",
        GAUGED=gauged,
        GAUGES=sample / "gauges.gpkg",
        P_RASTER=here / "precipitation.tif",
        PET_RASTER=here / "pet.tif",
        VALIDATION="other.gpkg",
    )
    fields, other = read_layer("fields.gpkg"), read_layer("other.gpkg")
    assert np.allclose(other.observed, fields.observed, rtol=1e-3)
    assert np.allclose(other.predicted, fields.predicted, rtol=5e-3)


def test_a_basins_climate_counts_the_covered_part_of_each_cell(qgis, here):
    rain = write_raster(
        here / "p.tif", [[800, 1200, 1000, 1000]], (X - 7500, 15_000, 0, Y + 3e4, 0, -3e4)
    )
    qgis.run("budyko", GAUGED=tiles(here), P_RASTER=rain, OMEGA=2, VALIDATION="v.gpkg")
    assert read_layer("v.gpkg").predicted[0] == pytest.approx(np.hypot(900, 700) - 700)


def test_nulls_are_left_out_and_named(qgis, here):
    gauged = tiles(here, runoff_mm=[None, -5.0, *RUNOFF[2:]], name=["<b>$x^$", *"abcdefghijk"])
    run = qgis.run("topkriging", GAUGED=gauged, VALIDATION="v.gpkg", REPORT="r.html")
    assert read_layer("v.gpkg").observed.tolist() == RUNOFF[2:]
    assert "Left out 1 record of" in run.log
    assert "&lt;b&gt;$x^$" in (here / "r.html").read_text()


def test_duplicates_tiny_basins_and_far_targets_work(qgis, here):
    shapes = [*TILES, TILES[0], box(X + 100, Y + 100, X + 130, Y + 130)]
    gauged = tiles(
        here,
        shapes,
        runoff_mm=[*RUNOFF, 310.0, 250.0],
        p_mm=[*RAIN, 900.0, 880.0],
        pet_mm=[700.0] * 14,
    )
    far = write_layer(here / "far.gpkg", [box(X, Y + 9e5, X + 1e4, Y + 9.1e5), TILES[5]])
    run = qgis.run(
        "coupledrunoff",
        GAUGED=gauged,
        TARGETS=far,
        OUTPUT="o.gpkg",
        SURFACE="s.tif",
        CELL_SIZE=2000,
    )
    table = read_layer("o.gpkg")
    assert table.estimate[1] == pytest.approx(RUNOFF[5])
    assert table.se[0] > table.se[1]
    assert Image("s.tif").values.shape == (15, 20)
    for said in ("same outline", "No gauged basin is near", "no field for precipitation"):
        assert said in run.log


def test_a_gauge_with_less_water_than_upstream_is_named(qgis, here):
    shapes = [*TILES[:11], box(X, Y, X + 1.2e4, Y + 1e4)]
    run = qgis.run(
        "topkriging",
        GAUGED=tiles(here, shapes, runoff_mm=[*RUNOFF[:11], 100.0]),
        SURFACE="s.tif",
        CELL_SIZE=1000,
    )
    assert "does not honour them: B11" in run.log
    assert np.nanmin(Image("s.tif").values) >= 0
    assert Image("s.tif").values[20:, :10].mean() == pytest.approx(RUNOFF[0], rel=1e-3)


def test_budyko_surface_covariates_and_mask(qgis, sample, here):
    mask = write_layer(here / "mask.gpkg", [box(460_000, 5_180_000, 480_000, 5_200_000)])
    gauged, rain, pet = (sample / n for n in ("gauged_basins.gpkg", "precipitation.tif", "pet.tif"))
    qgis.run(
        "budyko",
        GAUGED=gauged,
        P_RASTER=rain,
        PET_RASTER=pet,
        OMEGA=2,
        MASK=mask,
        CELL_SIZE=250,
        SURFACE="s.tif",
    )
    place = [(470_100, 5_190_100)]
    p, e = Image(rain).at(place), Image(pet).at(place)
    assert Image("s.tif").at(place) == pytest.approx(np.hypot(p, e) - e, rel=1e-5)
    plain = qgis.run("budyko", GAUGED=gauged).results
    shaped = qgis.run(
        "budyko", GAUGED=gauged, COVARIATES=["elevation"], CELL_SIZE=5000, SURFACE="c.tif"
    ).results
    assert shaped["RMSE"] != plain["RMSE"]
    assert np.isfinite(Image("c.tif").values).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda here: {"GAUGED": tiles(here, TILES[:2])}, "'tiles'.*at least 3.*add more basins"),
        (
            lambda here: {"GAUGED": tiles(here), "RUNOFF_FIELD": "name"},
            "'name' of layer 'tiles' holds text",
        ),
        (
            lambda here: {"GAUGED": tiles(here, runoff_mm=[None] * 12)},
            "'tiles' has no usable record.*NULL",
        ),
        (
            lambda here: {
                "GAUGED": tiles(here),
                "P_RASTER": write_raster(here / "p.tif", [[900]], (0, 900, 0, 9e5, 0, -900)),
            },
            "'p' does not cover the basins of layer 'tiles'",
        ),
        (
            lambda here: {
                "GAUGED": tiles(here),
                "GAUGES": write_layer(here / "g.gpkg", points([(X, Y)]), id=["x"], flow=[1.0]),
                "BASIN_ID_FIELD": "name",
            },
            "No 'name' of layer 'tiles'.*matches",
        ),
    ],
)
def test_refusals_name_the_layer_and_write_nothing(qgis, here, given, message):
    with pytest.raises(Refused, match=message):
        qgis.run("coupledrunoff", **given(here), SURFACE="out/s.tif", REPORT="out/r.html")
    assert not (here / "out").exists()
    assert not list(here.glob(".*"))


def test_summary_rows_under_a_table_are_no_basins(qgis, sample, here):
    plain = sample / "huaihe.csv"
    (here / "summed.csv").write_text(
        plain.read_text() + "Total,90000,40000,39000,12000\nMean:,2250,1000,975,300\n"
    )
    run = qgis.run("budyko", GAUGED="summed.csv")
    assert run.results["RMSE"] == qgis.run("budyko", GAUGED=plain).results["RMSE"]
    assert "'Total' at the foot" in run.log


def test_a_target_without_climate_gets_kriging_alone_and_is_marked(qgis, here):
    gauged = tiles(here)
    shapes = [box(X + east, Y + 3e4, X + east + 1e4, Y + 4e4) for east in (0, 1e4, 2e4, 3e4)]
    targets = write_layer(
        here / "t.gpkg", shapes, name=list("wxyz"), pet_mm=[700.0, None, -9999.0, 700.0]
    )
    rain = np.vstack([[940, 1000, 1050, -1], np.reshape(RAIN, (3, 4))[::-1]])
    raster = write_raster(here / "p.tif", rain, (X, 1e4, 0, Y + 4e4, 0, -1e4), nodata=-1)
    both = {"GAUGED": gauged, "TARGETS": targets}
    qgis.run("coupledrunoff", **both, P_RASTER=raster, OUTPUT="c.gpkg", REPORT="r.html")
    qgis.run("topkriging", **both, OUTPUT="k.gpkg")
    coupled, kriged = read_layer("c.gpkg"), read_layer("k.gpkg")
    assert coupled.method.tolist() == ["coupled"] + ["kriging alone"] * 3
    assert np.allclose(coupled[["estimate", "se"]][1:], kriged[["estimate", "se"]][1:])
    assert coupled.estimate[0] != pytest.approx(kriged.estimate[0])
    assert "kriging alone: x, y, z" in (here / "r.html").read_text()


@pytest.mark.parametrize(
    ("field", "is_depth"),
    [
        ("runoff_generation_mm", True),
        ("totals_mm", True),
        ("runoff_mm_dem", True),
        ("runoff_mm30", True),
        ("runoff_sim3", True),
        ("runoffRatio", False),
    ],
)
def test_only_whole_words_of_a_fields_name_rule_out_a_depth(qgis, here, field, is_depth):
    run = qgis.run("topkriging", GAUGED=tiles(here, **{field: RUNOFF}), RUNOFF_FIELD=field)
    assert ("does not look like mm a year" not in run.log) == is_depth


@pytest.mark.parametrize(("field", "is_depth"), [("q_summer", False), ("qmm", True)])
def test_small_values_are_a_depth_only_if_their_name_says_mm(qgis, here, field, is_depth):
    gauged = tiles(here, **{field: np.array(RUNOFF) / 100})
    run = qgis.run("topkriging", GAUGED=gauged, RUNOFF_FIELD=field)
    assert ("does not look like mm a year" not in run.log) == is_depth
