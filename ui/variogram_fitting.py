"""The automatic fit of the variogram dialog, which runs in the background."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import qgis.core as qgs

from ..algorithms.framework.about import tr
from ..algorithms.framework.job import Job
from ..algorithms.interpolation.fitvariogram import FitVariogram
from ..algorithms.interpolation.inputs import read_study
from ..algorithms.io.layers.records import LayerRecords
from ..algorithms.io.settings import Setting
from ..algorithms.io.sources import layer_name
from ..algorithms.report.page import shown
from ..core import InputError, Validation, Variogram
from ..core.geostat.fitting import Recipe, fit_survey
from ..core.geostat.survey import departure
from ..core.interpolation.study import Study, why_flat
from ..core.support.progress import Progress, part


@dataclass(frozen=True)
class Choices:
    """What to fit, and how. A `lag` or a `lag_count` of 0 is chosen automatically."""

    field: str
    selected_only: bool = False
    transform: str = "none"
    anisotropy: str = "auto"
    method: str = "reml"
    lag: float = 0.0
    lag_count: int = 0

    def recipe(self, model: str = "auto") -> Recipe:
        return Recipe(model, self.anisotropy, self.method)


@dataclass(frozen=True, eq=False)
class Fitted:
    """The automatic fit. `misfit` says why its curve leaves the dots, and is empty if not.

    `feature_ids` has the features behind each value of the validation.
    """

    study: Study
    feature_ids: list[list[int]]
    variogram: Variogram
    validation: Validation
    remarks: list[str]
    misfit: str


def prepare_fit(
    layer: qgs.QgsVectorLayer, choices: Choices, offset: float | None
) -> Callable[[Progress], Fitted]:
    """Takes what a fit needs from the layer and the project, which no worker thread may touch."""
    settings = {
        "FIELD": choices.field,
        "TRANSFORM": choices.transform,
        "OFFSET": offset,
        "LAG": choices.lag or None,
        "LAGS": choices.lag_count or None,
    }
    context = qgs.QgsProcessingContext()
    context.setTransformContext(qgs.QgsProject.instance().transformContext())
    job = Job(FitVariogram().create(), settings, context, qgs.QgsProcessingFeedback())
    return partial(_fit, job, LayerSnapshot(layer, choices.selected_only), choices.recipe())


def _fit(job: Job, snapshot: LayerSnapshot, recipe: Recipe, progress: Progress) -> Fitted:
    records = LayerRecords(snapshot, snapshot.name, job.log, Setting())
    if not len(records):
        empty = tr(
            "Layer '{name}' has no features; choose another, or clear its filter or selection."
        )
        raise InputError(empty.format(name=snapshot.name))
    samples, study = read_study(job, part(progress, 0, 0.1), records)
    variogram = fit_survey(study.survey, recipe, part(progress, 0.1, 0.7))
    validation = study.validate(variogram, part(progress, 0.7, 0.8))
    # Computed here, so that drawing them does not hold up the window.
    _ = study.survey.overall, study.survey.directional, study.survey.surface
    ids: list[list[int]] = [[] for _ in validation.observed]
    for row, position in zip(samples.rows, study.validated_as):
        ids[position].append(records.features[row].id())
    left_out = [f"Left out {len(entry.records)}: {entry.reason}." for entry in job.log.left_out]
    remarks = [why_flat(study.survey, variogram, validation), *job.log.warnings, *left_out]
    misfit = _why_off_the_dots(study, recipe, variogram, validation, part(progress, 0.8, 1))
    return Fitted(study, ids, variogram, validation, remarks, misfit)


def _why_off_the_dots(
    study: Study, recipe: Recipe, variogram: Variogram, validation: Validation, progress: Progress
) -> str:
    gap = departure(study.survey, variogram) if recipe.method == "reml" else None
    if gap is None:
        return ""
    rival = fit_survey(study.survey, replace(recipe, method="wls"), part(progress, 0, 0.7))
    rival_validation = study.validate(rival, part(progress, 0.7, 1))
    above = tr("From {start} to {end} km the automatic fit lies above the dots.")
    below = tr("From {start} to {end} km the automatic fit lies below the dots.")
    reason = tr(
        "The likelihood heeds close neighbours most, as they decide the map; distant pairs repeat "
        "the same few highs and lows. Least squares fits the dots instead, with an RMSE of "
        "{rival} against {own}."
    )
    return f"{above if gap.is_above else below} {reason}".format(
        start=shown(float(f"{gap.start / 1000:.2g}")),
        end=shown(float(f"{gap.end / 1000:.2g}")),
        rival=shown(rival_validation.scores().rmse),
        own=shown(validation.scores().rmse),
    )


class LayerSnapshot:
    """A vector layer as it is now, unsaved edits included. Make it on the main thread.

    It answers what `LayerRecords` asks of a feature source, even once the layer is gone.
    """

    def __init__(self, layer: qgs.QgsVectorLayer, selected_only: bool) -> None:
        self.name = layer_name(layer)
        self._features = qgs.QgsVectorLayerFeatureSource(layer)
        self._fields, self._wkb_type, self._crs = layer.fields(), layer.wkbType(), layer.crs()
        self._selection = layer.selectedFeatureIds() if selected_only else None
        self._count = layer.selectedFeatureCount() if selected_only else layer.featureCount()

    def fields(self) -> qgs.QgsFields:
        return self._fields

    def wkbType(self) -> qgs.QgsWkbTypes.Type:
        return self._wkb_type

    def sourceCrs(self) -> qgs.QgsCoordinateReferenceSystem:
        return self._crs

    def featureCount(self) -> int:
        return int(self._count)

    def getFeatures(self, request: qgs.QgsFeatureRequest, flags: object) -> qgs.QgsFeatureIterator:
        if self._selection is not None:
            request.setFilterFids(self._selection)
        return self._features.getFeatures(request)
