"""Work in the background, of which only the latest request counts."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask

from ..algorithms.framework.about import tr
from ..core import BasinwiseError
from ..core.support.progress import Progress


class _Task(QgsTask):
    def __init__(
        self, title: str, work: Callable[[Progress], Any], done: Callable[[_Task], None]
    ) -> None:
        flags = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
        super().__init__(title, flags | getattr(QgsTask.Flag, "Silent", flags))
        self._title, self._work, self._done = title, work, done
        self.outcome: Any = None
        self.error = "Cancelled."

    def run(self) -> bool:
        try:
            self.outcome, self.error = self._work(self._progress), ""
        except BasinwiseError as error:
            self.error = str(error) or type(error).__name__
        except Exception as error:  # It would otherwise vanish with the thread.
            details = f"{self._title}\n{traceback.format_exc()}"
            QgsMessageLog.logMessage(details, "Basinwise", Qgis.MessageLevel.Critical)
            self.error = tr(
                "An unexpected error occurred ({error}). The details are in the Log Messages "
                "panel, under Basinwise."
            ).format(error=f"{type(error).__name__}: {error}")
        return True

    def finished(self, succeeded: bool) -> None:
        self._done(self)

    def _progress(self, share: float) -> None:
        if self.isCanceled():
            raise BasinwiseError("Cancelled.")
        self.setProgress(100 * share)


class Latest:
    """Runs one task at a time as far as its caller can tell: a new one cancels the last."""

    def __init__(self, title: str, failed: Callable[[str], None]) -> None:
        self._title, self._failed = title, failed
        self._current: _Task | None = None

    @property
    def busy(self) -> bool:
        return self._current is not None

    def start(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        def finish(task: _Task) -> None:
            _running.discard(task)
            if task is self._current:
                self._current = None
                self._failed(task.error) if task.error else done(task.outcome)

        self.cancel()
        self._current = task = _Task(self._title, work, finish)
        _running.add(task)
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        task, self._current = self._current, None
        if task is not None:
            task.cancel()


_running: set[_Task] = set()
"""QGIS keeps only a task's C++ half alive."""
