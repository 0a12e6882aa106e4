"""Runs an algorithm in the background as its form would, but without showing one."""

from __future__ import annotations

from typing import Any

import qgis.core as qgs
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import pyqtSignal


class AlgorithmRun(qgs.QgsProcessingFeedback):
    """One run, and its own feedback. It `ended` with its results, or else with None and `error`."""

    stepped = pyqtSignal(str)
    noted = pyqtSignal(str)
    ended = pyqtSignal(object)

    def __init__(self, algorithm: str, given: dict[str, Any]) -> None:
        super().__init__()
        self._algorithm = qgs.QgsApplication.processingRegistry().createAlgorithmById(algorithm)
        self._given, self._context = given, qgs.QgsProcessingContext()
        self._context.setProject(qgs.QgsProject.instance())
        self._context.setInvalidGeometryCheck(
            qgs.QgsFeatureRequest.InvalidGeometryCheck.GeometryNoCheck
        )
        self.warnings: list[str] = []
        self.error = ""

    def start(self) -> None:
        accepted, self.error = self._algorithm.checkParameterValues(self._given, self._context)
        if not accepted:
            self.ended.emit(None)
            return
        self._add_to_history()
        self._task = qgs.QgsProcessingAlgRunnerTask(
            self._algorithm, self._given, self._context, self
        )
        self._task.executed.connect(self._finish)
        _running.add(self)
        qgs.QgsApplication.taskManager().addTask(self._task)

    def setProgressText(self, text: str) -> None:
        self.stepped.emit(text)

    def pushInfo(self, info: str) -> None:
        self.noted.emit(info)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)
        self.noted.emit(warning)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.error = error.strip()

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        succeeded = succeeded and not self.isCanceled()
        if succeeded and self._context.layersToLoadOnCompletion():
            from processing.gui.Postprocessing import handleAlgorithmResults

            handleAlgorithmResults(self._algorithm, self._context, qgs.QgsProcessingFeedback())
        self.ended.emit(results if succeeded else None)
        _running.discard(self)

    def _add_to_history(self) -> None:
        command = self._algorithm.asPythonCommand(self._given, self._context)
        if hasattr(QgsGui, "historyProviderRegistry"):  # From QGIS 3.24.
            entry = {
                "python_command": command,
                "algorithm_id": self._algorithm.id(),
                "parameters": self._algorithm.asMap(self._given, self._context),
            }
            QgsGui.historyProviderRegistry().addEntry("processing", entry)
        else:
            from processing.core.ProcessingLog import ProcessingLog

            ProcessingLog.addToLog(command)


_running: set[AlgorithmRun] = set()
"""A task uses its context and its feedback to the end, even when nobody waits for it any more."""
