"""One run of an algorithm: its settings, its log and its results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core import BasinwiseError, InputError, Scores
from ...core.support import Progress
from ..io.compat import plain
from . import dependencies
from .about import version
from .outputs import Outputs


class Cancelled(BasinwiseError):
    """The user stopped the run."""


@dataclass(frozen=True)
class LeftOut:
    layer: str
    records: Sequence[str]
    reason: str


class Job:
    """Used as a context: whatever has not been handed over by `finish` is removed at its end."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.left_out: list[LeftOut] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.cleanup = ExitStack()
        self._feedback, self._done = feedback, 0.0
        self._results: dict[str, Any] = {}
        self.outputs = Outputs(algorithm, parameters, context, self.cleanup)

    def __enter__(self) -> Job:
        self.check()
        if self.wants("REPORT") and dependencies.missing(["matplotlib"]):
            raise ModuleNotFoundError(name="matplotlib")
        self.outputs.check(self._input_sources())
        return self

    def __exit__(self, *error: object) -> None:
        self.cleanup.close()

    def finish(self) -> dict[str, Any]:
        self.check()
        for name in self.outputs.unwritten():
            self.warn(f"{self.label(name)} was not written: these inputs do not give it.")
        results = {**self.outputs.commit(self.provenance()), **self._results}
        self._feedback.setProgress(100)
        return results

    # Settings

    def given(self, name: str) -> bool:
        value = plain(self.parameters.get(name))
        if isinstance(value, QgsProperty):
            value = plain(value.value(self.context.expressionContext())[0])
        return not (value is None or (isinstance(value, (str, list)) and value in ("", [], [""])))

    def wants(self, *outputs: str) -> bool:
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
        options = self.algorithm.parameterDefinition(name).options()
        value = self.text(name) or options[0]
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
        return Path(self._read("File", name))

    def layers(self, name: str) -> list[Any]:
        """The map layers that a parameter names."""
        if not self.given(name):
            return []
        kind = self.algorithm.parameterDefinition(name).type()
        if kind not in _LAYER_KINDS:
            return []
        if kind == "multilayer":
            return [self._as_raster(layer) for layer in self._read("LayerList", name)]
        found = self._read(
            {"source": "VectorLayer", "raster": "RasterLayer"}.get(kind, "Layer"), name
        )
        if found is None:
            return []
        return [self._as_raster(found) if kind == "layer" else found]

    def label(self, name: str) -> str:
        """The parameter as both the form and the command line know it."""
        return f"'{self.algorithm.parameterDefinition(name).description()}' ({name})"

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
        return {
            "BASINWISE_ALGORITHM": f"basinwise:{self.algorithm.name()}",
            "BASINWISE_VERSION": version(),
            "BASINWISE_SETTINGS": "; ".join(f"{k}={v}" for k, v in self.settings().items()),
        }

    # The log

    def step(self, title: str, until: float) -> Progress:
        """The progress of the next step, which ends with `until` per cent of the run done."""
        start = self._done
        self._done = until = max(until, start)
        self._feedback.setProgressText(title)

        def progress(share: float) -> None:
            self.check()
            self._feedback.setProgress(start + (until - start) * share)

        progress(0.0)
        return progress

    def check(self) -> None:
        """Stops the run if the user has asked for that."""
        if self._feedback.isCanceled():
            raise Cancelled("Cancelled; no output was written.")

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        if message and message not in self.warnings:
            self.warnings.append(message)
            self._feedback.pushWarning(message)

    def leave_out(self, layer: str, records: Sequence[str], reason: str) -> None:
        if len(records):
            self.left_out.append(LeftOut(layer, records, reason))
            self._feedback.pushWarning(
                f"Left out {len(records):,} record(s) of '{layer}': {reason} ({listed(records)})."
            )

    @contextmanager
    def blaming(self, layer: str) -> Iterator[None]:
        """Names the layer in what the core refuses, as the core knows no layers."""
        try:
            yield
        except InputError as error:
            raise InputError(f"Layer '{layer}': {error}") from None

    # Results

    def give(self, **values: float | str | None) -> None:
        for name, value in values.items():
            if value is not None and not isinstance(value, str):
                value = float(value) if math.isfinite(value) else None
            self._results[name] = value

    def give_scores(self, scores: Scores) -> None:
        self.give(**{name.upper(): value for name, value in asdict(scores).items()})
        self._feedback.pushInfo(
            f"Leave-one-out: RMSE {scores.rmse:.4g}, R² {scores.r2cv:.3f}, and "
            f"{scores.coverage:.0%} of the observations lie inside their 95 % interval."
        )

    def _read(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def _as_raster(self, layer: Any) -> Any:
        """Left to guess, QGIS takes a NetCDF raster for a mesh or a table."""
        if isinstance(layer, QgsRasterLayer) or (
            isinstance(layer, QgsVectorLayer) and layer.isSpatial()
        ):
            return layer
        source, hint = layer.source().partition("|")[0], QgsProcessingUtils.LayerHint.Raster
        return QgsProcessingUtils.mapLayerFromString(source, self.context, True, hint) or layer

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


_LAYER_KINDS = ("source", "raster", "layer", "multilayer")


def layer_name(layer: Any) -> str:
    """The name that the user knows. QGIS names a layer given by path after its file alone."""
    name, inner = layer.name(), layer.source().partition("|layername=")[2].partition("|")[0]
    return f"{name} ({inner})" if inner and inner not in name else name


def listed(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
