"""QGIS and the plugin inside this Python process, for tests, benchmarks and the manual."""

from __future__ import annotations

import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

from headless import ROOT, Run


def load_plugin() -> Any:
    """The checkout as the package `basinwise`, whatever its folder is called."""
    if "basinwise" not in sys.modules:
        spec = importlib.util.spec_from_file_location("basinwise", ROOT / "__init__.py")
        sys.modules["basinwise"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules["basinwise"])
    return sys.modules["basinwise"]


class Refused(Exception):
    """An algorithm ended with an error message."""


class Embedded:
    def __init__(self, home: Path) -> None:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(home)
        from qgis.analysis import QgsNativeAlgorithms
        from qgis.core import QgsApplication
        from qgis.PyQt import sip
        from qgis.PyQt.QtCore import QSettings

        # Or all such processes would share one file of settings, in the user's home.
        QSettings.setDefaultFormat(QSettings.Format.IniFormat)
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(home))
        self.application = QgsApplication([], True, str(home))
        sip.transferto(self.application, None)  # Python would destroy it before its layers.
        self.application.initQgis()
        sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
        self.registry = QgsApplication.processingRegistry()
        self.registry.addProvider(QgsNativeAlgorithms())
        self.plugin = load_plugin().classFactory(None)
        self.plugin.initProcessing()

    def algorithms(self) -> list[Any]:
        return sorted(self.registry.providerById("basinwise").algorithms(), key=lambda a: a.name())

    def run(self, algorithm: str, feedback: Any = None, **parameters: Any) -> Run:
        from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject

        found = self.registry.createAlgorithmById(f"basinwise:{algorithm}")
        self.context, feedback = QgsProcessingContext(), feedback or QgsProcessingFeedback()
        self.context.setProject(QgsProject.instance())
        values = {name: _plain(value) for name, value in parameters.items()}
        accepted, message = found.checkParameterValues(values, self.context)
        if not accepted:
            raise Refused(message)
        results, succeeded = found.run(values, self.context, feedback)
        if "Traceback" in feedback.textLog():
            raise RuntimeError(feedback.textLog())
        if not succeeded:
            raise Refused(feedback.textLog().strip().splitlines()[-1])
        return Run(0, results, feedback.textLog())


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
