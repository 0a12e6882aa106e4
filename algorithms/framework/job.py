"""One run of an algorithm: its settings, its log and its results."""

from __future__ import annotations

import math
import os
from contextlib import ExitStack
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsSettings,
    QgsVectorLayer,
)

from ...core import InputError, Scores
from ...core.support.progress import Progress
from ..io.compat import plain
from ..io.log import Log
from ..io.raster_files import RasterFiles
from ..io.settings import Setting
from ..io.sources import layer_name
from ..report.units import shown_in
from . import dependencies
from .about import version
from .outputs import Outputs
from .parameters import TABLE
from .wording import in_form_words, parameter_label

if TYPE_CHECKING:
    from ..io.layers.records import LayerRecords

_LAYER_KINDS = ("source", "raster", "layer", "multilayer")
_DOWNLOADS = (".zip", ".gz", ".tgz", ".tar", ".xml")
_OF_RASTERS = ("RasterLayer", "Layer", "LayerList", "Extent", "ExtentCrs")


class Job:
    """The parameters, the log and the outputs of one run.

    A job is used in a `with` block. Files that `finish` has not handed over to the user are
    removed when the block ends, so that a failed run leaves nothing behind.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        # QGIS reads a number from numpy, as a script may give one, as 0.
        parameters = {
            k: v.item() if isinstance(v, np.generic) else v for k, v in parameters.items()
        }
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.log = Log(feedback, partial(in_form_words, algorithm))
        self.gauge_layers: list[LayerRecords] = []
        self.cleanup = ExitStack()
        self.outputs = Outputs(algorithm, parameters, context, self.cleanup)
        self._raster_files = RasterFiles()
        self._feedback = feedback
        self._percent_done = 0.0
        self._results: dict[str, Any] = {}
        self.implied: dict[str, str] = algorithm.implied_inputs(self)
        self.parameters = {**parameters, **self.implied}

    def __enter__(self) -> Job:
        self.log.check()
        if self.wants("REPORT") and dependencies.missing(["matplotlib"]):
            raise ModuleNotFoundError(name="matplotlib")
        self.outputs.check(self._input_sources())
        if self.algorithm.parameterDefinition("REPORT_UNITS"):
            self.cleanup.enter_context(shown_in(self.choice("REPORT_UNITS")))
        return self

    def __exit__(self, *error: Any) -> None:
        self.cleanup.__exit__(*error)

    def finish(self) -> dict[str, Any]:
        """Puts the outputs in place, and returns the results as QGIS wants them."""
        self.log.check()
        for name in self.outputs.unwritten():
            self.log.warn(
                f"{self.label(name)} was not written, as it cannot be made from these inputs."
            )
        results = {**self.outputs.commit(self.provenance(), self.log), **self._results}
        self._feedback.setProgress(100)
        return results

    # Settings

    def given(self, name: str) -> bool:
        """Whether the user filled in this parameter."""
        value = plain(self.parameters.get(name))
        if isinstance(value, QgsProperty):
            value = plain(value.value(self.context.expressionContext())[0])
        is_empty = isinstance(value, (str, list)) and value in ("", [], [""])
        return value is not None and not is_empty

    def wants(self, *outputs: str) -> bool:
        """Whether the user asked for any of these outputs."""
        return any(name in self.outputs for name in outputs)

    def number(self, name: str) -> float:
        value = float(self._read("Double", name))
        if not math.isfinite(value):
            raise InputError(f"{self.label(name)} must be a finite number.")
        return value

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        return int(self._read("Int", name))

    def optional_integer(self, name: str) -> int | None:
        return self.integer(name) if self.given(name) else None

    def flag(self, name: str) -> bool:
        return bool(self._read("Boolean", name))

    def choice(self, name: str) -> str:
        parameter = self.algorithm.parameterDefinition(name)
        options, value = parameter.options(), self.text(name) or str(parameter.defaultValue())
        if value not in options:
            raise InputError(f"{self.label(name)} cannot be '{value}'; use {', '.join(options)}.")
        return value

    def text(self, name: str) -> str:
        return str(self._read("String", name)) if self.given(name) else ""

    def fields(self, name: str) -> list[str]:
        value = self.parameters.get(name)
        names = value if isinstance(value, list) else self.text(name).split(";")
        return [str(field).strip() for field in names if field]

    def path(self, name: str) -> Path:
        """A bare name is also sought where a form saves one."""
        path, project = Path(self._read("File", name)), self.context.project()
        saved_in = QgsSettings().value("Processing/Configuration/OUTPUTS_FOLDER")
        folders = ("", saved_in or Path.home() / "processing", project and project.homePath())
        found = (Path(folder or "", path) for folder in folders)
        return next((own for own in found if own.exists()), path)

    def layers(self, name: str) -> list[Any]:
        """The map layers that a parameter names."""
        if not self.given(name):
            return []
        kind = self.algorithm.parameterDefinition(name).type()
        if kind not in _LAYER_KINDS or self._is_download(name):
            return []
        if kind == "multilayer":
            return [self._as_raster(layer) for layer in self._read("LayerList", name)]
        reader = {"source": "VectorLayer", "raster": "RasterLayer"}.get(kind, "Layer")
        layer = self._read(reader, name)
        if layer is None:
            return []
        return [self._as_raster(layer) if kind == "layer" else layer]

    def features(self, name: str) -> Any:
        """The features that a source parameter gives; None if QGIS has not opened them."""
        if self._is_download(name):
            return None
        return self.algorithm.parameterAsSource(self.parameters, name, self.context)

    def raster_layer(self, value: object) -> Any:
        """The layer of one entry in a list of rasters; None if QGIS cannot open it."""
        value = self._raster_files.opened(value, self.context)
        if isinstance(value, QgsMapLayer):
            return value
        hint = QgsProcessingUtils.LayerHint.Raster
        return QgsProcessingUtils.mapLayerFromString(str(value), self.context, True, hint)

    def extent(self, name: str) -> tuple[Any, Any]:
        """A parameter's rectangle, and its CRS."""
        return self._read("Extent", name), self._read("ExtentCrs", name)

    def point(self, name: str) -> tuple[Any, Any]:
        """A parameter's point, and its CRS."""
        return self._read("Point", name), self._read("PointCrs", name)

    def setting(self, name: str) -> Setting:
        """A text parameter as a value to hand to a reader; empty if the algorithm lacks it."""
        if self.algorithm.parameterDefinition(name) is None:
            return Setting()
        return Setting(self.text(name), name, self.label(name))

    def label(self, name: str) -> str:
        """The parameter as both the form and the command line know it."""
        return parameter_label(self.algorithm, name)

    def settings(self) -> dict[str, str]:
        """Each input that has a value. Layers go by name, as a source may hold a password."""
        shown = {}
        for definition in self.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if definition.isDestination():
                continue
            if not self.given(name):
                default = plain(definition.defaultValue())
                shown[name] = "" if default is None else str(default)
            elif kind in _LAYER_KINDS:
                shown[name] = (
                    ", ".join(map(layer_name, self.layers(name))) or Path(self.text(name)).name
                )
            elif kind == "field" or isinstance(self.parameters[name], list):
                shown[name] = ", ".join(self.fields(name))
            elif kind == "file":
                shown[name] = self.path(name).name
            elif kind == "crs":
                shown[name] = self._read("Crs", name).userFriendlyIdentifier()
            elif kind == "extent":
                shown[name] = self._read("Extent", name).toString()
            else:
                shown[name] = self.text(name)
        return {name: value for name, value in shown.items() if value}

    def provenance(self) -> dict[str, str]:
        """The record of how a result was made, which each output carries."""
        return {
            "BASINWISE_ALGORITHM": f"basinwise:{self.algorithm.name()}",
            "BASINWISE_VERSION": version(),
            "BASINWISE_SETTINGS": "; ".join(f"{k}={v}" for k, v in self.settings().items()),
        }

    # Progress

    def step(self, title: str, until: float) -> Progress:
        """The progress of the next step, which ends with `until` per cent of the run done."""
        start = self._percent_done
        self._percent_done = until = max(until, start)
        self._feedback.setProgressText(title)

        def progress(share: float) -> None:
            self.log.check()
            self._feedback.setProgress(start + (until - start) * share)

        progress(0.0)
        return progress

    # Results

    def give(self, **values: float | str | None) -> None:
        """Sets number and text outputs. A number that is not finite becomes NULL."""
        for name, value in values.items():
            if value is not None and not isinstance(value, str):
                value = float(value) if math.isfinite(value) else None
            self._results[name] = value

    def give_scores(self, scores: Scores) -> None:
        """Sets the leave-one-out scores as outputs, and logs them."""
        self.give(**{name.upper(): value for name, value in asdict(scores).items()})
        self._feedback.pushInfo(
            f"Leave-one-out: RMSE {scores.rmse:.4g}, R² {scores.r2cv:.3f}, and "
            f"{scores.coverage:.0%} of the observations lie inside their 95 % interval."
        )

    def _read(self, kind: str, name: str) -> Any:
        parameters = self.parameters
        if isinstance(parameters.get(name), QgsProcessingFeatureSourceDefinition):
            # QGIS sees no layer and no text in a source with a selection or a limit.
            parameters = {name: parameters[name].source}
        elif kind in _OF_RASTERS and self.given(name):
            parameters = {name: self._raster_files.opened(parameters[name], self.context)}
        return getattr(self.algorithm, f"parameterAs{kind}")(parameters, name, self.context)

    def _is_download(self, name: str) -> bool:
        """Whether a table is an archive or XML. QGIS would try each file of a zip, for minutes."""
        definition, value = self.algorithm.parameterDefinition(name), self.parameters.get(name)
        is_table = definition.type() == "source" and TABLE in definition.dataTypes()
        is_file = is_table and isinstance(value, str) and os.path.isfile(value)
        return is_file and str(value).lower().endswith(_DOWNLOADS)

    def _as_raster(self, layer: Any) -> Any:
        """Left to guess, QGIS takes a NetCDF raster for a mesh or a table."""
        if isinstance(layer, QgsRasterLayer) or (
            isinstance(layer, QgsVectorLayer) and layer.isSpatial()
        ):
            return layer
        return self.raster_layer(layer.source().partition("|")[0]) or layer

    def _input_sources(self) -> dict[str, str]:
        """What each input reads, with the parameter that reads it."""
        sources = {}
        for definition in self.algorithm.parameterDefinitions():
            name = definition.name()
            if layers := self.layers(name):
                sources.update({layer.source(): name for layer in layers})
            elif definition.type() in ("file", "source") and self.given(name):
                sources[self.text(name)] = name
        return sources
