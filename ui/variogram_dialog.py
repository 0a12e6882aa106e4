"""The variogram dialog: fits at once, and follows every edit."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import qgis.core as qgs
from qgis.PyQt import QtWidgets as qt
from qgis.PyQt.QtCore import Qt, QTimer

from ..algorithms.framework.about import icon, tr
from ..algorithms.framework.job import Job
from ..algorithms.framework.parameters import JSON
from ..algorithms.interpolation.inputs import read_study
from ..algorithms.io.documents import read_document, save_text
from ..core import (
    BasinwiseError,
    Transform,
    Validation,
    Variogram,
    variogram_from_json,
    variogram_to_json,
)
from ..core.geostat import Recipe, fit_survey
from ..core.interpolation import Study, why_flat
from ..core.support import Array, Progress, part
from .tasks import Latest
from .variogram_canvas import VariogramCanvas
from .variogram_form import VariogramForm


@dataclass(frozen=True, eq=False)
class _Fitted:
    study: Study
    feature_ids: list[int]
    variogram: Variogram
    validation: Validation
    remarks: list[str]


class VariogramDialog(qt.QDialog):
    def __init__(self, iface: Any = None) -> None:
        super().__init__(iface.mainWindow() if iface else None)
        self.setWindowTitle(tr("Basinwise variogram"))
        self.setWindowIcon(icon("interpolation"))
        self.form, self.canvas, self.status = VariogramForm(), VariogramCanvas(), qt.QLabel()
        self._fitted: _Fitted | None = None
        self._fitting = Latest(tr("Fitting a variogram"), self.status.setText)
        self._validating = Latest(tr("Validating a variogram"), self.status.setText)
        self._pause = QTimer(self)
        self._lay_out()
        active = iface.activeLayer() if iface else None
        if active is not None and self.form.layer.findText(active.name()) >= 0:
            self.form.layer.setLayer(active)
        self._connect()
        self._choose_layer()

    @property
    def busy(self) -> bool:
        return self._fitting.busy or self._validating.busy or self._pause.isActive()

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
        path = Path(qgs.QgsProcessingUtils.generateTempFilename("variogram.json"))
        self.save(path)
        if self._fitted is not None and self._fitted.study.survey.is_areal:
            return "basinwise:topkriging", {
                "GAUGED": source,
                "RUNOFF_FIELD": field,
                "VARIOGRAM": str(path),
            }
        return "basinwise:kriging", {"INPUT": source, "FIELD": field, "VARIOGRAM": str(path)}

    def done(self, result: int) -> None:
        self._pause.stop()
        self.form.layer.blockSignals(True)  # A closed dialog must not fit each new layer.
        self._fitting.cancel()
        self._validating.cancel()
        super().done(result)

    def _lay_out(self) -> None:
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        row = qt.QDialogButtonBox(qt.QDialogButtonBox.StandardButton.Close)
        row.rejected.connect(self.reject)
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
        layout.addWidget(side, 0, 0, 3, 1)
        layout.addWidget(self.canvas, 0, 1)
        layout.addWidget(self.form.score_table, 1, 1)
        layout.addWidget(self.status, 2, 1)
        layout.addWidget(row, 3, 0, 1, 2)
        layout.setRowStretch(0, 1)
        self.resize(1080, 680)

    def _connect(self) -> None:
        form = self.form
        form.layer.layerChanged.connect(self._choose_layer)
        for signal in (
            form.field.fieldChanged,
            form.selected.toggled,
            form.transform.activated,
            form.anisotropy.activated,
            form.method.activated,
        ):
            signal.connect(lambda *_: self._refit())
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

    def _choose_layer(self, *_: Any) -> None:
        layer, field = self.form.layer.currentLayer(), self.form.field
        field.blockSignals(True)
        field.setLayer(layer)
        fields, keys = (layer.fields(), layer.primaryKeyAttributes()) if layer else ([], [])
        numeric = [f for index, f in enumerate(fields) if f.isNumeric() and index not in keys]
        likely = [f for f in numeric if f.name().lower().startswith(("runoff", "rain"))]
        likely += [f for f in numeric if not f.name().lower().endswith("id")]
        field.setField(likely[0].name() if likely else "")
        field.blockSignals(False)
        self._refit()

    def _refit(self, saved: tuple[Variogram, Transform] | None = None) -> None:
        form, layer = self.form, self.form.layer.currentLayer()
        self._adopt(None)
        if layer is None or not form.field.currentField():
            self.status.setText(tr("Choose a point or basin layer, and a field of numbers."))
            return
        settings = {
            "INPUT": self._source(),
            "FIELD": form.field.currentField(),
            "TRANSFORM": form.transform.currentText(),
            "OFFSET": saved[1].offset if saved else None,
        }
        context, recipe = qgs.QgsProcessingContext(), self._recipe("auto")
        context.setProject(qgs.QgsProject.instance())
        algorithm = qgs.QgsApplication.processingRegistry().createAlgorithmById(
            "basinwise:fitvariogram"
        )
        job = Job(algorithm, settings, context, qgs.QgsProcessingFeedback())
        self.status.setText(tr("Fitting…"))
        self._fitting.start(
            lambda progress: _fit(job, recipe, progress),
            lambda fitted: self._adopt(fitted, saved[0] if saved else None),
            [layer],
        )

    def _recipe(self, model: str) -> Recipe:
        return Recipe(model, self.form.anisotropy.currentText(), self.form.method.currentText())

    def _adopt(self, fitted: _Fitted | None, variogram: Variogram | None = None) -> None:
        self._fitted = fitted
        self._fitting.cancel()
        self._validating.cancel()
        for widget in (
            self.buttons[0],
            *self.buttons[2:],
            self.form.model,
            *self.form.boxes.values(),
        ):
            widget.setEnabled(fitted is not None)
        self.form.show_scores(None, None)
        self.canvas.clear()
        if fitted is not None:
            self.status.setText(
                " ".join([tr("Drag the yellow handles, or type values."), *fitted.remarks])
            )
            self.form.show_variogram(variogram or fitted.variogram)
            self._redraw()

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
            survey, recipe = self._fitted.study.survey, self._recipe(self.form.model.currentText())
            self._fitting.start(lambda progress: fit_survey(survey, recipe, progress), self._edit)

    def _edit(self, variogram: Variogram) -> None:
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

    def _select(self, sample: int) -> None:
        if self._fitted is not None:
            self.form.layer.currentLayer().selectByIds([self._fitted.feature_ids[sample]])
            value = self._fitted.study.observed[sample]
            self.status.setText(
                tr("Selected the feature with the value {value:g} on the map.").format(value=value)
            )

    def _ask_save(self) -> None:
        name, _ = qt.QFileDialog.getSaveFileName(self, tr("Save variogram"), "variogram.json", JSON)
        if name:
            self.save(Path(name if Path(name).suffix else f"{name}.json"))

    def _ask_load(self) -> None:
        name, _ = qt.QFileDialog.getOpenFileName(self, tr("Load variogram"), "", JSON)
        if name:
            self.load(Path(name))

    def _krige(self) -> None:
        import processing

        self.kriging_form = processing.createAlgorithmDialog(*self.kriging_call())
        self.kriging_form.show()


def _fit(job: Job, recipe: Recipe, progress: Progress) -> _Fitted:
    samples, study = read_study(job, part(progress, 0, 0.1))
    variogram = fit_survey(study.survey, recipe, part(progress, 0.1, 0.9))
    validation = study.validate(variogram, part(progress, 0.9, 1))
    # Computed here, so that drawing them does not hold up the window.
    _ = study.survey.overall, study.survey.directional, study.survey.surface
    ids = [samples.records.features[row].id() for row in samples.rows]
    left_out = [f"Left out {len(entry.records)}: {entry.reason}." for entry in job.log.left_out]
    remarks = [why_flat(study.survey, variogram, validation), *job.log.warnings, *left_out]
    return _Fitted(study, ids, variogram, validation, remarks)
