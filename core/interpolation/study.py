"""A variogram study of points or basins: what `fitvariogram`, its report and the dialog show."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.outline import Outline
from ..geostat.basin_field import BasinField
from ..geostat.fitting import structured_share
from ..geostat.likelihood import is_constant
from ..geostat.places import Places
from ..geostat.survey import BasinSurvey, Survey
from ..geostat.transform import Transform, fit_back_transform, forward
from ..geostat.variogram import Variogram
from ..scores.estimates import Validation, picked
from ..support.arrays import Array
from ..support.progress import Progress, silent
from .kriging import Kriging, point_survey


class Study:
    """Samples on which variograms are fitted and tried.

    `locations` are an array of points or a list of basin outlines. `observed` keeps the values in
    their own unit, and `survey` holds the transformed values.
    """

    def __init__(
        self,
        locations: Array | Sequence[Outline],
        values: Array,
        transform: Transform,
        lag: float | None = None,
        lag_count: int | None = None,
        progress: Progress = silent,
    ) -> None:
        self._locations = locations
        self.observed = values
        self.transform = transform
        self.survey: Survey
        if isinstance(locations, np.ndarray):
            self.survey = point_survey(Places(locations, values), transform, None, lag, lag_count)
        else:
            transformed = forward(transform, values)
            self.survey = BasinSurvey(locations, transformed, lag, lag_count, progress)

    def validate(self, variogram: Variogram, progress: Progress = silent) -> Validation:
        """Each sample kriged from the others with `variogram`, in the values' own unit."""
        if isinstance(self.survey, BasinSurvey):
            return self._validate_basins(self.survey, variogram)
        model = Kriging(variogram=variogram, transform=self.transform)
        model.fit(np.asarray(self._locations), self.observed, progress=progress)
        return model.leave_one_out()

    def _validate_basins(self, survey: BasinSurvey, variogram: Variogram) -> Validation:
        basin_set = survey.network_for(variogram)
        field = BasinField(basin_set, basin_set.block(survey.values, survey.drift), variogram)
        kriged, variance = field.leave_one_out()
        back_transform = fit_back_transform(
            self.transform, "calibrated", basin_set.merged(self.observed), kriged, variance
        )
        estimate = back_transform.estimate(kriged, variance)
        return Validation(self.observed, picked(estimate, basin_set.basin_of))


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
