"""The dialog's controls."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QGridLayout,
    QGroupBox,
    QLabel,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from ..algorithms.framework.about import tr
from ..algorithms.interpolation.fitvariogram import ANISOTROPIES
from ..algorithms.interpolation.parameters import MODELS, TRANSFORMS
from ..algorithms.io.compat import point_and_polygon_layers
from ..algorithms.report.page import shown
from ..algorithms.report.variogram_plots import direction_name
from ..core import Scores, Variogram
from ..core.geostat.empirical import AZIMUTHS
from .variogram_fitting import Choices

_SCORES = {"rmse": "RMSE", "bias": "Bias", "r2cv": "R²", "coverage": "Coverage"}
_METHODS = {"reml": "likelihood", "wls": "least squares"}


class NumberBox(QAbstractSpinBox):
    """Shows 1e-18 as well as 1e24, where Qt's own box has fixed decimals.

    The arrow keys move it by `step`, or by 5 % without one. A decimal comma is understood.
    `zero` is a word to show in place of 0; emptying such a box gives 0.
    """

    edited = pyqtSignal(float)

    def __init__(
        self, least: float, most: float = math.inf, step: float | None = None, zero: str = ""
    ) -> None:
        super().__init__()
        self._least, self._most, self._step = least, most, step
        self._value, self._zero = least, zero
        self.typical = 1.0
        """The size from which a step away from zero is taken."""
        self.start = 0.0
        """The number that the word for zero stands for, from which the arrow keys go on."""
        self.editingFinished.connect(self._read)

    def value(self) -> float:
        return self._value

    def setValue(self, value: float) -> None:
        self._value = value
        self.lineEdit().setText(self._as_text())

    def stepEnabled(self) -> QAbstractSpinBox.StepEnabled:
        flags = QAbstractSpinBox.StepEnabledFlag
        return flags.StepUpEnabled | flags.StepDownEnabled

    def stepBy(self, steps: int) -> None:
        self._read()
        value = self._value or self.start
        step = self._step or 0.05 * max(value, 0.1 * self.typical)
        self._accept(value + steps * step)

    def _as_text(self) -> str:
        return self._zero if self._zero and not self._value else f"{self._value:.6g}"

    def _read(self) -> None:
        if self.text() == self._as_text():
            return
        if self._zero and self.text().strip() in ("", self._zero):
            self._accept(0.0)
            return
        try:
            self._accept(float(self.text().replace(",", ".").replace(" ", "")))
        except ValueError:
            self.setValue(self._value)

    def _accept(self, value: float) -> None:
        if math.isfinite(value) and (value > 0 or self._least <= 0):
            self.setValue(min(max(value, self._least), self._most))
            self.edited.emit(self._value)
        else:
            self.setValue(self._value)


class VariogramForm(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.layer, self.field = QgsMapLayerComboBox(), QgsFieldComboBox()
        self.layer.setFilters(point_and_polygon_layers())
        self.selected = QCheckBox(tr("Selected features &only"))
        self.transform, self.model = _combo(TRANSFORMS), _combo(MODELS[1:])
        self.anisotropy, self.method = _combo(ANISOTROPIES), QComboBox()
        for method, title in _METHODS.items():
            self.method.addItem(tr(title), method)
        self.lag, self.lag_count = NumberBox(0, zero=tr("auto")), QSpinBox()
        self.lag_count.setRange(0, 1000)
        self.lag_count.setSpecialValueText(tr("auto"))
        self.lag_count.setKeyboardTracking(False)
        self.direction = _combo(
            [tr("All directions"), tr("Four directions"), *map(direction_name, AZIMUTHS)]
        )
        self.boxes = {
            "nugget": NumberBox(0),
            "sill": NumberBox(0),
            "range": NumberBox(1e-9),
            "azimuth": NumberBox(0, 180, step=5),
            "ratio": NumberBox(0.001, 1, step=0.05),
            "short_share": NumberBox(0, 1, step=0.05),
            "short_range": NumberBox(0),
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        data = {
            "&Layer": self.layer,
            "": self.selected,
            "&Field": self.field,
            "&Transform": self.transform,
        }
        data.update({"Anisotrop&y": self.anisotropy, "Fit &by": self.method})
        layout.addWidget(_group("Data", data))
        titles = ["&Nugget", "Partial s&ill", "&Range (m)", "A&zimuth (°)", "R&atio"]
        titles += ["Short share", "Short ran&ge (m)"]
        model = {"&Model": self.model, **dict(zip(titles, self.boxes.values()))}
        layout.addWidget(_group("Variogram", model))
        lags = {"&Width (m)": self.lag, "N&umber": self.lag_count, "&Plot": self.direction}
        self._lag_group = _group("Lags", lags)
        layout.addWidget(self._lag_group)
        layout.addStretch()
        self.score_table = self._score_table()

    def choices(self) -> Choices:
        return Choices(
            field=self.field.currentField(),
            selected_only=self.selected.isChecked(),
            transform=self.transform.currentText(),
            anisotropy=self.anisotropy.currentText(),
            method=self.method.currentData(),
            lag=self.lag.value(),
            lag_count=self.lag_count.value(),
        )

    def show_choices(self, choices: Choices) -> None:
        """Sets the controls without a signal, so that no fit starts halfway."""
        signalling = self.field, self.selected, self.lag_count
        for control in signalling:
            control.blockSignals(True)
        self.field.setLayer(self.layer.currentLayer())
        self.field.setField(choices.field)
        self.selected.setChecked(choices.selected_only)
        self.transform.setCurrentText(choices.transform)
        self.anisotropy.setCurrentText(choices.anisotropy)
        self.method.setCurrentIndex(max(self.method.findData(choices.method), 0))
        self.lag.setValue(choices.lag)
        self.lag_count.setValue(choices.lag_count)
        for control in signalling:
            control.blockSignals(False)

    def show_lags(self, width: float, count: int) -> None:
        title = tr("Lags: {count} of {width} m")
        self._lag_group.setTitle(title.format(count=count, width=shown(width)))
        self.lag.start = width

    def variogram(self) -> Variogram:
        numbers = {name: box.value() for name, box in self.boxes.items()}
        if numbers["short_share"]:  # A new short structure starts at a tenth of the range.
            short_range = numbers["short_range"] or numbers["range"] / 10
            numbers["short_range"] = min(short_range, numbers["range"])
        return Variogram(self.model.currentText(), **numbers)

    def show_variogram(self, variogram: Variogram) -> None:
        self.model.setCurrentText(variogram.model)
        for name, box in self.boxes.items():
            box.setValue(getattr(variogram, name))
        total = variogram.sill + variogram.nugget or 1.0
        self.boxes["nugget"].typical = self.boxes["sill"].typical = total
        self.boxes["short_range"].typical = variogram.range / 10

    def show_scores(self, current: Scores | None, automatic: Scores | None) -> None:
        for name, labels in self.scores.items():
            for label, scores in zip(labels, (current, automatic)):
                label.setText("…" if scores is None else shown(getattr(scores, name)))

    def _score_table(self) -> QWidget:
        box = QWidget()
        table, right = QGridLayout(box), Qt.AlignmentFlag.AlignRight
        table.setVerticalSpacing(0)
        table.setContentsMargins(0, 0, 12, 0)
        table.addWidget(QLabel(tr("Leave-one-out")), 0, 0)
        self.scores = {name: (QLabel(), QLabel()) for name in _SCORES}
        for row, title in enumerate(("This model", "Automatic fit"), 1):
            table.addWidget(QLabel(tr(title)), row, 0)
        for column, (name, title) in enumerate(_SCORES.items(), 1):
            table.addWidget(QLabel(tr(title)), 0, column, right)
            for row, label in enumerate(self.scores[name], 1):
                table.addWidget(label, row, column, right)
        return box


def _combo(options: Sequence[str]) -> QComboBox:
    box = QComboBox()
    box.addItems(list(options))
    return box


def _group(title: str, rows: dict[str, QWidget]) -> QGroupBox:
    box = QGroupBox(tr(title))
    form = QFormLayout(box)
    form.setVerticalSpacing(3)
    for label, widget in rows.items():
        form.addRow(tr(label), widget) if label else form.addRow(widget)
    return box
