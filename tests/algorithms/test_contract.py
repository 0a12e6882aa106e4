"""Every algorithm takes its inputs, and gives its outputs, in all the ways that QGIS's own do."""

import contract
import pandas as pd
import pytest
import qgis.core as qgs
from embedded import Refused
from files import read_layer
from osgeo import gdal, ogr
from required import QUICK, REQUIRED, required


@pytest.fixture(scope="module")
def short_flows(sample, tmp_path_factory):
    """Six years at the intakes, as a long table."""
    folder = tmp_path_factory.mktemp("flows")
    wide = pd.read_csv(sample / "daily_flow_m3s.csv", index_col="date")[:2192]
    long = wide[read_layer(sample / "intakes.gpkg").station_id[:6]].melt(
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


@pytest.mark.parametrize("case", REQUIRED, indirect=True)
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
            with pytest.raises(Refused, match=f"would overwrite the input {key}"):
                case.run(**{key: value, output: own})
            qgs.QgsProject.instance().clear()
