"""The sample project and the example models, from the menu."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

import qgis.core as qgs
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.framework.about import RESOURCES, tr, version
from ..algorithms.framework.styles import MODEL_PROPERTY, Style, apply_style

MODELS = sorted((RESOURCES / "models").glob("*.model3"))

_LAYERS = (
    ("gauges.gpkg", "Gauges", Style("water", "flow_m3s", "m³/s"), True),
    ("towns.gpkg", "Towns", None, False),
    ("works.gpkg", "Works", None, False),
    ("rivers.gpkg", "Rivers", Style("water", width_field="mean_m3s"), True),
    ("rain_gauges.gpkg", "Rain gauges", Style("water", "rain_mm", "mm"), False),
    ("intakes.gpkg", "Intakes", None, False),
    ("wells.gpkg", "Wells", None, False),
    ("subdivisions.gpkg", "Subdivisions", Style("water", "demand_mcm", "mcm"), False),
    ("gauged_basins.gpkg", "Gauged basins", Style("water", "runoff_mm", "mm/year"), False),
    ("ungauged_basins.gpkg", "Ungauged basins", None, False),
    ("regions.gpkg", "Regions", None, False),
    ("precipitation.tif", "Precipitation", Style("water", unit="mm/year"), False),
    ("pet.tif", "PET", Style("uncertainty", unit="mm/year"), False),
    ("monthly_rain.tif", "Monthly rain", Style("water", unit="mm"), False),
    ("monthly_runoff_coarse.tif", "Coarse monthly runoff", Style("water", unit="mm"), False),
    ("dem.tif", "DEM", Style("terrain", unit="m"), True),
    ("daily_flow_m3s.csv", "Daily flows", None, False),
    ("annual_peaks.csv", "Annual peaks", None, False),
    ("reservoirs.csv", "Reservoirs", None, False),
    ("work_rates.csv", "Rates of works", None, False),
)


class SampleProject:
    """Makes the region in the background, fills an empty project with it, and calls `ready`."""

    def __init__(self, iface: Any, ready: Callable[[], None]) -> None:
        self._iface, self._ready, self.group = iface, ready, None
        profile = Path(qgs.QgsApplication.qgisSettingsDirPath())
        self._folder = profile / "basinwise" / f"sample-{version()}"
        self._context, self._feedback = qgs.QgsProcessingContext(), qgs.QgsProcessingFeedback()
        if (self._folder / _LAYERS[0][0]).exists():  # An open project may be using these files.
            self._load(True)
            return
        algorithm = qgs.QgsApplication.processingRegistry().algorithmById("basinwise:sampledata")
        self._task = qgs.QgsProcessingAlgRunnerTask(
            algorithm, {"OUTPUT": str(self._folder)}, self._context, self._feedback
        )
        self._task.executed.connect(lambda succeeded, _: self._load(succeeded))
        qgs.QgsApplication.taskManager().addTask(self._task)

    def _load(self, succeeded: bool) -> None:
        if not succeeded:
            self._iface.messageBar().pushWarning("Basinwise", self._feedback.textLog())
            return
        project = qgs.QgsProject.instance()
        group = project.layerTreeRoot().insertGroup(0, tr("Basinwise sample"))
        for file, title, style, visible in _LAYERS:
            kind = qgs.QgsRasterLayer if file.endswith(".tif") else qgs.QgsVectorLayer
            layer = project.addMapLayer(kind(str(self._folder / file), title), False)
            if style is not None:
                apply_style(layer, style)
            node = group.addLayer(layer)
            node.setItemVisibilityChecked(visible)
            node.setExpanded(False)
        layers = {node.name(): node.layer() for node in group.children()}
        layers["Rivers"].setCustomProperty(MODEL_PROPERTY, str(self._folder / "rivers.basinwise"))
        self._iface.setActiveLayer(layers["Rivers"])
        dem, canvas = layers["DEM"], self._iface.mapCanvas()
        dem.renderer().setOpacity(0.55)
        project.setCrs(dem.crs())
        self._ready()
        canvas.setReferencedExtent(qgs.QgsReferencedRectangle(dem.extent(), dem.crs()))
        canvas.refresh()
        self.group = group


def model_form(path: Path, given: dict[str, Any] | None = None) -> Any:
    """Shows the form that runs an example model."""
    import processing

    form = processing.createAlgorithmDialog(_model(path), given or {})
    form.show()
    return form


def _model(path: Path) -> qgs.QgsProcessingModelAlgorithm:
    model = qgs.QgsProcessingModelAlgorithm()
    model.fromFile(str(path))
    # A form asks the model for its provider, and QGIS ends if there is none.
    model.setProvider(qgs.QgsApplication.processingRegistry().providerById("model"))
    return model


def model_designer(path: Path) -> Any:
    """Shows a copy in the modeler, so that saving it cannot change the plugin."""
    from processing.modeler.ModelerDialog import ModelerDialog

    dialog = ModelerDialog.create(_model(path))
    dialog.resize(dialog.size().expandedTo(dialog.screen().availableSize() * 0.8))
    dialog.show()
    dialog.findChild(QAction, "mActionZoomToItems").trigger()
    return dialog
