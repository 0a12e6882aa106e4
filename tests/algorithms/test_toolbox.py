"""The toolbox, the words of its messages, and its results on the map."""

import numpy as np
import pytest
from basinwise.algorithms.framework.styles import ResultStack
from basinwise.algorithms.framework.wording import in_form_words
from osgeo import gdal, ogr
from qgis.core import QgsFillSymbol, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsProcessingToolboxProxyModel
from qgis.PyQt.QtCore import QModelIndex


def test_the_toolbox_reads_in_the_order_of_the_work(qgis):
    shown = sorted(qgis.algorithms(), key=lambda own: (own.group(), own.displayName()))
    order = [algorithm.name() for algorithm in shown]
    for work in (
        "importflows flowstatistics riverflows siteflows fitstreamflow simulatestreamflow "
        "shortagerisk",
        "runoffdepth wateryield yieldstability runofftrend",
    ):
        assert sorted(work.split(), key=order.index) == work.split()
    assert len({algorithm.title for algorithm in shown}) == len(shown)
    steps = [(algorithm.groupId(), algorithm.step) for algorithm in shown if algorithm.step]
    assert len(set(steps)) == len(steps)


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ("climate change", {"riverflows", "ungaugedflows", "shortagerisk"}),
        ("rainfall-runoff", {"riverflows", "ungaugedflows"}),
        ("environmental flow", {"abstraction", "storageyield", "flowstatistics"}),
        ("report", {"siteflows", "flowstatistics"}),
    ],
)
def test_the_toolbox_finds_an_algorithm_by_the_users_words(qgis, words, wanted):
    toolbox = QgsProcessingToolboxProxyModel(None, qgis.registry)
    toolbox.setFilterString(words)

    def listed(parent):
        for row in range(toolbox.rowCount(parent)):
            index = toolbox.index(row, 0, parent)
            yield toolbox.toolboxModel().algorithmForIndex(toolbox.mapToSource(index))
            yield from listed(index)

    found = {x.name() for x in listed(QModelIndex()) if x and x.provider().id() == "basinwise"}
    assert wanted <= found
    assert len(found) < 10


def test_a_form_shows_a_first_run_and_says_what_goes_together(qgis):
    for algorithm in qgis.algorithms():
        inputs = [x for x in algorithm.parameterDefinitions() if not x.isDestination()]
        shown = [x.name() for x in inputs if not x.flags() & x.Flag.FlagAdvanced]
        assert len(shown) <= 12, algorithm.name()
        if algorithm.name() in ("riverflows", "ungaugedflows"):
            assert shown[-3:] == ["WEATHER_STATIONS", "P_TABLE", "T_TABLE"]
            opening = algorithm.shortHelpString().partition("Example")[0]
            assert "Weather stations, Precipitation table (mm), Temperature table" in opening


def test_what_every_user_needs_is_not_advanced(qgis):
    for algorithm in qgis.algorithms():
        for name in ("CELL_SIZE", "EXTENT", "MASK", "FLOW_UNIT"):
            if parameter := algorithm.parameterDefinition(name):
                assert not parameter.flags() & parameter.Flag.FlagAdvanced, algorithm.name()


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Move it, or raise SNAP.", "Move it, or raise 'Snapping distance (m)' (SNAP)."),
        ("Raise 'Snapping distance (m)' (SNAP).", None),
        ("Layer 'my OUTLETS here' has the fields: SNAP, OUTPUT.", None),
        ("Check the DEM and its CRS, or ask USGS.", None),
    ],
)
def test_a_parameter_goes_by_its_label_and_the_users_names_stay(qgis, message, shown):
    algorithm = qgis.registry.algorithmById("basinwise:delineatebasins")
    assert in_form_words(algorithm, message) == (shown or message)


def test_troubled_gauges_come_as_a_layer(qgis, sample, here):
    query = "SELECT geom, station_id, 3 * area_km2 AS area_km2 FROM gauges"
    gdal.VectorTranslate("gauges.gpkg", str(sample / "gauges.gpkg"), SQLStatement=query)
    given = {"DEM": sample / "dem.tif", "OUTLETS": here / "gauges.gpkg", "AREA_FIELD": "area_km2"}
    log = qgis.run("delineatebasins", **given, OUTPUT=here / "a.gpkg").log
    assert "'Gauges to check' (TROUBLED) puts them on the map" in log
    qgis.run("delineatebasins", **given, OUTPUT=here / "b.gpkg", TROUBLED=here / "check.gpkg")
    troubled, gauges = ogr.Open("check.gpkg"), ogr.Open("gauges.gpkg")
    places = {own["station_id"]: own.geometry().GetPoint_2D() for own in gauges.GetLayer(0)}
    assert troubled.GetLayer(0).GetFeatureCount() > 8
    for gauge in troubled.GetLayer(0):
        assert "misses its stated area" in gauge["problem"]
        assert np.allclose(gauge.geometry().GetPoint_2D(), places[gauge["station_id"]])


def test_a_result_goes_beneath_rivers_and_points_but_stays_above_the_ground(qgis, sample):
    project = QgsProject()
    border = QgsVectorLayer("Polygon", "border", "memory")
    border.renderer().setSymbol(QgsFillSymbol.createSimple({"style": "no"}))
    layers = [
        QgsVectorLayer("Polygon", "basins", "memory"),
        QgsRasterLayer(str(sample / "dem.tif"), "result"),
        QgsVectorLayer("Point", "gauges", "memory"),
        border,
        QgsVectorLayer("LineString", "rivers", "memory"),
        QgsRasterLayer(str(sample / "dem.tif"), "ground"),
        QgsVectorLayer("Point", "buried", "memory"),
    ]
    root = project.layerTreeRoot()
    for layer in layers:
        root.addLayer(project.addMapLayer(layer, False))
    stack = ResultStack()
    for result in layers[:2]:
        stack.add(result, root)
    order = [node.name() for node in root.findLayers()]
    assert order == ["gauges", "border", "rivers", "basins", "result", "ground", "buried"]
