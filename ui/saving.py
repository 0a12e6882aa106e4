"""Asks where to save a file."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.PyQt.QtWidgets import QFileDialog, QWidget


def ask_where_to_save(parent: QWidget, kinds: str, title: str = "", usual: str = "") -> str:
    """A path with an ending, by default that of the chosen kind; empty if the user cancels.

    Qt 5's own default ending is left off wherever a folder's name has a dot.
    """
    while True:
        path, kind = QFileDialog.getSaveFileName(parent, title, usual, kinds)
        if not path or re.fullmatch(r"\.[A-Za-z]\w*", Path(path).suffix):
            return str(path)
        usual = path + re.findall(r"\*(\.\w+)", kind + kinds)[0]
        if not Path(usual).exists():  # Else the box opens on that file, and asks before replacing.
            return str(usual)
