"""The plugin's own files and facts."""

from __future__ import annotations

from configparser import ConfigParser
from functools import cache
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QTranslator
from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).parents[2]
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


def manual_url(page: str) -> str:
    """The zip has the manual as HTML, and a checkout has its source."""
    packaged = RESOURCES / "manual" / f"{page}.html"
    return (packaged if packaged.exists() else ROOT / "docs" / f"{page}.md").resolve().as_uri()


def install_translation() -> QTranslator:
    """That of QGIS's language, if there is one. It is in use for as long as it is kept."""
    translator, language = QTranslator(), QgsApplication.locale()
    if translator.load(f"basinwise_{language}", str(RESOURCES / "i18n")):
        QCoreApplication.installTranslator(translator)
    return translator


def tr(text: str) -> str:
    """The text in the user's language, where there is a translation."""
    return QCoreApplication.translate("Basinwise", text.encode())
