"""Where a reader's data come from: a layer as the user sees it, and the file behind the layer."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessingFeatureSource, QgsProviderRegistry


@dataclass(frozen=True, eq=False)
class Source:
    """A layer or a table that the user chose.

    Attributes
    ----------
    label
        What a message calls the input, if the input cannot be opened.
    layer, features
        The layer, and its features as the user sees them: selected, filtered and edited. Both are
        None for a file that QGIS cannot open.
    path, layer_in_file
        The file, and the layer or sheet in it if one is named. `path` is None unless the file
        holds just what the user sees, so that a reader may go straight to the file.
    """

    label: str
    layer: QgsMapLayer | None = None
    features: QgsProcessingFeatureSource | None = None
    path: Path | None = None
    layer_in_file: str = ""


def layer_name(layer: QgsMapLayer) -> str:
    """The name that the user knows. QGIS names a layer given by path after its file alone."""
    name = layer.name()
    layer_in_file = layer.source().partition("|layername=")[2].partition("|")[0]
    return f"{name} ({layer_in_file})" if layer_in_file and layer_in_file not in name else name


def file_and_layer(source: str) -> tuple[Path, str]:
    """The file behind a layer's source, and the layer in it if the source names one."""
    inner = re.search(r"\|layername=([^|]*)", source)
    wrapped = re.fullmatch(r'\w+:"(.*)":.*', source)
    if source.startswith("file:"):
        source = QgsProviderRegistry.instance().decodeUri("delimitedtext", source)["path"]
    return Path(wrapped[1] if wrapped else source.partition("|")[0]), inner[1] if inner else ""


def is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(6) == b"SQLite"
