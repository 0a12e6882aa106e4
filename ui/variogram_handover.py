"""Opens a kriging form that says which variogram it was given."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis

from ..algorithms.framework.about import tr
from ..algorithms.report.page import shown
from ..core import Variogram


def described(variogram: Variogram, is_tuned: bool) -> str:
    tuned = tr("Uses your variogram: {model}, nugget {nugget}, sill {sill}, range {range} m.")
    fitted = tr("Uses the automatic fit: {model}, nugget {nugget}, sill {sill}, range {range} m.")
    numbers = {name: shown(getattr(variogram, name)) for name in ("nugget", "sill", "range")}
    return (tuned if is_tuned else fitted).format(model=variogram.model, **numbers)


def open_form(algorithm: str, filled: dict[str, Any], description: str) -> Any:
    """The open form, with the description above it until another variogram is chosen."""
    import processing

    form = processing.createAlgorithmDialog(algorithm, filled)
    bar = form.messageBar()
    bar.pushMessage("", description, Qgis.MessageLevel.Info, 0)
    file_box = getattr(form.mainWidget(), "wrappers", {}).get("VARIOGRAM")
    if file_box is not None:
        file_box.widgetValueHasChanged.connect(bar.clearWidgets)
    form.show()
    return form
