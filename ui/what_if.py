"""The part of the river dock in which the user proposes works and sets the terms of a new take."""

from __future__ import annotations

import numpy as np
from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ..algorithms.framework.about import tr
from ..algorithms.report.units import FLOW, VOLUME, Measure
from ..algorithms.rivers.available import METHOD, in_words
from ..algorithms.rivers.sites import Site
from ..core import Influence, InputError
from ..core.rivers.available import USUAL_TERMS, Terms
from .river_map import CHANGES


class _Amount(QgsDoubleSpinBox):
    """Shows an amount in the panel's units, and gives it in metric ones."""

    def __init__(self, measure: Measure, tip: str) -> None:
        super().__init__()
        self._measure, self._factor = measure, 1.0
        self.setDecimals(4)
        self.setRange(0, 1e9)
        self.setShowClearButton(False)
        self.setButtonSymbols(qt.QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.setToolTip(tip)
        self.setSizePolicy(qt.QSizePolicy.Policy.Ignored, qt.QSizePolicy.Policy.Fixed)

    def textFromValue(self, value: float) -> str:
        return str(super().textFromValue(value)).rstrip("0").rstrip(self.locale().decimalPoint())

    def in_metric(self) -> float:
        self.interpretText()
        return float(self.value()) / self._factor

    def follow_units(self) -> None:
        if self.suffix() != (suffix := f" {self._measure.unit}"):
            amount, self._factor = self.in_metric(), self._measure(1.0)
            self.setSuffix(suffix)
            self.setValue(amount * self._factor)


class WhatIf(qt.QWidget):
    """`proposed` asks for the work that is typed in, at the site that is shown."""

    proposed, cleared, terms_changed = pyqtSignal(), pyqtSignal(), pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.available, self.legend = qt.QLabel(), qt.QLabel(_legend())
        self.available.setTextFormat(Qt.TextFormat.PlainText)
        self.available.setToolTip(f"<p>{METHOD}</p>")
        self.reliability, self.kind = qt.QDoubleSpinBox(), qt.QComboBox()
        self.reliability.setRange(1, 100)
        self.reliability.setDecimals(1)
        self.reliability.setSuffix(" %")
        self.reliability.setValue(100 * USUAL_TERMS.reliability)
        self.reliability.setKeyboardTracking(False)
        self.kind.addItem(tr("Abstraction"), "abstraction")
        self.kind.addItem(tr("Dam"), "reservoir")
        self.rate = _Amount(FLOW, tr("What is taken, or drawn from the reservoir."))
        self.passing = _Amount(FLOW, tr("What goes down the river before anything is taken."))
        self.capacity = _Amount(VOLUME, tr("What the reservoir holds when full."))
        self.propose = qt.QPushButton(tr("Propose here"))
        self.propose.setToolTip(tr("Puts the work at this site. The saved model does not change."))
        self.clear = qt.QPushButton(tr("Clear proposals"))
        self._passing_name, self._capacity_name = qt.QLabel(), qt.QLabel(tr("Capacity"))
        self._lay_out()
        self._follow_kind()
        self.kind.currentIndexChanged.connect(self._follow_kind)
        self.reliability.valueChanged.connect(self.terms_changed)
        self.propose.clicked.connect(self.proposed)
        self.clear.clicked.connect(self.cleared)

    def terms(self) -> Terms:
        return Terms(self.reliability.value() / 100)

    def work_at(self, site: Site, number: int) -> Influence:
        row, column = site.placed.rivers.network.places(np.array([site.node]))[0].tolist()
        name, rate = f"Proposed {self.kind.currentText().lower()} {number}", self.rate.in_metric()
        if rate > np.nanmax(site.flows.flow):
            raise InputError(tr("The river never carries that much here; check the rate's unit."))
        if self.kind.currentData() == "abstraction":
            if not rate:
                raise InputError(tr("Type the rate of the abstraction."))
            return Influence(name, "abstraction", (row, column), rate, self.passing.in_metric())
        if not (capacity := self.capacity.in_metric()):
            raise InputError(tr("Type the capacity of the dam."))
        release = self.passing.in_metric()
        return Influence(
            name, "reservoir", (row, column), rate, capacity_mcm=capacity, release_m3s=release
        )

    def show_site(self, site: Site | None, *, has_proposals: bool) -> None:
        self.setVisible(site is not None or has_proposals)
        self.available.setText(in_words(site.available) if site else "")
        self.propose.setEnabled(site is not None)
        self.clear.setEnabled(has_proposals)
        self.legend.setVisible(has_proposals)
        for amount in (self.rate, self.passing, self.capacity):
            amount.follow_units()

    def _lay_out(self) -> None:
        grid = qt.QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for label, row in ((self.available, 1), (self.legend, 5)):
            label.setWordWrap(True)
            grid.addWidget(label, row, 0, 1, 4)
        grid.addWidget(qt.QLabel(f"<b>{tr('Water available')}</b>"), 0, 0, 1, 2)
        for widget, row, column in (
            (qt.QLabel(tr("Reliability")), 0, 2),
            (self.reliability, 0, 3),
            (qt.QLabel(f"<b>{tr('What if')}</b>"), 2, 0),
            (self.kind, 2, 1),
            (self._capacity_name, 2, 2),
            (self.capacity, 2, 3),
            (qt.QLabel(tr("Rate")), 3, 0),
            (self.rate, 3, 1),
            (self._passing_name, 3, 2),
            (self.passing, 3, 3),
        ):
            grid.addWidget(widget, row, column)
        for button, column in ((self.propose, 0), (self.clear, 2)):
            grid.addWidget(button, 4, column, 1, 2)
            grid.setColumnStretch(column + 1, 1)

    def _follow_kind(self) -> None:
        is_dam = self.kind.currentData() == "reservoir"
        self._passing_name.setText(tr("Release") if is_dam else tr("Hands-off"))
        self._capacity_name.setVisible(is_dam)
        self.capacity.setVisible(is_dam)


def _legend() -> str:
    keys = (
        f'<b style="color: {colour}">▬</b>&nbsp;{name.replace(" ", "&nbsp;")}'
        for _, colour, name in CHANGES
    )
    return f"{tr('Q95 lost to the proposals (%):')} {' '.join(keys)}"
