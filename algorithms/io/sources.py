"""Where a reader's data come from: a layer as the user sees it, and the file behind the layer."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsMapLayer, QgsProcessingFeatureSource, QgsProviderRegistry

from .databases import is_database, layer_names

TEXT = (".csv", ".tsv", ".txt", ".rdb", ".dat", ".tab", ".psv", ".day", ".mon", ".zrx", ".zrxp")
SHEETS = (".xlsx", ".xlsm", ".ods", ".xls")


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
    is_member
        Whether the file is one of a folder or an archive, which holds any other pages of it.
    """

    label: str
    layer: QgsMapLayer | None = None
    features: QgsProcessingFeatureSource | None = None
    path: Path | None = None
    layer_in_file: str = ""
    is_member: bool = False


def layer_name(layer: QgsMapLayer) -> str:
    """The name that the user knows. QGIS names a layer given by path after its file alone."""
    name = layer.name()
    layer_in_file = layer.source().partition("|layername=")[2].partition("|")[0]
    return f"{name} ({layer_in_file})" if layer_in_file and layer_in_file not in name else name


def file_and_layer(source: str) -> tuple[Path, str]:
    """The file behind a layer's source, and the table or sheet in it that the source means.

    The path need not exist: the source of a memory layer or of a server is no file.
    """
    if source.startswith("file:"):
        return Path(QgsProviderRegistry.instance().decodeUri("delimitedtext", source)["path"]), ""
    if source.startswith("dbname="):
        address = QgsDataSourceUri(source)
        return Path(address.database()), address.table()
    if wrapped := re.fullmatch(r'\w{2,}:"(.*)":.*', source):
        return Path(wrapped[1]), ""
    file, *options = source.split("|")
    whole = re.sub(r"^/vsi(?:zip|gzip|tar)/", "", file)
    if whole != file and os.path.isfile(whole):  # QGIS's name for an archive as a whole.
        file = whole
    path, settings = Path(file), dict(option.partition("=")[::2] for option in options)
    if "layername" in settings:
        return path, settings["layername"]
    number = settings.get("layerid", "0" if is_database(path) else "")
    return path, dict(enumerate(layer_names(path))).get(int(number), "") if number.isdigit() else ""


def is_whole_layer(source: str) -> bool:
    """Whether a source asks for nothing but a file and one of its layers."""
    return all(option.startswith(("layername=", "layerid=")) for option in source.split("|")[1:])
