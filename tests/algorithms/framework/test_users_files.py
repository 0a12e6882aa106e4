"""No output takes the place of a file, a sheet or a header of the user's."""

import pytest
import qgis.core as qgs
from embedded import Refused
from files import read_layer, write_layer
from osgeo import gdal, ogr


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_flows(path, flow):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"date,flow_m3s\n2001-01-01,{flow}\n2001-01-02,2\n2001-01-03,3\n")


def test_the_sample_replaces_only_its_own_unchanged_files(qgis, here, monkeypatch):
    from basinwise.algorithms.data import sample_files

    # The rest take long, and are written in the same ways.
    for part in ("water_yield", "streamflow_model", "downscaling", "rivers", "towns", "weather"):
        monkeypatch.setattr(sample_files, f"_write_{part}", lambda *_: None)
    write_flows(here / "mine" / "daily_flow_m3s.csv", 1)
    (here / "mine" / "dem.tif").write_text("mine")
    before = contents(here)
    with pytest.raises(Refused, match=r"overwrite 'daily_flow_m3s.csv', 'dem.tif' in the folder"):
        qgis.run("sampledata", OUTPUT="mine")
    assert contents(here) == before

    qgis.run("sampledata", OUTPUT="new")
    assert len(read_layer("new/gauges.gpkg")) == 60
    qgis.run("sampledata", OUTPUT="new")
    layer = qgs.QgsVectorLayer("new/gauges.gpkg")
    assert layer.dataProvider().deleteFeatures([1])
    del layer
    with pytest.raises(Refused, match=r"overwrite 'gauges.gpkg' in"):
        qgis.run("sampledata", OUTPUT="new")
    assert len(read_layer("new/gauges.gpkg")) == 59


@pytest.mark.parametrize("name", ["Avon.csv", "north/Dee.csv"])
def test_an_import_spares_the_files_of_its_folder(qgis, here, name):
    write_flows(here / "in" / "Avon.csv", 1)
    write_flows(here / "in" / "north" / "Dee.csv", 1)
    before = contents(here)
    with pytest.raises(Refused, match="would overwrite"):
        qgis.run("importflows", FOLDER="in", OUTPUT=f"in/{name}")
    assert contents(here) == before


@pytest.mark.parametrize("ending", ["csv", "gpkg", "xlsx", "shp"])
@pytest.mark.parametrize("second", ["in/All", "in/Again", "elsewhere"])
def test_a_second_import_does_not_read_the_first(qgis, here, ending, second):
    write_flows(here / "in" / "Avon.csv", 1)
    first = qgis.run("importflows", FOLDER="in", OUTPUT=f"in/All.{ending}").results["OUTPUT"]
    assert qgs.QgsVectorLayer(first).featureCount() == 3  # The user looks at it.
    write_flows(here / "in" / "Avon.csv", 7)
    run = qgis.run("importflows", FOLDER="in", OUTPUT=f"{second}.{ending}")
    assert read_layer(run.results["OUTPUT"]).flow_m3s.tolist() == [7, 2, 3]


@pytest.mark.parametrize(("ending", "driver"), [("xlsx", "XLSX"), ("ods", "ODS")])
@pytest.mark.parametrize("sheets", [["Budget"], ["book", "Budget"]])
def test_a_workbook_keeps_its_other_sheets(qgis, here, ending, driver, sheets):
    write_flows(here / "f.csv", 1)
    book = gdal.GetDriverByName(driver).Create(f"book.{ending}", 0, 0, 0, gdal.GDT_Unknown)
    for name in sheets:
        sheet = book.CreateLayer(name)
        sheet.CreateField(ogr.FieldDefn("cost"))
        row = ogr.Feature(sheet.GetLayerDefn())
        row["cost"] = "12"
        sheet.CreateFeature(row)
    del sheet, row, book
    before = contents(here)
    with pytest.raises(Refused, match=r"other sheets or layers \(Budget\)"):
        qgis.run("importflows", INPUT="f.csv", OUTPUT=f"book.{ending}")
    assert contents(here) == before
    for _ in range(2):  # A workbook that holds only the earlier output is replaced.
        qgis.run("importflows", INPUT="f.csv", OUTPUT=f"own.{ending}")


def test_a_report_does_not_replace_a_database(qgis, sample, here):
    write_layer(here / "all.gpkg", ["POINT (0 0)"], depth=[1.0])
    with pytest.raises(Refused, match="without losing"):
        qgis.run(
            "flowstatistics", FLOWS=sample / "old_flows.csv", OUTPUT="o.csv", REPORT="all.gpkg"
        )


def test_a_header_stays_text_in_a_spreadsheet(qgis, sample, here):
    import numpy as np
    from basinwise.algorithms.io.tables.write import csv_header

    assert csv_header({"=2+2": np.zeros(1), "-1": np.zeros(1)}) == b"'=2+2,-1\n"
    sites = write_layer(here / "s.gpkg", ["POINT (460000 5210000)"], **{"=2+2": [1.0]})
    given = {"INPUT": sample / "rain_gauges.gpkg", "FIELD": "rain_mm", "TARGETS": sites}
    qgis.run("idw", **given, OUTPUT_TARGETS="o.csv")
    assert "'=2+2" in (here / "o.csv").read_text().splitlines()[0].split(",")


def test_a_record_that_is_left_out_is_named_once(qgis):
    from basinwise.algorithms.io.log import Log

    feedback = qgs.QgsProcessingFeedback()
    log = Log(feedback)
    for records in (["A", "B"], ["A", "B"], ["B", "C"]):
        log.leave_out("gauges", records, "it has no id")
    assert [own.records for own in log.left_out] == [["A", "B"], ["C"]]
    assert feedback.textLog().count("Left out") == 2


def test_an_import_of_a_subfolder_does_not_read_the_output_that_lies_there(qgis, here):
    write_flows(here / "in" / "north" / "Dee.csv", 1)
    qgis.run("importflows", FOLDER="in", OUTPUT="in/north/All.csv")
    write_flows(here / "in" / "north" / "Dee.csv", 7)
    qgis.run("importflows", FOLDER="in/north", OUTPUT="north.csv")
    assert (here / "north.csv").read_text().splitlines()[1].startswith("Dee,2001-01-01,7")
