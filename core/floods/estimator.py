"""Design floods at ungauged basins, from the basins' outlines or their outlets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.outline import Outline, areas, centroids
from ..runoff.climate import Climate
from ..support.arguments import require_fitted
from ..support.arrays import Array, with_gaps
from ..support.errors import InputError
from ..support.progress import Progress, silent
from ..ungauged.catchments import Catchments, nested_shares, no_guess, outlined, trait_table
from .frequency import RETURN_PERIODS, checked_periods
from .peaks import PeakRecord, as_record
from .regional import Floods, RegionalFloods
from .validation import FloodValidation, fit_floods

_SAME_OUTLET = 0.03
"""Two points are on one reach if nearer than this share of the root of its area. Judged."""


class UngaugedFloods:
    """Design floods with 95 % limits for any basin among some gauges.

    The median flood, L-CV and L-skewness are kriged, with area, precipitation and covariates as
    drifts. A short record counts for less, and at its own gauge is pooled with the region.

    References
    ----------
    Dalrymple (1960), USGS Water-Supply Paper 1543-A. Archfield and others (2013), Hydrology and
    Earth System Sciences 17, 1575–1588.

    Examples
    --------
    >>> peaks = np.array([42, 55, 61, 38, 90, 47, 73, 58, 120, 66])
    >>> model = UngaugedFloods().fit([(0, 0), (2e4, 0)], [peaks, peaks], area_km2=[100, 100])
    >>> round(float(model.predict([(1e4, 0)], [2], area_km2=[100]).flow[0, 0]))
    58
    """

    regional: RegionalFloods
    validation: FloodValidation

    def fit(
        self,
        basins: OutlinesLike | ArrayLike,
        peaks: Sequence[PeakRecord | ArrayLike],
        *,
        area_km2: ArrayLike | None = None,
        precipitation: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> UngaugedFloods:
        """Fit the model to one gauge or more.

        Parameters
        ----------
        basins
            The whole area upstream of each gauge, or the gauges' x and y, in planar metres.
        peaks
            Four or more annual peaks in m³/s for each gauge.
        area_km2
            The drainage areas, which points need. By default, and for NaN, those of the outlines.
        precipitation, covariates
            In mm a year, and by [basin, covariate]. Any value may be NaN.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The fitted model.
        """
        self._places = _as_places(basins)
        self._area = _areas(self._places, area_km2)
        gauges = self._catchments(self._places, self._area, precipitation, covariates)
        records = [as_record(own) for own in peaks]
        self.regional, self.validation = fit_floods(gauges, records, progress)
        return self

    def predict(
        self,
        basins: OutlinesLike | ArrayLike,
        return_periods: ArrayLike = RETURN_PERIODS,
        *,
        area_km2: ArrayLike | None = None,
        precipitation: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
    ) -> Floods:
        """Estimate the floods of some basins.

        Parameters
        ----------
        basins, area_km2, precipitation, covariates
            As for `fit`.
        return_periods
            In years, each above 1.

        Returns
        -------
        The floods, and the gauges that each basin leans on.
        """
        require_fitted(self, "regional")
        model, places = self.regional, _as_places(basins)
        targets = self._catchments(places, _areas(places, area_km2), precipitation, covariates)
        if covariates is None:
            targets = replace(
                targets, traits=np.full((len(targets), model.gauges.traits.shape[1]), np.nan)
            )
        if targets.traits.shape[1] != model.gauges.traits.shape[1]:
            raise InputError("Give the basins the covariates that the gauges have, or none.")
        return model.floods(targets, checked_periods(return_periods))

    def leave_one_out(self) -> FloodValidation:
        """Each gauge's floods, estimated without its own peaks."""
        require_fitted(self, "regional")
        return self.validation

    def _catchments(
        self,
        places: list[Outline] | Array,
        area: Array,
        precipitation: ArrayLike | None,
        covariates: ArrayLike | None,
    ) -> Catchments:
        unknown = np.full(len(places), np.nan)
        rain = unknown if precipitation is None else with_gaps(precipitation, "precipitation")
        others = (
            np.empty((len(places), 0))
            if covariates is None
            else with_gaps(covariates, "covariates")
        )
        if rain.shape != unknown.shape or others.shape[:1] != unknown.shape or (rain < 0).any():
            raise InputError(
                "Give each basin a precipitation of zero or more, and its covariates, or NaN."
            )
        traits = trait_table(unknown, unknown, others)
        if isinstance(places, list) and isinstance(self._places, list):
            return replace(
                outlined(places, self._places, Climate(rain, unknown), traits), area=area
            )
        own, gauged = (
            centroids(x) / 1000 if isinstance(x, list) else x / 1000 for x in (places, self._places)
        )
        reach_km = _SAME_OUTLET * np.sqrt(np.minimum(area[:, None], self._area))
        within, holding = nested_shares(cdist(own, gauged) < reach_km, area, self._area)
        return Catchments(
            area,
            own,
            area / (2 * np.pi),
            within,
            holding,
            rain,
            unknown,
            traits,
            *no_guess(len(area)),
        )


def _as_places(basins: Any) -> list[Outline] | Array:
    try:
        points = np.asarray(basins, dtype=float)
    except (TypeError, ValueError):
        return as_outlines(basins)
    if points.ndim == 2 and (points.shape[1] != 2 or not np.isfinite(points).all()):
        raise InputError("Give each point as its x and y.")
    return points if points.ndim == 2 else as_outlines(basins)


def _areas(places: list[Outline] | Array, area_km2: ArrayLike | None) -> Array:
    drawn = areas(places) / 1e6 if isinstance(places, list) else np.full(len(places), np.nan)
    stated = drawn if area_km2 is None else with_gaps(area_km2, "areas")
    if stated.shape != drawn.shape or not (np.where(np.isnan(stated), drawn, stated) > 0).all():
        raise InputError("Give each basin an area above zero; a point has none of its own.")
    return np.where(np.isnan(stated), drawn, stated)
