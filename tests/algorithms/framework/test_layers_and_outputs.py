"""Layers as they come, and outputs that lose nothing."""

import shutil

import numpy as np
import pytest
from embedded import Refused
from files import Image, box, read_layer, write_layer, write_raster
from headless import outcome
from osgeo import gdal, ogr
from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer

FIXED = {"FIELD": "rain_mm", "MODEL": "exponential", "SILL": 9e4, "RANGE": 40_000, "NUGGET": 500}


@pytest.fixture
def rain(qgis, sample):
    """The rain gauges, and the RMSE that every form of them must give."""
    path = sample / "rain_gauges.gpkg"
    yield path, qgis.run("kriging", INPUT=path, **FIXED).results["RMSE"]
    QgsProject.instance().clear()


@pytest.mark.parametrize(
    "crs", ["EPSG:3857", "EPSG:4326", "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"]
)
def test_any_crs_gives_the_same_result_in_metres(qgis, rain, here, crs):
    path = here / "é 雨" / "a b.shp"
    path.parent.mkdir()
    gdal.VectorTranslate(str(path), str(rain[0]), dstSRS=crs)
    found = qgis.run(
        "kriging", INPUT=path, **FIXED, CELL_SIZE=5000, OUTPUT=path.with_suffix(".tif")
    ).results
    assert found["RMSE"] == pytest.approx(rain[1], rel=1e-3)
    surface = Image(path.with_suffix(".tif"))
    assert surface.transform[1] * surface.file.GetSpatialRef().GetLinearUnits() == pytest.approx(
        5000
    )


def test_memory_filtered_and_edited_layers_are_read_as_the_user_sees_them(qgis, rain, here):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(shutil.copy(rain[0], "r.gpkg"), "r"))
    memory = layer.materialize(QgsFeatureRequest())
    assert qgis.run("kriging", INPUT=memory, **FIXED).results["RMSE"] == pytest.approx(rain[1])
    layer.setSubsetString("fid <= 20")
    layer.startEditing()
    layer.changeAttributeValue(3, layer.fields().indexOf("rain_mm"), 4321.0)
    qgis.run("kriging", INPUT=layer, **FIXED, VALIDATION="v.gpkg")
    layer.rollBack()
    assert (len(read_layer("v.gpkg")), read_layer("v.gpkg").observed[2]) == (20, 4321)


def test_curved_z_multipart_and_empty_polygons(qgis, here):
    source = write_raster(here / "s.tif", [[1e6]], (499_000, 5000, 0, 5_004_000, 0, -5000))
    shapes = [
        "CURVEPOLYGON (CIRCULARSTRING (500000 5000000, 501000 5000000, 500000 5000000))",
        "MULTIPOLYGON Z (((502000 5000000 9, 503000 5000000 9, 502000 5001000 9, 502000 5000000 "
        "9)), ((502000 5002000 1, 503000 5002000 1, 502000 5003000 1, 502000 5002000 1)))",
        "POLYGON ((500000 5002000, 501000 5003000, 501000 5002000, 500000 5003000, 500000 "
        "5002000))",
        "POLYGON EMPTY",
    ]
    found = []
    for number, shape in enumerate(shapes):
        target = write_layer(
            here / f"t{number}.gpkg",
            [shape, None] if number < 3 else [box(5e5, 5e6, 501_000, 5_001_000), shape],
        )
        qgis.run(
            "arealinterpolation",
            SOURCE=source,
            TARGET=target,
            KIND="extensive",
            OUTPUT_VECTOR="o.gpkg",
        )
        found.append(read_layer("o.gpkg").band_1.tolist())
    assert np.array(found)[:, 0] * 25e-6 == pytest.approx([np.pi / 4, 1, 0.5, 1], rel=1e-3)
    assert np.isnan(np.array(found, dtype=float)[:, 1]).all()


def test_rasters_that_are_packed_rotated_or_have_undeclared_nan(qgis, here):
    turn = np.sqrt(0.5) * 1000
    path = write_raster(here / "s.tif", [[2, np.nan], [4, 6]], (5e5, turn, turn, 5e6, turn, -turn))
    file = gdal.Open(str(path), gdal.GA_Update)
    file.GetRasterBand(1).SetScale(0.5), file.GetRasterBand(1).SetOffset(10)
    del file
    centres = [(5e5 + turn, 5e6), (5e5 + 2 * turn, 5e6 + turn), (5e5 + 2 * turn, 5e6 - turn)]
    target = write_layer(here / "t.gpkg", [box(x - 9, y - 9, x + 9, y + 9) for x, y in centres])
    qgis.run("arealinterpolation", SOURCE=path, TARGET=target, OUTPUT_VECTOR="o.gpkg")
    assert read_layer("o.gpkg").band_1.tolist() == pytest.approx([11, np.nan, 12], nan_ok=True)


def test_a_wrong_unit_is_refused(qgis, sample, here):
    gdal.VectorTranslate(
        "b.gpkg",
        str(sample / "gauged_basins.gpkg"),
        SQLStatement="SELECT geom, runoff_mm, p_mm / 1000 AS p_mm, pet_mm FROM gauged_basins",
    )
    with pytest.raises(Refused, match="suggests a wrong unit"):
        qgis.run("budyko", GAUGED=here / "b.gpkg", OMEGA=2)


@pytest.mark.parametrize(
    "address", ["{}|layername=checked", "ogr:dbname='{}' table=\"checked\" (geom)"]
)
def test_a_geopackage_keeps_its_other_layers(qgis, rain, here, address):
    package = shutil.copy(rain[0], here / "all.gpkg")
    for _ in range(2):
        result = qgis.run(
            "kriging",
            INPUT=f"{package}|layername=rain_gauges",
            **FIXED,
            VALIDATION=address.format(package),
        ).results
    file = ogr.Open(str(package))
    assert {layer.GetName(): len(layer) for layer in file} == {"rain_gauges": 150, "checked": 150}
    assert "error" in read_layer(result["VALIDATION"])
    assert file.GetLayer("checked").GetMetadataItem("BASINWISE_ALGORITHM") == "basinwise:kriging"


def test_outputs_that_would_destroy_something_are_refused(qgis, rain, here):
    copy = shutil.copy(rain[0], here / "in.gpkg")
    (here / "file").write_text("")
    for outputs, message in (
        ({"VALIDATION": copy}, "would overwrite the input '.*' .INPUT"),
        (
            {"OUTPUT": "a.tif", "OUTPUT_SE": here / "a.tif"},
            "would overwrite the output '.*' .OUTPUT",
        ),
        ({"OUTPUT": here / "file/a.tif"}, "cannot be written in the folder"),
    ):
        with pytest.raises(Refused, match=message):
            qgis.run("kriging", INPUT=copy, **FIXED, **outputs)
    assert len(read_layer(copy)) == 150


def limited(cli, limit, algorithm, **parameters):
    script = f"trap '' XFSZ; ulimit {limit}; exec \"$@\""
    return outcome(cli.execute(["bash", "-c", script, "-", *cli.command(algorithm, **parameters)]))


def test_a_cell_size_in_degrees_is_refused_within_two_gigabytes(cli, data, here):
    (here / "z.tif").write_text("earlier")
    gauges = f"{data}/hesse/hesse.gpkg|layername=gauges"
    run = limited(
        cli,
        "-v 2000000",
        "kriging",
        INPUT=gauges,
        FIELD="runoff_mm",
        CELL_SIZE=0.01,
        OUTPUT="z.tif",
    )
    assert run.code
    assert "0.01 degrees is about 1,100 m" in run.log
    assert [(path.name, path.read_text()) for path in here.iterdir()] == [("z.tif", "earlier")]


@pytest.mark.parametrize("name", ["o.tif", "o.gpkg", "o.csv"])
def test_a_full_disk_is_a_clear_error(cli, sample, here, name):
    (here / name).write_text("earlier")
    if name == "o.tif":
        run = limited(
            cli,
            "-f 600",
            "kriging",
            INPUT=sample / "rain_gauges.gpkg",
            **FIXED,
            CELL_SIZE=100,
            OUTPUT=name,
        )
    else:
        run = limited(
            cli, "-f 600", "importflows", INPUT=sample / "daily_flow_m3s.csv", OUTPUT=name
        )
    assert "check that the disk has room" in run.log
    assert "Traceback" not in run.log
    assert [(path.name, path.read_text()) for path in here.iterdir()] == [(name, "earlier")]
