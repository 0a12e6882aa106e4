"""A variogram study of points or basins: what `fitvariogram`, its report and the dialog show."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.outline import Outline
from ..geostat.areal import ArealField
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
    """Values at `where`, which is points or outlines."""

    def __init__(
        self,
        where: Array | Sequence[Outline],
        values: Array,
        transform: Transform,
        lag: float | None = None,
        lag_count: int | None = None,
        progress: Progress = silent,
    ) -> None:
        self._where, self.observed, self.transform = where, values, transform
        self.survey: Survey = (
            point_survey(Places(where, values), transform, None, lag, lag_count)
            if isinstance(where, np.ndarray)
            else BasinSurvey(where, forward(transform, values), lag, lag_count, progress)
        )

    def validate(self, variogram: Variogram, progress: Progress = silent) -> Validation:
        survey = self.survey
        if not isinstance(survey, BasinSurvey):
            model = Kriging(variogram=variogram, transform=self.transform)
            return model.fit(
                np.asarray(self._where), self.observed, progress=progress
            ).leave_one_out()
        network = survey.network_for(variogram)
        found = ArealField(
            network, network.block(survey.values, survey.drift), variogram
        ).leave_one_out()
        back = fit_back_transform(
            self.transform, "calibrated", network.merged(self.observed), *found
        )
        return Validation(self.observed, picked(back.estimate(*found), network.basin_of))


def survey_of(model: Kriging) -> Survey:
    return model._survey


def why_flat(survey: Survey, variogram: Variogram, validation: Validation) -> str:
    """Why a map from this variogram would be flat; empty if it would not."""
    if is_constant(survey.values):
        return "All the values are the same, so the map is flat and its standard error is zero."
    useless = len(survey.values) >= 20 and validation.scores().r2cv < 0.1
    if survey.drift.shape[1] > 1 or not (useless or structured_share(survey, variogram) < 0.1):
        return ""
    return (
        "There is hardly any spatial structure: neighbouring values differ as much as distant "
        "ones, so the map is almost flat, at the mean. Check for outliers, try a transform, or "
        "sample more densely."
    )
