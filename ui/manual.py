"""Opens the manual in the user's browser."""

from __future__ import annotations

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ..algorithms.framework.about import manual_url


def open_manual(page: str = "README") -> None:
    """`page` is a file of `docs` without its ending, and may name a heading: "files#limits"."""
    QDesktopServices.openUrl(QUrl(manual_url(page)))
