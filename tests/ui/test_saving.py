"""The real box that asks where to save."""

from pathlib import Path

import pytest
from qgis.PyQt.QtCore import QMetaObject, QTimer
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QLineEdit


def ask(typed):
    """Types a name into the first box, and cancels any later one. Also gives what those offered."""
    from basinwise.ui.saving import ask_where_to_save

    offered = []

    def answer():
        if isinstance(box := QApplication.activeModalWidget(), QFileDialog):
            name = box.findChild(QLineEdit, "fileNameEdit")
            offered.append(name.text())
            name.setText(str(typed))
            QMetaObject.invokeMethod(box, "reject" if offered[1:] else "accept")

    timer = QTimer(timeout=answer)
    timer.start(10)
    path = ask_where_to_save(None, "CSV files (*.csv)")
    timer.stop()
    return path, offered[1:]


@pytest.mark.parametrize(
    ("typed", "saved"), [("weir", "weir.csv"), ("km 2.5", "km 2.5.csv"), ("weir.txt", "weir.txt")]
)
def test_a_name_gets_its_ending_in_a_folder_with_a_dot(qgis, here, typed, saved):
    (here / "j.smith").mkdir()
    path, _ = ask(here / "j.smith" / typed)
    assert Path(path) == here / "j.smith" / saved


def test_an_added_ending_replaces_no_file_unasked(qgis, here):
    (here / "weir.csv").touch()
    assert ask(here / "weir") == ("", ["weir.csv"])
