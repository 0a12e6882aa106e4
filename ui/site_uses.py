"""Takes the kept sites to the algorithms, in forms that are already filled in."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

import processing
import qgis.core as qgs

from ..algorithms.framework.about import RESOURCES
from .examples import model_form


class SiteUses:
    """`form` is the last form that was opened."""

    def __init__(self, failed: Callable[[str], None]) -> None:
        self._failed = failed
        self.form: Any = None
        self._task: Any = None

    def flows(self, model: Path, sites: qgs.QgsVectorLayer, units: str) -> None:
        self._show("basinwise:siteflows", {**_site_inputs(model, sites), "REPORT_UNITS": units})

    def shortage(self, model: Path, sites: qgs.QgsVectorLayer, units: str) -> None:
        given = {"MODEL": str(model), "USERS": sites, "USER_ID": "station_id", "UNITS": units}
        fields = {"PRIORITY": "priority", "DEMAND": "demand_mcm", "RETURNED": "returned"}
        self.form = model_form(RESOURCES / "models" / "shortage_at_sites.model3", given | fields)

    def abstraction(self, model: Path, sites: qgs.QgsVectorLayer, units: str) -> None:
        """First makes the members of the sites' flows, so that the results have limits."""
        if self._task is not None:
            return
        members = qgs.QgsProcessingUtils.generateTempFilename("members_of_sites.gpkg")
        given = {**_site_inputs(model, sites), "OUTPUT": "memory:", "OUTPUT_MEMBERS": members}
        context, feedback = qgs.QgsProcessingContext(), qgs.QgsProcessingFeedback()
        context.setProject(qgs.QgsProject.instance())
        algorithm = qgs.QgsApplication.processingRegistry().algorithmById("basinwise:siteflows")

        def finish(succeeded: bool, _: Any) -> None:
            self._task = None
            if succeeded:
                self._show("basinwise:abstraction", {"FLOWS": members, "REPORT_UNITS": units})
            else:
                self._failed(feedback.textLog().strip().rpartition("\n")[2])

        self._task = qgs.QgsProcessingAlgRunnerTask(algorithm, given, context, feedback)
        self._in_use = context, feedback
        self._task.executed.connect(finish)
        qgs.QgsApplication.taskManager().addTask(self._task)

    def new_model(self) -> None:
        self._show("basinwise:riverflows", {})

    def _show(self, algorithm: str, given: dict[str, Any]) -> None:
        self.form = processing.createAlgorithmDialog(algorithm, given)
        if self.form is not None:  # The plugin may have been disabled meanwhile.
            self.form.show()


def _site_inputs(model: Path, sites: qgs.QgsVectorLayer) -> dict[str, Any]:
    return {"MODEL": str(model), "SITES": sites, "ID_FIELD": "station_id"}
