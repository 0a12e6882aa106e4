"""What the variogram dialog remembers of a layer. It is saved with the project."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass

from qgis.core import QgsProject, QgsVectorLayer

from ..core import BasinwiseError, Transform, Variogram, variogram_from_json, variogram_to_json
from .variogram_fitting import Choices

_LAST_FIELD = "basinwise/variogram_field"
_OF_FIELD = "basinwise/variogram/{}"

Tuning = tuple[Variogram, Transform]
"""A variogram that the user made or loaded, and the transform of the values that it describes."""


@dataclass(frozen=True)
class TuningMemory:
    choices: Choices
    tuning: Tuning | None = None


def remember(layer: QgsVectorLayer, memory: TuningMemory) -> None:
    field = memory.choices.field
    if memory != recall(layer, field):
        tuning = variogram_to_json(*memory.tuning) if memory.tuning else None
        text = json.dumps({"choices": asdict(memory.choices), "tuning": tuning})
        layer.setCustomProperty(_OF_FIELD.format(field), text)
        layer.setCustomProperty(_LAST_FIELD, field)
        QgsProject.instance().setDirty(True)


def recall(layer: QgsVectorLayer, field: str) -> TuningMemory:
    """The field's last settings; the defaults if it has none that this release can read."""
    try:
        stored = json.loads(layer.customProperty(_OF_FIELD.format(field), ""))
        tuning = variogram_from_json(stored["tuning"]) if stored["tuning"] else None
        return TuningMemory(Choices(**stored["choices"]), tuning)
    except (BasinwiseError, KeyError, TypeError, ValueError):
        return TuningMemory(Choices(field))


def last_field(layer: QgsVectorLayer) -> str:
    """The field whose settings were last changed; empty if there is none."""
    field = str(layer.customProperty(_LAST_FIELD, ""))
    return field if field in layer.fields().names() else ""
