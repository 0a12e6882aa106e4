"""The import window's choices that concern a download as a whole."""

from __future__ import annotations

from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import QRegularExpression, pyqtSignal
from qgis.PyQt.QtGui import QRegularExpressionValidator

from ..algorithms.framework.about import tr

_FLOW_UNITS = (
    *("m3/s", "l/s", "cfs", "ML/day", "m3/h", "m3/day", "acre-ft/day", "mm/day", "l/s/km2"),
)
_DEPTH_UNITS = ("mm", "0.1 mm", "cm", "m", "in", "0.01 in", "mm/h", "kg/m2/s")
_UNITS = {
    "flow": _FLOW_UNITS,
    "peak": ("m3/s", "l/s", "cfs", "1000 cfs", "ML/day"),
    "precipitation": _DEPTH_UNITS,
    "temperature": ("°C", "0.1 °C", "°F", "K"),
    "pet": _DEPTH_UNITS,
}
_ENCODINGS = ("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "gbk", "shift_jis", "euc-kr")


class ImportForm(qt.QWidget):
    corrected = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.lists = {
            "TRUE_UNIT": self._list(_FLOW_UNITS),
            "DATE_ORDER": self._list(("day-first", "month-first")),
            "UTC_OFFSET": self._list(tuple(f"{half / 2:+g}" for half in range(-24, 29))),
            "DECIMAL": self._list(("point", "comma")),
            "ENCODING": self._list(_ENCODINGS),
        }
        self.texts = {
            "FLOW_AREA": self._text("for flows in mm"),
            "STATION_ID": self._text("as in the files"),
            "ONLY": self._text("all"),
        }
        number = QRegularExpression(r"\d*[.,]?\d*")
        self.texts["FLOW_AREA"].setValidator(QRegularExpressionValidator(number, self))
        rows = {
            "&Unit": "TRUE_UNIT",
            "&Area (km²)": "FLOW_AREA",
            "&Dates": "DATE_ORDER",
            "&Hours from UTC": "UTC_OFFSET",
            "Decimal &mark": "DECIMAL",
            "&Encoding": "ENCODING",
            "&Station id": "STATION_ID",
            "&Only stations": "ONLY",
        }
        layout = qt.QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(3)
        for label, name in rows.items():
            layout.addRow(tr(label), {**self.lists, **self.texts}[name])

    def settings(self) -> dict[str, str]:
        """The parameters of `importflows` that the user has set."""
        values = {name: box.currentData() for name, box in self.lists.items()}
        values.update({name: box.text().strip() for name, box in self.texts.items()})
        values["FLOW_AREA"] = values["FLOW_AREA"].replace(",", ".").rstrip(".")
        return {name: value for name, value in values.items() if value}

    def reset(self, quantity: str) -> None:
        """Clears every choice, and offers those that the quantity has."""
        for box in self.lists.values():
            box.setCurrentIndex(0)
        for line in self.texts.values():
            line.clear()
        units = self.lists["TRUE_UNIT"]
        while units.count() > 1:
            units.removeItem(1)
        for unit in _UNITS[quantity]:
            units.addItem(unit, unit)
        self.texts["FLOW_AREA"].setEnabled(quantity == "flow")

    def show_units(self, units: list[str]) -> None:
        """Names the units that were found, unless the user has overruled them."""
        box = self.lists["TRUE_UNIT"]
        found = "" if box.currentData() else ", ".join(units)
        box.setItemText(0, tr("as read: {unit}").format(unit=found) if found else tr("automatic"))

    def _list(self, options: tuple[str, ...]) -> qt.QComboBox:
        box = qt.QComboBox()
        box.addItem(tr("automatic"), "")
        for option in options:
            box.addItem(option, option)
        box.currentIndexChanged.connect(lambda _: self.corrected.emit())
        return box

    def _text(self, hint: str) -> qt.QLineEdit:
        line = qt.QLineEdit()
        line.setPlaceholderText(tr(hint))
        line.textChanged.connect(lambda _: self.corrected.emit())
        return line
