"""A spin box for numbers of any size."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractSpinBox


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
