"""The files behind the sources of layers."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import QgsProviderRegistry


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
