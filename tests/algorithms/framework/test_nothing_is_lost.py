"""Outputs arrive together or not at all, and reading disturbs nothing, on Windows too."""

import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import PureWindowsPath

import pytest
import qgis.core as qgs
from basinwise.algorithms.io import databases
from basinwise.algorithms.io.compat import new_field
from contract import as_package, database_with_a_table
from embedded import Refused
from files import Image, read_layer, write_layer, write_raster
from osgeo import gdal

FIXED = {"FIELD": "rain_mm", "MODEL": "exponential", "SILL": 9e4, "RANGE": 4e4, "CELL_SIZE": 5000}


@pytest.fixture(autouse=True)
def project(qgis):
    yield qgs.QgsProject.instance()
    qgs.QgsProject.instance().clear()


@pytest.fixture
def krige(qgis, sample, here):
    return lambda **more: qgis.run(
        "kriging", **{"INPUT": sample / "rain_gauges.gpkg", **FIXED, **more}
    )


def lock(monkeypatch, name, from_attempt=0):
    """As on Windows, where a file that is open can be neither renamed nor replaced."""
    replace, attempts = os.replace, []

    def guarded(source, target):
        if name in (os.path.basename(source), os.path.basename(target)):
            attempts.append(source)
            if len(attempts) > from_attempt:
                raise PermissionError(13, "The file is being used by another process", name)
        replace(source, target)

    monkeypatch.setattr(os, "replace", guarded)


@pytest.mark.parametrize(("from_attempt", "message"), [(0, "open in QGIS"), (1, "file open")])
def test_a_locked_output_leaves_every_other_as_it_was(
    krige, sample, here, monkeypatch, from_attempt, message
):
    for name in ("a.tif", "a.tif.aux.xml", "b.tif"):
        (here / name).write_text("earlier")
    database = database_with_a_table(here / "all.gpkg", sample / "wells.gpkg")
    before = {path: path.read_bytes() for path in here.iterdir()}
    lock(monkeypatch, "b.tif", from_attempt)
    with pytest.raises(Refused, match=message):
        krige(
            OUTPUT="a.tif",
            OUTPUT_SE="b.tif",
            VALIDATION=f"{database}|layername=mine",
            REPORT="r.html",
        )
    assert {path: path.read_bytes() for path in here.iterdir()} == before


@pytest.mark.parametrize("ending", [".gpkg", ".sqlite"])
def test_a_table_that_cannot_be_written_takes_back_the_others(krige, sample, here, ending):
    (here / "a.tif").write_text("earlier")
    database = database_with_a_table(here / f"all{ending}", sample / "wells.gpkg")
    with sqlite3.connect(database) as connection:  # SQLite has no table of an index's name.
        connection.executescript("CREATE TABLE notes (n); CREATE INDEX taken ON notes (n)")
    with pytest.raises(Refused, match="could not be read or written"):
        krige(
            TARGETS=sample / "gauges.gpkg",
            OUTPUT="a.tif",
            OUTPUT_TARGETS=f"{database}|layername=mine",
            VALIDATION=f"{database}|layername=taken",
        )
    assert (here / "a.tif").read_text() == "earlier"
    assert len(read_layer(f"{database}|layername=mine")) == 18


@pytest.mark.parametrize("address", ["{}", "spatialite://dbname='{}' table=\"new\" (geom)"])
def test_a_sqlite_file_keeps_its_other_tables(krige, here, address):
    with sqlite3.connect(here / "all.sqlite") as connection:
        connection.execute("CREATE TABLE notes AS SELECT 'mine' AS note")
    result = krige(VALIDATION=address.format(here / "all.sqlite")).results["VALIDATION"]
    assert connection.execute("SELECT * FROM notes").fetchall() == [("mine",)]
    assert len(read_layer(result)) == 150


def test_two_outputs_share_a_new_geopackage(krige, sample):
    names = {name: f"new.gpkg|layername={name}" for name in ("OUTPUT_TARGETS", "VALIDATION")}
    results = krige(TARGETS=sample / "wells.gpkg", **names).results
    assert [len(read_layer(results[name])) for name in names] == [18, 150]


def test_a_cancelled_run_appends_nothing_and_a_whole_one_does(krige, sample, here):
    path = write_layer(here / "all.gpkg", ["POINT (0 0)"], observed=[1.0])
    layer = qgs.QgsVectorLayer(str(path))
    remapping = qgs.QgsRemappingSinkDefinition()
    remapping.setDestinationFields(layer.fields())
    remapping.setDestinationWkbType(layer.wkbType())
    remapping.addMappedField("observed", qgs.QgsProperty.fromField("observed"))
    appending = qgs.QgsProcessingOutputLayerDefinition(str(path))
    appending.setRemappingDefinition(remapping)
    feedback = qgs.QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda done: done > 60 and feedback.cancel())
    given = {"TARGETS": sample / "wells.gpkg", "OUTPUT_TARGETS": appending, "OUTPUT": "a.tif"}
    with pytest.raises(Refused, match="Cancelled"):
        krige(**given, feedback=feedback)
    assert len(read_layer(path)) == 1
    krige(**given)
    assert len(read_layer(path)) == 19


def test_a_temporary_layer_is_taken_by_its_id(qgis, sample, project):
    basins = qgs.QgsVectorLayer(str(sample / "gauged_basins.gpkg"))
    wider = basins.materialize(qgs.QgsFeatureRequest())
    # Its source lists the fields, and grows too long for a path.
    wider.dataProvider().addAttributes([new_field(f"field_{n}", "text") for n in range(12)])
    wider.updateFields()
    temporary = project.addMapLayer(wider.materialize(qgs.QgsFeatureRequest()))
    assert len(temporary.source()) > 255
    plain = qgis.run("budyko", GAUGED=sample / "gauged_basins.gpkg").results
    assert qgis.run("budyko", GAUGED=temporary.id()).results == plain


def test_a_selection_with_a_bare_extent(krige, sample, project):
    layer = project.addMapLayer(qgs.QgsVectorLayer(str(sample / "rain_gauges.gpkg")))
    layer.selectByIds(list(range(1, 40)))
    selected = qgs.QgsProcessingFeatureSourceDefinition(layer.id(), True)
    krige(INPUT=selected, EXTENT="450000,500000,5200000,5220000", OUTPUT="a.tif")
    assert Image("a.tif").values.shape == (4, 10)


def test_a_layer_given_by_its_number(qgis, sample, here):
    package, _ = as_package(sample / "daily_flow_m3s.csv", here)
    given = {"STATIONS": sample / "gauges.gpkg", "ID_FIELD": "station_id", "OUTPUT": "o.gpkg"}
    run = qgis.run("runoffdepth", FLOWS=f"{package}|layerid=1", **given)
    assert run.results["STATION_COUNT"] >= 55


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps a lock for each open file.")
@pytest.mark.parametrize("one_sqlite", [True, False])
def test_edits_can_be_saved_after_a_run_and_another_programs_read(
    qgis, sample, here, project, monkeypatch, one_sqlite
):
    monkeypatch.setattr(databases, "_shares_sqlite_with_gdal", lambda: one_sqlite)
    path = shutil.copy(sample / "subdivisions.gpkg", here / "all.gpkg")
    query = "SELECT * FROM daily_flow_m3s LIMIT 800"
    flows = str(sample / "daily_flow_m3s.csv")
    gdal.VectorTranslate(str(path), flows, accessMode="update", SQLStatement=query, layerName="q")
    layer = project.addMapLayer(qgs.QgsVectorLayer(f"{path}|layername=subdivisions"))
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("priority"), 9)
    given = {"ID_FIELD": "subdivision_id", "PRIORITY_FIELD": "priority", "OUTPUT": "o.csv"}
    qgis.run("shortagerisk", FLOWS=f"{path}|layername=q", DEMAND=layer, **given)
    read = (
        "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); "
        "print(*c.execute(sys.argv[2])); c.close()"
    )
    other_program = [sys.executable, "-c", read, path, "SELECT priority FROM subdivisions LIMIT 1"]
    subprocess.run(other_program, check=True)
    assert (here / "all.gpkg-wal").exists()  # The last one to close the file removes its log.
    assert layer.commitChanges()
    assert subprocess.check_output(other_program, text=True).strip() == "(9,)"


def test_python_and_gdal_are_seen_to_share_one_sqlite():
    assert databases._shares_sqlite_with_gdal() or sys.platform != "linux"


def test_the_users_nodata_holds_in_every_band(qgis, here, project):
    values = [[[5, 7]], [[7, 2]], [[3, 4]]]
    path = write_raster(here / "s.tif", values, (5e5, 1000, 0, 5e6, 0, -1000))
    layer = project.addMapLayer(qgs.QgsRasterLayer(str(path)))
    layer.dataProvider().setUserNoDataValue(1, [qgs.QgsRasterRange(7, 7)])
    layer.dataProvider().setUserNoDataValue(3, [qgs.QgsRasterRange(3, 3)])
    qgis.run("arealinterpolation", SOURCE=layer, TARGET=path, OUTPUT_RASTER="o.tif")
    assert (Image("o.tif").values > 0).ravel().tolist() == [True, False, False, True, False, True]


def test_a_table_as_a_shapefile_is_its_dbf_and_spares_an_input(qgis, sample, here):
    (here / "f.csv").write_text("date,flow_m3s\n2001-01-01,1\n2001-01-02,2\n")
    result = qgis.run("importflows", INPUT="f.csv", OUTPUT="o.shp").results["OUTPUT"]
    assert read_layer(result).flow_m3s.tolist() == [1, 2]
    gdal.VectorTranslate("rain.shp", str(sample / "rain_gauges.gpkg"))
    with pytest.raises(Refused, match="would overwrite the input"):
        qgis.run("compareinterpolators", INPUT="rain.shp", FIELD="rain_mm", OUTPUT="rain.dbf")


@pytest.mark.parametrize("ending", ["xlsx", "ods"])
def test_dates_before_1900_stay_as_they_are_in_a_workbook(qgis, here, ending):
    days = ["1858-11-17", "1899-12-30", "1899-12-31", "1900-02-28", "1900-03-01"]
    (here / "f.csv").write_text("\n".join(["date,flow_m3s", *(f"{day},1" for day in days)]))
    qgis.run("importflows", INPUT="f.csv", OUTPUT=f"o.{ending}")
    assert read_layer(f"o.{ending}").date.str.replace("/", "-").tolist() == days
    qgis.run("importflows", INPUT=f"o.{ending}", OUTPUT="o.csv")
    assert read_layer("o.csv").date.str.replace("/", "-").tolist() == days


def test_staging_needs_no_private_temporary_folder(krige, monkeypatch):
    monkeypatch.setattr(tempfile, "mkdtemp", lambda *_, **__: pytest.fail("It hangs on Windows."))
    assert os.path.exists(krige(OUTPUT="a.tif").results["OUTPUT"])


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (r"\\server\share\a b.gpkg", "file:////server/share/a%20b.gpkg"),
        (r"C:\data\50%?.gpkg", "file:///C:/data/50%25%3F.gpkg"),
    ],
)
def test_windows_paths_as_sqlite_wants_them(path, address):
    assert databases.sqlite_address(PureWindowsPath(path)) == address


def test_qgis_4_is_told_of_geotiff(qgis):
    provider = qgis.plugin._provider
    assert provider.supportedOutputRasterLayerFormatAndExtensions()[0] == ("GTiff", "tif")
