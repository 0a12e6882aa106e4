"""The plugin's own files and facts."""

from __future__ import annotations

from configparser import ConfigParser
from functools import cache
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingUtils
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
    """The address of a page of the manual, such as "floods" or "files#limits"."""
    name, mark, heading = page.partition("#")
    folder = RESOURCES / "manual"
    if not folder.is_dir():  # A checkout, and GitHub's zip of one, have only the manual's source.
        if QgsApplication.platform() == "qgis_process":  # Its temporary files end with the call.
            return (ROOT / "docs" / f"{name}.md").resolve().as_uri()
        folder = _manual_of_this_session()
    return (folder / f"{name}.html").resolve().as_uri() + mark + heading


@cache
def _manual_of_this_session() -> Path:
    from .manual_pages import write_manual

    folder = Path(QgsProcessingUtils.tempFolder()) / "basinwise-manual"
    write_manual(ROOT, folder)
    return folder


def install_translation() -> QTranslator:
    """That of QGIS's language, if there is one. It is in use for as long as it is kept."""
    translator, language = QTranslator(), QgsApplication.locale()
    if translator.load(f"basinwise_{language}", str(RESOURCES / "i18n")):
        QCoreApplication.installTranslator(translator)
    return translator


def tr(text: str) -> str:
    """The text in the user's language, where there is a translation."""
    return QCoreApplication.translate("Basinwise", text.encode())
