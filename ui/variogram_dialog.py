"""The variogram dialog: fits at once, and follows every edit."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import qgis.core as qgs
from qgis.core import Qgis
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt, QTimer

from ..algorithms.framework.about import icon, tr
from ..algorithms.framework.parameters import JSON
from ..algorithms.io.documents import read_document, save_text
from ..algorithms.report.page import shown
from ..core import BasinwiseError, Validation, Variogram, variogram_from_json, variogram_to_json
from ..core.geostat.fitting import fit_survey
from ..core.support.arrays import Array
from ..core.support.progress import Progress
from .manual import open_manual
from .saving import ask_where_to_save
from .tasks import Latest
from .variogram_canvas import VariogramCanvas, VariogramPreview
from .variogram_fitting import Choices, Fitted, prepare_fit
from .variogram_form import VariogramForm
from .variogram_memory import Tuning, TuningMemory, last_field, recall, remember


class VariogramDialog(qt.QDialog):
    def __init__(self, iface: Any = None) -> None:
        super().__init__(iface.mainWindow() if iface else None)
        self.setWindowTitle(tr("Basinwise variogram"))
        self.setWindowIcon(icon("interpolation"))
        self.form, self.canvas, self.status = VariogramForm(), VariogramCanvas(), qt.QLabel()
        self.preview, self.misfit = VariogramPreview(), qt.QLabel()
        self._fitted: Fitted | None = None
        self._tuning: Tuning | None = None
        self._fitting = Latest(tr("Fitting a variogram"), self.status.setText)
        self._validating = Latest(tr("Validating a variogram"), self.status.setText)
        self._previewing = Latest(tr("Previewing a surface"), self.status.setText)
        self._tasks = self._fitting, self._validating, self._previewing
        self._pause = QTimer(self)
        self._lay_out()
        self._start_on(iface.activeLayer() if iface else None)
        self._connect()
        self._choose_layer()

    @property
    def busy(self) -> bool:
        return any(task.busy for task in self._tasks) or self._pause.isActive()

    def save(self, path: Path) -> None:
        if self._fitted is not None:
            try:
                save_text(
                    path, variogram_to_json(self.form.variogram(), self._fitted.study.transform)
                )
                self.status.setText(tr("Saved {file}.").format(file=path.name))
            except BasinwiseError as error:
                self.status.setText(str(error))

    def load(self, path: Path) -> None:
        try:
            variogram, transform = read_document(path, variogram_from_json)
        except BasinwiseError as error:
            self.status.setText(str(error))
            return
        self.form.transform.setCurrentText(transform.name)
        self._refit((variogram, transform))

    def kriging_call(self) -> tuple[str, dict[str, Any]]:
        """The algorithm that "Krige" opens, and what it fills in."""
        source, field = self._source(), self.form.field.currentField()
        name = "tuned_variogram.json" if self._tuning else "automatic_variogram.json"
        path = Path(qgs.QgsProcessingUtils.generateTempFilename(name))
        self.save(path)
        if self._fitted is not None and self._fitted.study.survey.is_areal:
            return "basinwise:topkriging", {
                "GAUGED": source,
                "RUNOFF_FIELD": field,
                "VARIOGRAM": str(path),
            }
        return "basinwise:kriging", {"INPUT": source, "FIELD": field, "VARIOGRAM": str(path)}

    def done(self, result: int) -> None:
        for control in (self.form.layer, self.form.field):
            control.blockSignals(True)  # A closed dialog must not fit each new layer.
        self._stop_work()
        super().done(result)

    def _lay_out(self) -> None:
        for label in (self.status, self.misfit):
            label.setWordWrap(True)
            label.setTextFormat(Qt.TextFormat.PlainText)
        standard = qt.QDialogButtonBox.StandardButton
        row = qt.QDialogButtonBox(standard.Close | standard.Help)
        row.rejected.connect(self.reject)
        row.helpRequested.connect(lambda: open_manual("interpolation"))
        actions = {
            "R&eset to automatic": self._reset,
            "Loa&d…": self._ask_load,
            "&Save…": self._ask_save,
            "&Krige…": self._krige,
        }
        self.buttons = [
            row.addButton(tr(title), qt.QDialogButtonBox.ButtonRole.ActionRole) for title in actions
        ]
        for button, action in zip(self.buttons, actions.values()):
            button.clicked.connect(action)
        for button in row.buttons():
            button.setAutoDefault(False)  # Enter confirms a typed number, and nothing else.
        side = qt.QScrollArea()
        side.setWidget(self.form)
        side.setWidgetResizable(True)
        side.setFrameShape(qt.QFrame.Shape.NoFrame)
        side.setFixedWidth(36 * self.fontMetrics().averageCharWidth() + 30)
        side.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = qt.QGridLayout(self)
        layout.addWidget(side, 0, 0, 4, 1)
        layout.addWidget(self.canvas, 0, 1)
        layout.addWidget(self.preview, 0, 2)
        layout.addWidget(self.form.score_table, 1, 1)
        layout.addWidget(self.misfit, 2, 1, 1, 2)
        layout.addWidget(self.status, 3, 1, 1, 2)
        layout.addWidget(row, 4, 0, 1, 3)
        layout.setRowStretch(0, 1)
        layout.setColumnStretch(1, 5)
        layout.setColumnStretch(2, 2)
        self.resize(1240, 690)

    def _connect(self) -> None:
        form = self.form
        form.layer.layerChanged.connect(self._choose_layer)
        form.field.fieldChanged.connect(self._choose_field)
        for signal in (form.transform.activated, form.anisotropy.activated, form.method.activated):
            signal.connect(lambda *_: self._refit())
        for signal in (form.selected.toggled, form.lag.edited, form.lag_count.valueChanged):
            signal.connect(lambda *_: self._refit(self._tuning))
        form.model.activated.connect(self._fit_model)
        form.direction.currentIndexChanged.connect(self._redraw)
        for box in form.boxes.values():
            box.edited.connect(lambda _: self._edit(form.variogram()))
        self.canvas.edited.connect(self._edit)
        self.canvas.picked.connect(self._select)
        self._pause.setSingleShot(True)
        self._pause.setInterval(120)
        self._pause.timeout.connect(self._validate)

    def _source(self) -> qgs.QgsProcessingFeatureSourceDefinition:
        layer = self.form.layer.currentLayer()
        return qgs.QgsProcessingFeatureSourceDefinition(layer.id(), self.form.selected.isChecked())

    def _start_on(self, active: qgs.QgsMapLayer | None) -> None:
        """Chooses the active layer if it suits, and else one that has been worked on."""
        box = self.form.layer
        layers = [box.layer(index) for index in range(box.count())]
        preferred = [layer for layer in layers if layer is active]
        preferred += [layer for layer in layers if last_field(layer)]
        if preferred:
            box.setLayer(preferred[0])

    def _choose_layer(self, *_: Any) -> None:
        layer = self.form.layer.currentLayer()
        self._choose_field("" if layer is None else last_field(layer) or _likely_field(layer))

    def _choose_field(self, field: str) -> None:
        layer = self.form.layer.currentLayer()
        memory = TuningMemory(Choices("")) if layer is None else recall(layer, field)
        self.form.show_choices(memory.choices)
        self._refit(memory.tuning)

    def _refit(self, tuning: Tuning | None = None) -> None:
        """Fits anew. A `tuning` is shown in place of the fit, and is scored against it."""
        layer, choices = self.form.layer.currentLayer(), self.form.choices()
        self._adopt(None)
        if layer is None or not choices.field:
            self.status.setText(tr("Choose a point or basin layer, and a field of numbers."))
            return
        self._keep(tuning)
        self.status.setText(tr("Fitting…"))
        offset = tuning[1].offset if tuning else None
        self._fitting.start(prepare_fit(layer, choices, offset), self._adopt)

    def _keep(self, tuning: Tuning | None) -> None:
        self._tuning = tuning
        remember(self.form.layer.currentLayer(), TuningMemory(self.form.choices(), tuning))

    def _stop_work(self) -> None:
        self._pause.stop()
        for task in self._tasks:
            task.cancel()

    def _adopt(self, fitted: Fitted | None) -> None:
        self._fitted = fitted
        self._stop_work()
        for widget in (
            self.buttons[0],
            *self.buttons[2:],
            self.form.model,
            *self.form.boxes.values(),
        ):
            widget.setEnabled(fitted is not None)
        self.form.show_scores(None, None)
        self.canvas.clear()
        self.preview.clear()
        self.misfit.clear()
        if fitted is not None:
            self.form.show_variogram(self._tuning[0] if self._tuning else fitted.variogram)
            self.form.show_lags(fitted.study.survey.lags.size, fitted.study.survey.lags.count)
            self._explain(fitted)
            self._redraw()

    def _explain(self, fitted: Fitted) -> None:
        advice = tr("Drag the yellow handles, or type values.")
        if self._tuning:
            advice = tr("This is your own variogram. It is kept with the layer, in the project.")
        self.status.setText(" ".join([advice, *fitted.remarks]))
        # Greyed and not removed, or the plots would change their size in the middle of a drag.
        self.misfit.setText(fitted.misfit)
        self.misfit.setEnabled(self._tuning is None)

    def _redraw(self, *_: Any) -> None:
        if self._fitted is not None:
            survey = self._fitted.study.survey
            views = [[survey.overall], survey.directional, *([one] for one in survey.directional)]
            self.canvas.show_survey(
                survey, views[self.form.direction.currentIndex()], self.form.variogram()
            )
            self._validate()

    def _reset(self) -> None:
        if self._fitted is not None:
            self._edit(self._fitted.variogram)

    def _fit_model(self) -> None:
        if self._fitted is not None:
            survey, recipe = (
                self._fitted.study.survey,
                self.form.choices().recipe(self.form.model.currentText()),
            )
            self._fitting.start(lambda progress: fit_survey(survey, recipe, progress), self._edit)

    def _edit(self, variogram: Variogram) -> None:
        if self._fitted is not None:
            is_automatic = variogram == self._fitted.variogram
            self._keep(None if is_automatic else (variogram, self._fitted.study.transform))
            self._explain(self._fitted)
            self.form.show_variogram(variogram)
            self.canvas.show_model(variogram)
            self._pause.start()

    def _validate(self) -> None:
        fitted, variogram = self._fitted, self.form.variogram()
        view = self.form.direction.currentIndex()
        if fitted is None:
            return

        def work(progress: Progress) -> tuple[Validation, Array | None]:
            survey = fitted.study.survey
            lags = survey.directional[view - 2] if view > 1 else survey.overall
            averaged = survey.expected(variogram, lags) if survey.is_areal else None
            return fitted.study.validate(variogram, progress), averaged

        def show(outcome: tuple[Validation, Array | None]) -> None:
            validation, averaged = outcome
            self.form.show_scores(validation.scores(), fitted.validation.scores())
            self.canvas.show_validation(validation, fitted.validation, averaged)

        self._validating.start(work, show)
        self._previewing.start(
            lambda progress: fitted.study.preview(variogram, progress),
            lambda preview: self.preview.show_estimate(fitted.study.survey.points, *preview),
        )

    def _select(self, sample: int) -> None:
        if self._fitted is not None:
            self.form.layer.currentLayer().selectByIds(self._fitted.feature_ids[sample])
            value = self._fitted.validation.observed[sample]
            self.status.setText(
                tr("Selected the feature with the value {value:g} on the map.").format(value=value)
            )

    def _ask_save(self) -> None:
        if name := ask_where_to_save(self, JSON, tr("Save variogram"), "variogram.json"):
            self.save(Path(name))

    def _ask_load(self) -> None:
        name, _ = qt.QFileDialog.getOpenFileName(self, tr("Load variogram"), "", JSON)
        if name:
            self.load(Path(name))

    def _krige(self) -> None:
        description = described(self.form.variogram(), is_tuned=self._tuning is not None)
        self.kriging_form = open_form(*self.kriging_call(), description)


def _likely_field(layer: qgs.QgsVectorLayer) -> str:
    keys = layer.primaryKeyAttributes()
    fields = enumerate(layer.fields())
    numeric = [field.name() for index, field in fields if field.isNumeric() and index not in keys]
    likely = [name for name in numeric if name.lower().startswith(("runoff", "rain"))]
    likely += [name for name in numeric if not name.lower().endswith("id")]
    return str(likely[0]) if likely else ""


def described(variogram: Variogram, is_tuned: bool) -> str:
    tuned = tr("Uses your variogram: {model}, nugget {nugget}, sill {sill}, range {range} m.")
    fitted = tr("Uses the automatic fit: {model}, nugget {nugget}, sill {sill}, range {range} m.")
    numbers = {name: shown(getattr(variogram, name)) for name in ("nugget", "sill", "range")}
    return (tuned if is_tuned else fitted).format(model=variogram.model, **numbers)


def open_form(algorithm: str, filled: dict[str, Any], description: str) -> Any:
    """The open form, with the description above it until another variogram is chosen."""
    import processing

    form = processing.createAlgorithmDialog(algorithm, filled)
    bar = form.messageBar()
    bar.pushMessage("", description, Qgis.MessageLevel.Info, 0)
    file_box = getattr(form.mainWidget(), "wrappers", {}).get("VARIOGRAM")
    if file_box is not None:
        file_box.widgetValueHasChanged.connect(bar.clearWidgets)
    form.show()
    return form
