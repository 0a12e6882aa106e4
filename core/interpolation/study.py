"""A variogram study of points or basins: what `fitvariogram`, its report and the dialog show."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..geostat.basin_field import BasinField, Cells
from ..geostat.fitting import structured_share
from ..geostat.likelihood import is_constant
from ..geostat.places import Places
from ..geostat.survey import BasinSurvey, Survey
from ..geostat.transform import BackTransform, Transform, fit_back_transform, forward
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation, at_least, picked
from ..support.arrays import Array
from ..support.progress import Progress, part, silent
from .kriging import Kriging, point_survey

_PREVIEW_CELLS = 60
"""Along the longer side: few enough to follow a drag."""


class Study:
    """Samples on which variograms are fitted and tried.

    `locations` are an array of points or a list of basin outlines. `observed` keeps the values in
    their own unit, and `survey` holds the transformed values. `validated_as` gives each sample's
    position in a validation, where points at one place count once. No estimate is below `minimum`.
    """

    def __init__(
        self,
        locations: Array | Sequence[Outline],
        values: Array,
        transform: Transform,
        lag: float | None = None,
        lag_count: int | None = None,
        progress: Progress = silent,
        minimum: float | None = None,
    ) -> None:
        self._minimum = minimum
        self._locations = locations
        self.observed = values
        self.transform = transform
        self.survey: Survey
        if isinstance(locations, np.ndarray):
            places = Places(locations, values)
            self.survey = point_survey(places, transform, None, lag, lag_count)
            self.validated_as = places.place_of
        else:
            transformed = forward(transform, values)
            self.survey = BasinSurvey(locations, transformed, lag, lag_count, progress)
            self.validated_as = np.arange(len(values))

    def validate(self, variogram: Variogram, progress: Progress = silent) -> Validation:
        """Each place or basin kriged from the others with `variogram`, in the values' own unit."""
        if isinstance(self.survey, BasinSurvey):
            return self._validate_basins(self.survey, variogram)
        return self._kriging(variogram, progress).cross_validation()

    def preview(self, variogram: Variogram, progress: Progress = silent) -> tuple[Grid, Estimate]:
        """A coarse grid over the samples, and its cells row by row, kriged with `variogram`."""
        grid = self._coarse_grid()
        if not isinstance(self.survey, BasinSurvey):
            model = self._kriging(variogram, part(progress, 0, 0.5))
            return grid, model.predict(grid.centres(), progress=part(progress, 0.5, 1))
        field, back_transform = self._basin_field(self.survey, variogram)
        cells = Cells(grid, np.ones(grid.shape, dtype=bool))
        kriged, variance = field.predict(cells, progress=progress)
        estimate = back_transform.estimate(kriged, variance + field.nugget_variance(cells))
        return grid, at_least(estimate, self._minimum)

    def _coarse_grid(self) -> Grid:
        corners = self.survey.points
        if isinstance(self.survey, BasinSurvey):
            boxes = [outline.bounds for outline in self.survey.basin_set.outlines]
            corners = np.reshape(boxes, (-1, 2))
        longer_side = float(np.ptp(corners, axis=0).max())
        margin = longer_side / 20
        (west, south), (east, north) = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        return Grid.covering((west, south, east, north), longer_side / _PREVIEW_CELLS)

    def _kriging(self, variogram: Variogram, progress: Progress) -> Kriging:
        model = Kriging(variogram=variogram, transform=self.transform, minimum=self._minimum)
        return model.fit(np.asarray(self._locations), self.observed, progress=progress)

    def _validate_basins(self, survey: BasinSurvey, variogram: Variogram) -> Validation:
        field, back_transform = self._basin_field(survey, variogram)
        estimate = at_least(back_transform.estimate(*field.leave_one_out()), self._minimum)
        return Validation(self.observed, picked(estimate, field.basin_set.basin_of))

    def _basin_field(
        self, survey: BasinSurvey, variogram: Variogram
    ) -> tuple[BasinField, BackTransform]:
        basin_set = survey.network_for(variogram)
        field = BasinField(basin_set, basin_set.block(survey.values, survey.drift), variogram)
        kriged, variance = field.leave_one_out()
        back_transform = fit_back_transform(
            self.transform, "calibrated", basin_set.merged(self.observed), kriged, variance
        )
        return field, back_transform


def why_flat(survey: Survey, variogram: Variogram, validation: Validation) -> str:
    """A warning that says why the kriged map would be flat; empty if the map has relief."""
    if is_constant(survey.values):
        if variogram.sill + variogram.nugget:
            return "All the values are the same, so the map is flat."
        return "All the values are the same, so the map is flat and its standard error is zero."
    has_covariates = survey.drift.shape[1] > 1
    if has_covariates:
        return ""
    predicts_nothing = len(survey.values) >= 20 and validation.scores().r2cv < 0.1
    if predicts_nothing or structured_share(survey, variogram) < 0.1:
        return (
            "There is hardly any spatial structure: neighbouring values differ as much as distant "
            "ones, so the map is almost flat, at the mean. Check for outliers, try a transform, or "
            "sample more densely."
        )
    return ""
