"""The same data in every form that QGIS can hand over, and results in a form that compares."""

import json
import shutil
from pathlib import Path

import numpy as np
import qgis.core as qgs
from basinwise.algorithms.io.compat import new_field, plain
from files import Image
from osgeo import gdal
from qgis.PyQt.QtCore import QDate

EXTRA_FIELDS = ("fid", "fid_2", "ogc_fid", "wanted", "side_note", "twice")


def as_package(path, folder):
    """A GeoPackage whose first table is a decoy, and whose second has the data twice over.

    The field `wanted` is 1 in the first copy and 0 in the second.
    """
    package = folder / f"{path.stem}.gpkg"
    source = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    table = source.GetLayer(0).GetName()
    for name, wanted, mode, limit in (
        ("decoy", 0, None, "LIMIT 1"),
        (table, 1, "update", ""),
        (table, 0, "append", "LIMIT 3"),
    ):
        query = f'SELECT *, {wanted} AS wanted FROM "{table}" {limit}'
        gdal.VectorTranslate(
            str(package),
            source,
            options=["-nln", name, "-dialect", "OGRSQL", "-sql", query, "-unsetFid"]
            + ([f"-{mode}"] if mode else []),
        )
    return package, table


def _in_project(source, name):
    return qgs.QgsProject.instance().addMapLayer(qgs.QgsVectorLayer(source, name))


def filtered_with_a_virtual_field(path, folder):
    package, table = as_package(path, folder)
    layer = _in_project(f"{package}|layername={table}", table)
    layer.setSubsetString("wanted = 1")
    layer.addExpressionField("'x'", new_field("twice", "text"))
    return layer.id()


def selected_with_unsaved_edits(path, folder):
    """One spare feature is left out by the selection, and the others by an unsaved deletion."""
    package, table = as_package(path, folder)
    layer = _in_project(f"{package}|layername={table}", table)
    spare = [feature.id() for feature in layer.getFeatures("wanted = 0")]
    layer.startEditing()
    layer.deleteFeatures(spare[1:])
    layer.selectByIds([feature.id() for feature in layer.getFeatures() if feature.id() != spare[0]])
    return qgs.QgsProcessingFeatureSourceDefinition(layer.id(), True)


def limited_with_a_join(path, folder):
    package, table = as_package(path, folder)
    layer = _in_project(f"{package}|layerid=1", table)
    side = qgs.QgsVectorLayer("None?field=key:integer&field=note:string", "side", "memory")
    join = qgs.QgsVectorLayerJoinInfo()
    join.setJoinLayer(qgs.QgsProject.instance().addMapLayer(side))
    join.setJoinFieldName("key")
    join.setTargetFieldName("wanted")
    layer.addJoin(join)
    count = len(list(layer.getFeatures("wanted = 1")))
    return qgs.QgsProcessingFeatureSourceDefinition(layer.id(), False, count)


def after_a_model_step(algorithm, given, layers):
    """A model in which each of the `layers` is the temporary output of an earlier step."""
    source = qgs.QgsProcessingModelChildParameterSource
    model = qgs.QgsProcessingModelAlgorithm()
    step = qgs.QgsProcessingModelChildAlgorithm(algorithm.id())
    step.setChildId("step")
    for name, value in given.items():
        origin = source.fromStaticValue(str(value) if isinstance(value, Path) else value)
        if name in layers:
            earlier = qgs.QgsProcessingModelChildAlgorithm("native:extractbyexpression")
            earlier.setChildId(name)
            earlier.addParameterSources("INPUT", [origin])
            earlier.addParameterSources("EXPRESSION", [source.fromStaticValue("true")])
            model.addChildAlgorithm(earlier)
            origin = source.fromChildOutput(name, "OUTPUT")
        if not algorithm.parameterDefinition(name).isDestination():
            step.addParameterSources(name, [origin])
    outputs = {}
    for definition in algorithm.destinationParameterDefinitions():
        if definition.name() in given:
            outputs[definition.name()] = qgs.QgsProcessingModelOutput(definition.name())
            outputs[definition.name()].setChildId("step")
            outputs[definition.name()].setChildOutputName(definition.name())
    step.setModelOutputs(outputs)
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    return model


def database_with_a_table(path, like):
    """A GeoPackage or SQLite file that holds the user's table `mine`."""
    driver = {".gpkg": "GPKG", ".sqlite": "SQLite"}[path.suffix]
    gdal.VectorTranslate(str(path), str(like), format=driver, layerName="mine")
    return path


def content(result, context):
    """What an output holds, less the fields that the forms above have added."""
    if not isinstance(result, str):
        return result
    path = Path(result[:200])
    if path.suffix == ".tif":
        return Image(result).values
    if path.suffix == ".json":
        return json.dumps({**json.loads(path.read_text()), "made_with": None})
    if path.suffix == ".html":  # A study, whose appendices name the layers.
        return path.read_text("utf-8").rpartition("Appendix A")[0]
    if path.suffix == ".basinwise":
        return path.exists()
    if path.is_dir():
        return str(sorted(file.name for file in path.iterdir()))
    layer = qgs.QgsProcessingUtils.mapLayerFromString(result, context)
    if layer is None:
        return result
    names = [name for name in layer.fields().names() if name not in EXTRA_FIELDS]
    return [
        [*(_cell(feature[name]) for name in names), feature.geometry().asWkt(3)]
        for feature in layer.getFeatures()
    ]


def _cell(value):
    value = plain(value)
    if isinstance(value, QDate):
        return value.toString("yyyy-MM-dd")
    return float(f"{value:.7g}") if isinstance(value, float) else value


def assert_same(results, expected, context):
    for name, wanted in expected.items():
        found = content(results[name], context)
        if isinstance(wanted, (float, np.ndarray)):
            np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-9, err_msg=name)
        elif isinstance(wanted, list):
            assert len(found) == len(wanted), name
            for row, wanted_row in zip(found, wanted):
                assert row == wanted_row, f"{name}: {str(row)[:200]}, not {str(wanted_row)[:200]}"
        else:
            assert found == wanted, name


def copied(path, folder):
    return Path(shutil.copy(path, folder))
