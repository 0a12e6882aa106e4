"""The plugin's own files and facts."""

from __future__ import annotations

from configparser import ConfigParser
from functools import cache
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).parent.parent
RESOURCES = ROOT / "resources"


@cache
def version() -> str:
    metadata = ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))


def icon_path(name: str) -> str:
    return str(RESOURCES / "icons" / f"{name}.svg")


def tr(text: str) -> str:
    """The text in the user's language, where there is a translation."""
    return QCoreApplication.translate("Basinwise", text.encode())
