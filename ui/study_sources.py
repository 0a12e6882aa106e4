"""Where a study's terrain, weather and gauges come from: a service, or the user's own layers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import qgis.core as qgs
import qgis.gui as gui
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ..algorithms.data.study_plan import PlannedPart
from ..algorithms.framework.about import tr
from ..algorithms.io.services.catalog import SERVICES
from .import_dialog import ImportDialog

FIT = "basinwise:riverflows"

_IMPORTS = {
    "FLOWS": ("flow", "GAUGES"),
    "PEAKS": ("peak", "GAUGES"),
    "P_TABLE": ("precipitation", "WEATHER_STATIONS"),
    "T_TABLE": ("temperature", "WEATHER_STATIONS"),
}
"""For each table: its quantity in the import window, and the input for the stations found."""
_OPTIONAL = ("PEAKS", "ID_FIELD")


class Option(NamedTuple):
    """`download` names what to download, if anything, and `own` the inputs that the user gives."""

    title: str
    download: str = ""
    own: tuple[str, ...] = ()


def _options() -> dict[str, tuple[str, list[Option]]]:
    terrain = [
        Option("HydroSHEDS", "hydrosheds"),
        Option(tr("My DEM"), own=("DEM",)),
        Option(tr("My flow directions"), own=("FLOW_DIRECTION",)),
    ]
    weather = [
        Option("NASA POWER", "power"),
        Option(tr("Open-Meteo (non-commercial, or with a key)"), "open-meteo"),
        Option(tr("My stations"), own=("WEATHER_STATIONS", "P_TABLE", "T_TABLE")),
        Option(tr("My grids"), own=("DAILY_P", "DAILY_T")),
        Option(tr("None")),
    ]
    gauges = [
        Option(tr("Public gauges"), "gauges"),
        Option(tr("My gauges"), own=("GAUGES", "ID_FIELD", "FLOWS", "PEAKS")),
        Option(tr("None")),
    ]
    return {
        "terrain": (tr("Terrain"), terrain),
        "weather": (tr("Weather"), weather),
        "gauges": (tr("Gauges"), gauges),
    }


class _Context(gui.QgsProcessingContextGenerator):
    def __init__(self) -> None:
        super().__init__()
        self._context = qgs.QgsProcessingContext()
        self._context.setProject(qgs.QgsProject.instance())

    def processingContext(self) -> qgs.QgsProcessingContext:
        return self._context


class Sources(qt.QGroupBox):
    """The boxes for the user's own layers are the compact ones of the algorithm's batch form."""

    changed = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Data"))
        self._iface, self._context, self._options = iface, _Context(), _options()
        self._algorithm = qgs.QgsApplication.processingRegistry().createAlgorithmById(FIT)
        self.lists: dict[str, qt.QComboBox] = {}
        self.notes: dict[str, qt.QLabel] = {}
        self.inputs: dict[str, Any] = {}
        self.imports: dict[str, qt.QPushButton] = {}
        self.importer: Any = None
        self._rows: dict[str, list[qt.QWidget]] = {}
        grid = qt.QGridLayout(self)
        grid.setColumnStretch(1, 1)
        for part, (title, options) in self._options.items():
            self._add_part(grid, part, title, options)
        for wrapper in self.inputs.values():
            wrapper.postInitialize(list(self.inputs.values()))
        self._show_choice()

    def chosen(self, part: str) -> Option:
        return self._options[part][1][self.lists[part].currentIndex()]

    def leave_out_gauges(self) -> None:
        self.lists["gauges"].setCurrentText(tr("None"))

    def own_inputs(self) -> dict[str, Any]:
        """The inputs of `riverflows` that the user has filled."""
        values = {name: self.inputs[name].parameterValue() for name in self._own_names()}
        return {name: value for name, value in values.items() if value}

    def lacking(self) -> list[str]:
        """The labels of the inputs that the user has yet to fill."""
        settled = (*self.own_inputs(), *_OPTIONAL)
        return [self._label(name) for name in self._own_names() if name not in settled]

    def show_plan(self, planned: Sequence[PlannedPart]) -> None:
        notes = {}
        for part in planned:
            names = ", ".join(service.name for service in part.services)
            if not self.chosen(part.part).download:
                if part.part == "terrain":
                    note = tr("HydroSHEDS still finds the basin for the downloads: {size}.")
                    notes[part.part] = note.format(size=part.size)
            elif names:
                notes[part.part] = f"{names}: {part.size}."
            else:
                notes[part.part] = tr("No service covers this place. Give your own, or do without.")
        for name, label in self.notes.items():
            label.setText(notes.get(name, ""))
            label.setVisible(name in notes)

    def _own_names(self) -> list[str]:
        return [name for part in self._options for name in self.chosen(part).own]

    def _label(self, name: str) -> str:
        return str(self._algorithm.parameterDefinition(name).description())

    def _add_part(self, grid: qt.QGridLayout, part: str, title: str, options: list[Option]) -> None:
        self.lists[part], self.notes[part] = choices, note = qt.QComboBox(), wrapped_label()
        choices.addItems([option.title for option in options])
        choices.setAccessibleName(title)
        choices.currentIndexChanged.connect(lambda _: self._show_choice())
        row = grid.rowCount()
        grid.addWidget(qt.QLabel(f"<strong>{title}</strong>"), row, 0)
        grid.addWidget(choices, row, 1, 1, 2)
        grid.addWidget(note, row + 1, 1, 1, 2)
        for name in (name for option in options for name in option.own):
            self._add_input(grid, name)

    def _add_input(self, grid: qt.QGridLayout, name: str) -> None:
        registry = gui.QgsGui.processingGuiRegistry()
        self.inputs[name] = wrapper = registry.createParameterWidgetWrapper(
            self._algorithm.parameterDefinition(name), gui.QgsProcessingGui.WidgetType.Batch
        )
        surroundings = gui.QgsProcessingParameterWidgetContext()
        surroundings.setProject(qgs.QgsProject.instance())
        wrapper.setWidgetContext(surroundings)
        wrapper.registerProcessingContextGenerator(self._context)
        box = wrapper.createWrappedWidget(self._context.processingContext())
        box.setAccessibleName(self._label(name))
        wrapper.widgetValueHasChanged.connect(lambda _: self.changed.emit())
        row, self._rows[name] = grid.rowCount(), [qt.QLabel(self._label(name)), box]
        grid.addWidget(self._rows[name][0], row, 0)
        grid.addWidget(box, row, 1, 1, 1 if name in _IMPORTS else 2)
        if name in _IMPORTS:
            self.imports[name] = button = qt.QPushButton(tr("Import…"))
            button.clicked.connect(lambda: self._import(name))
            grid.addWidget(button, row, 2)
            self._rows[name].append(button)

    def _show_choice(self) -> None:
        shown = self._own_names()
        for name, widgets in self._rows.items():
            for widget in widgets:
                widget.setVisible(name in shown)
        self.changed.emit()

    def _import(self, table: str) -> None:
        self.close_importer()
        self.importer = window = ImportDialog(self._iface)
        window.quantity.setCurrentIndex(window.quantity.findData(_IMPORTS[table][0]))
        window.quantity.setEnabled(False)
        window.imported.connect(partial(self._take_import, table))
        window.show()

    def _take_import(self, table: str, results: dict[str, Any]) -> None:
        context, stations = self._context.processingContext(), self.inputs[_IMPORTS[table][1]]
        self.inputs[table].setParameterValue(results["OUTPUT"], context)
        if results.get("STATIONS") and not stations.parameterValue():
            stations.setParameterValue(results["STATIONS"], context)
        self.importer.accept()

    def close_importer(self) -> None:
        if self.importer is not None:
            self.importer.reject()
            self.importer.deleteLater()
            self.importer = None


class Keys(gui.QgsCollapsibleGroupBoxBasic):
    """A box for each service that takes a key, which goes straight into QGIS's settings."""

    def __init__(self) -> None:
        super().__init__(tr("Keys of the services (optional)"))
        self.boxes: dict[str, gui.QgsPasswordLineEdit] = {}
        form = qt.QFormLayout(self)
        advice = tr(
            "A key raises a service's quota. It is kept unencrypted in QGIS's settings, and is "
            "sent to that service alone."
        )
        form.addRow(wrapped_label(advice))
        for service in (service for service in SERVICES.values() if service.takes_key):
            self.boxes[service.id] = box = gui.QgsPasswordLineEdit()
            box.setText(service.key())
            box.textChanged.connect(service.save_key)
            form.addRow(service.name, box)
        self.setCollapsed(True)


def wrapped_label(text: str = "") -> qt.QLabel:
    label = qt.QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label
