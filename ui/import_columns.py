"""A file's first rows, under a list for each column of what it is taken for."""

from __future__ import annotations

from functools import partial

from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import pyqtSignal

from ..algorithms.framework.about import tr
from .import_preview import Preview

_CHOICES = {
    "flow": "FLOW_FIELD",
    "date": "FLOW_DATE_FIELD",
    "year": "FLOW_YEAR_FIELD",
    "month": "FLOW_MONTH_FIELD",
    "station": "FLOW_STATION_FIELD",
}


class ColumnTable(qt.QTableWidget):
    corrected = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(qt.QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setAccessibleName(tr("First rows"))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.chosen: dict[str, str] = {}
        """The names of the columns that the user picked, by parameter."""
        self.roles: list[qt.QComboBox] = []

    def show_preview(self, preview: Preview | None, quantity: str) -> None:
        """`quantity` is what the lists call the column of values."""
        self.setColumnCount(0)
        self.setRowCount(0)
        self.roles = []
        if preview is None or preview.head is None:
            return
        head = preview.head
        rows = max(map(len, head.cells), default=0)
        self.setColumnCount(len(head.names))
        self.setRowCount(rows + 1)
        self.setHorizontalHeaderLabels(head.names)
        self.setVerticalHeaderLabels([tr("Taken for"), *map(str, range(1, rows + 1))])
        for place, (name, cells) in enumerate(zip(head.names, head.cells)):
            use = preview.uses[place] if place < len(preview.uses) else None
            # An agency's format may give names to columns that have none.
            role = use.role if use else "not used"
            self._add_list(place, use.name if use else name, role, quantity)
            for row, cell in enumerate(cells, 1):
                self.setItem(row, place, qt.QTableWidgetItem(cell[:60]))
        self.resizeColumnsToContents()
        self.resizeRowToContents(0)
        if of_values := [place for place, use in enumerate(preview.uses) if use.role == "flow"]:
            self.scrollTo(self.model().index(0, of_values[0]))

    def _add_list(self, place: int, name: str, role: str, quantity: str) -> None:
        box = qt.QComboBox()
        box.setAccessibleName(name)
        picked = next((r for r, key in _CHOICES.items() if self.chosen.get(key) == name), "")
        for choice in dict.fromkeys([role, *_CHOICES]):
            box.addItem(tr(quantity if choice == "flow" else choice), choice)
        if picked:
            box.addItem(tr("automatic"), "")
            box.setCurrentIndex(box.findData(picked))
        font = box.font()
        font.setBold(box.currentData() != "not used")
        box.setFont(font)
        box.currentIndexChanged.connect(partial(self._pick, name, box))
        self.setCellWidget(0, place, box)
        self.roles.append(box)

    def _pick(self, name: str, box: qt.QComboBox, _: int) -> None:
        self.chosen = {key: column for key, column in self.chosen.items() if column != name}
        if box.currentData() in _CHOICES:
            self.chosen[_CHOICES[box.currentData()]] = name
        self.corrected.emit()
