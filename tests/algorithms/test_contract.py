"""Every algorithm takes its inputs, and gives its outputs, in all the ways that QGIS's own do."""

import os
import shutil
import sqlite3
from contextlib import closing

import contract
import full_disk
import pandas as pd
import pytest
import qgis.core as qgs
from embedded import Refused
from files import read_layer
from marks import thorough
from osgeo import gdal, ogr
from required import QUICK, REQUIRED, SLOW, required


@pytest.fixture(scope="module")
def short_flows(sample, tmp_path_factory):
    """Six years at the intakes, as a long table."""
    folder = tmp_path_factory.mktemp("flows")
    wide = pd.read_csv(sample / "daily_flow_m3s.csv", index_col="date")[:2192]
    long = wide[read_layer(sample / "intakes.gpkg").station_id].melt(
        ignore_index=False, var_name="station_id", value_name="flow_m3s"
    )
    long.to_csv(folder / "flows.csv")
    (folder / "flows.csvt").write_text("Date,String,Real")
    gdal.VectorTranslate(str(folder / "flows.gpkg"), str(folder / "flows.csv"))
    return folder / "flows.gpkg"


class Case:
    """One algorithm, and what it gives from plain files to plain files."""

    def __init__(self, name, qgis, sample, flows, folder):
        self.name, self.qgis = name, qgis
        self.algorithm = qgis.registry.algorithmById(f"basinwise:{name}")
        self.given = {**required(name, sample), **QUICK.get(name, {})}
        if "FLOWS" in self.given:
            self.given["FLOWS"] = flows
        if name == "importflows":
            self.given["INPUT"] = flows.with_suffix(".csv")
        definitions = {key: self.algorithm.parameterDefinition(key) for key in self.given}
        self.layers = [key for key, each in definitions.items() if each.type() == "source"]
        self.outputs = [key for key, each in definitions.items() if each.isDestination()]
        self.sinks = [key for key in self.outputs if definitions[key].type() == "sink"]
        results = self.run(**{key: folder / self.given[key] for key in self.outputs})
        self.expected = {key: contract.content(x, qgis.context) for key, x in results.items()}

    def run(self, **changes):
        return self.qgis.run(self.name, **{**self.given, **changes}).results

    def check(self, form, folder, **outputs):
        inputs = {key: form(self.given[key], folder) for key in self.layers}
        contract.assert_same(self.run(**inputs, **outputs), self.expected, self.qgis.context)


@pytest.fixture
def case(request, qgis, sample, short_flows, here):
    (here / "plain").mkdir()
    yield Case(request.param, qgis, sample, short_flows, here / "plain")
    for layer in qgs.QgsProject.instance().mapLayers().values():
        layer.rollBack()
    qgs.QgsProject.instance().clear()


@pytest.mark.parametrize("case", thorough(REQUIRED, *SLOW), indirect=True)
def test_the_contract(case, sample, here):
    """The checks share one test, so that the plain run is made once."""
    a_model_step_to_temporary_outputs(case)
    if case.layers or case.sinks:
        for form, ending in (
            (contract.filtered_with_a_virtual_field, ".gpkg"),
            (contract.selected_with_unsaved_edits, ".sqlite"),
            (contract.limited_with_a_join, ".gpkg"),
        ):
            folder = here / form.__name__
            folder.mkdir()
            database = contract.database_with_a_table(
                folder / f"all{ending}", sample / "wells.gpkg"
            )
            case.check(form, folder, **{key: f"{database}|layername={key}" for key in case.sinks})
            assert len(ogr.Open(str(database)).ExecuteSQL("SELECT 1 FROM mine")) == 18
    no_input_is_overwritten(case, here)


def a_model_step_to_temporary_outputs(case):
    model = contract.after_a_model_step(case.algorithm, case.given, case.layers)
    context, feedback = qgs.QgsProcessingContext(), qgs.QgsProcessingFeedback()
    context.setProject(qgs.QgsProject.instance())
    context.setInvalidGeometryCheck(qgs.QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck)
    outputs = {each.name(): "TEMPORARY_OUTPUT" for each in model.destinationParameterDefinitions()}
    results, succeeded = model.run(outputs, context, feedback)
    assert succeeded, feedback.textLog()
    contract.assert_same(results["CHILD_RESULTS"]["step"], case.expected, context)


def no_input_is_overwritten(case, folder):
    for key, path in case.given.items():
        suffix = getattr(path, "suffix", None)
        for output in [name for name in case.outputs if suffix and case.given[name][1:] == suffix]:
            own = value = contract.copied(path, folder)
            if key in case.layers:
                layer = qgs.QgsProject.instance().addMapLayer(qgs.QgsVectorLayer(str(own), "own"))
                layer.selectAll()
                value = qgs.QgsProcessingFeatureSourceDefinition(layer.id(), True)
            with pytest.raises(Refused, match=f"would overwrite the input ({key}|'.*' .{key}.)"):
                case.run(**{key: value, output: own})
            qgs.QgsProject.instance().clear()


QUICK_KRIGING = {"MODEL": "exponential", "SILL": 9e4, "RANGE": 4e4, "CELL_SIZE": 50_000}
LAYER_ENDINGS = (
    "csv dbf fgb geojson geojsonl geojsons gml gpkg json kml kmz mif ods shp sql sqlite tab xlsx"
)
TABLE_ENDINGS = "csv dbf geojson geojsonl gml gpkg json ods sqlite xlsx"
FORMATS = [
    *(("kriging", "VALIDATION", ending) for ending in LAYER_ENDINGS.split()),
    *(("importflows", "OUTPUT", ending) for ending in TABLE_ENDINGS.split()),
    ("idw", "OUTPUT", "tif"),
    ("fitvariogram", "OUTPUT", "json"),
    ("fitvariogram", "REPORT", "html"),
]


def stored(folder):
    """Each file's bytes, or a database's statements, as free pages may change in a rollback."""
    found = {}
    for path in folder.iterdir():
        if path.suffix in (".gpkg", ".sqlite"):
            with closing(sqlite3.connect(path)) as database:
                tables = "SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE TABLE%'"
                found[path.name] = {
                    name: database.execute(f'SELECT * FROM "{name}"').fetchall()
                    for (name,) in database.execute(tables).fetchall()
                }
        else:
            found[path.name] = path.read_bytes()
    return found


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of files.")
@pytest.mark.parametrize(("name", "output", "ending"), FORMATS)
def test_a_full_disk_spares_the_old_file(qgis, sample, here, name, output, ending):
    folder = here / "disk"
    folder.mkdir()
    days = pd.date_range("2001-01-01", periods=800).strftime("%Y-%m-%d")
    pd.DataFrame({"date": days, "flow_m3s": [n % 89 / 7 for n in range(800)]}).to_csv(
        "f.csv", index=False
    )
    given = {**required(name, sample), **QUICK.get(name, {}), "OUTPUT": "TEMPORARY_OUTPUT"}
    if name == "importflows":
        given["INPUT"] = here / "f.csv"
    if (name, output) == ("kriging", "VALIDATION"):
        given |= QUICK_KRIGING
    given[output] = path = folder / f"mine.{ending}"
    with full_disk.ways_to_fill(folder) as ways:
        table = "|layername=mine" if (name, ending) == ("importflows", "sqlite") else ""
        assert qgis.run(name, **given).results[output] == f"{path}{table}"
        assert all(file.stem == "mine" for file in folder.iterdir())
        if ending not in ("html", "sql", "tif") and name != "fitvariogram":
            source = f"{path}|layername=mine" if ending == "sqlite" else path
            assert len(read_layer(source)) == (150 if name == "kriging" else 800)
        size = max(file.stat().st_size for file in folder.iterdir())
        for exists in (True, False):
            before = stored(folder)
            for fill in ways:
                for room in (size // 2, size - 40) if exists else (size // 3,):
                    if fill is full_disk.filled:  # It counts whole pages.
                        room = room // 4096 * 4096
                    if exists and ending == "sqlite":  # A table is staged, and not the whole file.
                        room //= 8
                    with pytest.raises(Refused, match="disk has room"), fill(folder, room):
                        qgis.run(name, **given)
                    assert stored(folder) == before
            for file in folder.iterdir():
                file.unlink()


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of files.")
@pytest.mark.parametrize("ending", [".gpkg", ".sqlite"])
def test_a_disk_that_fills_while_tables_are_replaced(qgis, sample, here, ending):
    original = contract.database_with_a_table(here / f"all{ending}", sample / "wells.gpkg")
    with closing(sqlite3.connect(original)) as database:
        database.executescript("CREATE TABLE notes AS SELECT zeroblob(300000) AS note")
    folder = here / "disk"
    folder.mkdir()
    given = {**required("kriging", sample), **QUICK_KRIGING, "TARGETS": sample / "rain_gauges.gpkg"}
    path = folder / original.name
    given |= {"VALIDATION": f"{path}|layername=mine", "OUTPUT_TARGETS": f"{path}|layername=new"}
    with full_disk.ways_to_fill(folder) as ways:
        for fill in ways:
            shutil.copy(original, path)
            before = stored(folder)
            first = original.stat().st_size if fill is full_disk.size_limit else 250_000
            for room in range(first, first + 900_000, 32_768):
                try:
                    with fill(folder, room):
                        qgis.run("kriging", **given)
                    break
                except Refused:
                    assert stored(folder) == before
            assert room > first
            assert [len(stored(folder)[path.name][name]) for name in ("mine", "new")] == [150, 150]


def test_a_table_in_an_sqlite_file_opens_from_its_result(qgis, here):
    (here / "f.csv").write_text("date,flow_m3s\n2001-01-01,1\n2001-01-02,2\n")
    for _ in ("new", "replaced"):
        run = qgis.run("importflows", INPUT=here / "f.csv", OUTPUT=here / "mine.sqlite")
        assert qgs.QgsVectorLayer(run.results["OUTPUT"]).featureCount() == 2
