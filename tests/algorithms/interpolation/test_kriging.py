import json

import numpy as np
import pytest
from embedded import Refused
from files import Image, box, coordinates, points, read_layer, write_layer
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

RANDOM = np.random.default_rng(3)
UNIT = RANDOM.random((40, 2))
XY, VALUES = UNIT * 2e4 + (5e5, 5.2e6), 20 + 9 * np.sin(4 * UNIT[:, 0]) + 8 * UNIT[:, 1]
FIXED = {"FIELD": "z", "MODEL": "exponential", "SILL": 30, "RANGE": 9000}


def test_swiss_rain_matches_gstat(cli, data, here):
    file = data / "swiss-rain/gauges.gpkg"
    cli.run(
        "kriging",
        INPUT=f"{file}|layername=train",
        FIELD="rain_mm",
        TARGETS=f"{file}|layername=test",
        OUTPUT_TARGETS="t.gpkg",
    )
    table = read_layer("t.gpkg")
    assert np.sqrt(((table.rain_mm - table.estimate) ** 2).mean()) <= 5.6
    assert 0.92 <= table.rain_mm.between(table.lower, table.upper).mean() <= 0.98


def test_cells_equal_targets_at_their_centres(qgis, here):
    centres = np.array([(500_250, 5_200_250), (519_750, 5_210_750)])
    qgis.run(
        "kriging",
        INPUT=write_layer(here / "p.gpkg", points(XY), z=VALUES),
        TARGETS=write_layer(here / "t.gpkg", points(centres), estimate=["mine", "too"]),
        EXTENT="500000,520000,5200000,5220000 [EPSG:32633]",
        CELL_SIZE=500,
        OUTPUT="z.tif",
        OUTPUT_SE="se.tif",
        OUTPUT_TARGETS="o.gpkg",
        REPORT="r.html",
        **FIXED,
    )
    table, surface = read_layer("o.gpkg"), Image("z.tif")
    assert surface.values.shape == (40, 40)
    assert surface.at(centres) == pytest.approx(table.estimate_2, rel=1e-6)
    assert Image("se.tif").at(centres) == pytest.approx(table.se, rel=1e-6)
    assert table.estimate.tolist() == ["mine", "too"]


def test_elevation_as_drift_improves_the_sample_rain(qgis, sample, here):
    given = {"INPUT": sample / "rain_gauges.gpkg", "FIELD": "rain_mm"}
    qgis.run("kriging", **given, OUTPUT="plain.tif", MASK=sample / "dem.tif", CELL_SIZE=250)
    qgis.run(
        "kriging",
        **given,
        OUTPUT="drift.tif",
        MASK=sample / "dem.tif",
        CELL_SIZE=250,
        DRIFT=[sample / "dem.tif"],
    )
    truth = Image(sample / "precipitation.tif").values
    assert np.std(Image("drift.tif").values - truth) < np.std(Image("plain.tif").values - truth)


def test_a_saved_variogram_carries_its_transform(qgis, here):
    given = {"INPUT": write_layer(here / "p.gpkg", points(XY), z=VALUES**3), "FIELD": "z"}
    fitted = qgis.run(
        "fitvariogram", **given, TRANSFORM="log10", OUTPUT="v.json", REPORT="r.html"
    ).results
    saved = json.loads((here / "v.json").read_text())
    assert (saved["transform"], saved["format_version"], saved["range"]) == (
        "log10",
        2,
        fitted["RANGE"],
    )
    assert qgis.run("kriging", **given, VARIOGRAM=here / "v.json").results["RMSE"] == pytest.approx(
        fitted["RMSE"]
    )


@pytest.mark.parametrize(
    "options", [{}, {"METHOD": "wls"}, {"ANISOTROPY": "on", "TRANSFORM": "sqrt"}]
)
def test_a_basins_variogram_serves_the_runoff_algorithms(qgis, sample, here, options):
    basins = sample / "gauged_basins.gpkg"
    fitted = qgis.run(
        "fitvariogram", INPUT=basins, FIELD="runoff_mm", OUTPUT="v.json", REPORT="r.html", **options
    ).results
    kriged = qgis.run("topkriging", GAUGED=basins, VARIOGRAM=here / "v.json").results
    assert kriged["RMSE"] == pytest.approx(fitted["RMSE"], rel=1e-3)
    assert kriged["R2CV"] > 0.9
    assert qgis.run("coupledrunoff", GAUGED=basins, VARIOGRAM=here / "v.json").results["R2CV"] > 0.9


def test_across_the_date_line_equals_elsewhere(qgis, here):
    scores = []
    for centre in (10, 180):
        lonlat = np.column_stack([(UNIT[:, 0] - 0.5 + centre + 180) % 360 - 180, UNIT[:, 1] - 17])
        layer = write_layer(here / f"p{centre}.gpkg", points(lonlat), 4326, z=VALUES)
        scores.append(
            qgis.run("kriging", INPUT=layer, OUTPUT="z.tif", CELL_SIZE=5000, **FIXED).results[
                "RMSE"
            ]
        )
        assert max(Image("z.tif").values.shape) < 26
    assert scores[0] == pytest.approx(scores[1], rel=1e-6)


def test_multipoints_z_nulls_and_selections_equal_plain_points(qgis, here):
    plain = qgis.run(
        "kriging", INPUT=write_layer(here / "p.gpkg", points(XY[:30]), z=VALUES[:30]), **FIXED
    )
    shapes = [f"MULTIPOINT Z (({x} {y} 5))" for x, y in XY]
    layer = QgsVectorLayer(
        str(write_layer(here / "m.gpkg", shapes, z=[*VALUES[:30], None, *VALUES[31:]])), "m"
    )
    QgsProject.instance().addMapLayer(layer).selectByIds(list(range(1, 32)))
    other = qgis.run(
        "kriging",
        INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True),
        VALIDATION="v.gpkg",
        **FIXED,
    )
    QgsProject.instance().clear()
    assert other.results["RMSE"] == pytest.approx(plain.results["RMSE"])
    assert coordinates(read_layer("v.gpkg")) == pytest.approx(XY[:30])


def test_a_mask_and_a_minimum(qgis, here):
    mask = write_layer(
        here / "m.gpkg",
        [box(502_000, 5_202_000, 509_000, 5_209_000), box(512_000, 5_212_000, 519_000, 5_219_000)],
    )
    qgis.run(
        "kriging",
        INPUT=write_layer(here / "p.gpkg", points(XY), z=VALUES),
        MASK=mask,
        MINIMUM=25,
        CELL_SIZE=1000,
        OUTPUT="z.tif",
        **FIXED,
    )
    values = Image("z.tif").values
    assert (np.isfinite(values).sum(), np.nanmin(values)) == (98, 25)


@pytest.mark.parametrize(
    ("values", "options", "said"),
    [
        (RANDOM.normal(size=40), {}, "hardly any spatial structure"),
        (np.full(40, 3.0), {}, "values are the same"),
        (VALUES, {"MODEL": "gaussian", "SILL": 30, "RANGE": 2e4}, "a nugget was fitted"),
    ],
)
def test_warnings(qgis, here, values, options, said):
    layer = write_layer(here / "p.gpkg", points(XY), z=values)
    assert (
        said
        in qgis.run(
            "kriging", INPUT=layer, FIELD="z", OUTPUT="z.tif", REPORT="r.html", **options
        ).log
    )


@pytest.mark.parametrize(
    ("xy", "values", "options", "message"),
    [
        (XY[[0, 1, 1, 0]], VALUES[:4], {}, "'p'.*3 or more distinct places"),
        (XY, VALUES - 20, {"TRANSFORM": "log10"}, "'p'.*negative.*no log10"),
    ],
)
def test_refusals(qgis, here, xy, values, options, message):
    with pytest.raises(Refused, match=message):
        qgis.run(
            "kriging",
            INPUT=write_layer(here / "p.gpkg", points(xy), z=values),
            FIELD="z",
            **options,
        )


def test_a_series_is_no_drift_and_no_dem(qgis, sample, here):
    series, rain = sample / "monthly_rain.tif", sample / "rain_gauges.gpkg"
    with pytest.raises(Refused, match="bands, and one map is needed"):
        qgis.run("kriging", INPUT=rain, FIELD="rain_mm", DRIFT=[series], OUTPUT="o.tif")
    with pytest.raises(Refused, match="bands, and one map is needed"):
        qgis.run("dune", DEM=series, OUTPUT="o.tif")
