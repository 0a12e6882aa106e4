"""Daily flows at ungauged basins, from the basins' outlines."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..flows.skill import FlowSkill
from ..flows.timeline import checked_record
from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.outline import Outline, areas
from ..geostat.basin_set import refuse_too_many_gauges
from ..runoff.climate import Climate
from ..support.arrays import Array, with_gaps
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .answers import BasinFlows, answered
from .catchments import Catchments, outlined
from .region import Region
from .validation import CrossValidation, cross_validated


class UngaugedFlows:
    """A series of flows with a 95 % band, and its statistics, for any basin among some gauges.

    Top-kriging gives each basin its mean runoff, its variability, its low flows, and its rise
    and fall from day to day. The intervals are sized on the gauges, each estimated without its
    own record.

    References
    ----------
    Skøien and Blöschl (2007), Water Resources Research 43, W09419. Farmer (2016), Hydrology and
    Earth System Sciences 20, 2721–2735. Hughes and Smakhtin (1996), Hydrological Sciences
    Journal 41, 851–871.

    Examples
    --------
    Three basins of 100 km² with the same flows, and a fourth of half that size:

    >>> def basin(west, width=1e4):
    ...     return [(west, 0), (west + width, 0), (west + width, 1e4), (west, 1e4)]
    >>> days = np.arange("2001-01-01", "2003-01-01", dtype="M8[D]")
    >>> flow = np.tile(2 + np.sin(np.arange(730) * 2 * np.pi / 73), (3, 1)).T
    >>> model = UngaugedFlows().fit([basin(0), basin(1e4), basin(3e4)], flow, days)
    >>> mean, lower, upper = model.predict([basin(2e4, width=5e3)]).statistics["mean"]
    >>> mean.round(2).tolist()
    [1.0]
    """

    _fitted: tuple[Region, CrossValidation] | None = None

    def fit(
        self,
        basins: OutlinesLike,
        flow: ArrayLike,
        dates: ArrayLike,
        *,
        area_km2: ArrayLike | None = None,
        climate: Climate | None = None,
        progress: Progress = silent,
    ) -> UngaugedFlows:
        """Fit the model to at least three gauges.

        Parameters
        ----------
        basins
            The whole area upstream of each gauge, in planar metres. They may be nested.
        flow
            Daily, ten-day or monthly means in m³/s by [date, gauge], with NaN for a gap. The
            records need not span the same years.
        dates
            The day of each row, or any day of its month or ten-day period.
        area_km2
            The drainage areas. By default, and where one is NaN, that of the outline.
        climate
            The basins' precipitation, and their PET if that is known, in mm a year. Either may
            be NaN for some basins. Mean runoff and variability also follow any covariates.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The fitted model.
        """
        self._outlines = as_outlines(basins)
        refuse_too_many_gauges(len(self._outlines))
        timeline, table = checked_record(flow, dates)
        if len(table) != len(self._outlines):
            raise InputError(
                f"There are {len(self._outlines)} basins and flows for {len(table)} gauges; give "
                "flow by [date, gauge], with a column for each basin."
            )
        gauges = self._catchments(self._outlines, area_km2, climate)
        region = Region.fit(gauges, table, timeline, part(progress, 0, 0.4))
        self._fitted = region, cross_validated(region, part(progress, 0.4, 1))
        return self

    def predict(
        self,
        basins: OutlinesLike,
        *,
        area_km2: ArrayLike | None = None,
        climate: Climate | None = None,
    ) -> BasinFlows:
        """Estimate the flows of some basins. With thousands, ask for a few hundred at a time.

        Parameters
        ----------
        basins
            The whole area upstream of each site, in the coordinates of the gauged basins.
        area_km2, climate
            As for `fit`. A basin without climate is estimated from the gauges alone.

        Returns
        -------
        The series, the statistics, and the gauges that each basin leans on.
        """
        region, validation = fitted_parts(self)
        targets = self._catchments(as_outlines(basins), area_km2, climate, region.gauges.area)
        if targets.covariates.shape[1] != region.gauges.covariates.shape[1]:
            if targets.covariates.size:
                raise InputError("Give the basins the covariates that the gauges have, or none.")
            unknown = np.full((len(targets), region.gauges.covariates.shape[1]), np.nan)
            targets = replace(targets, covariates=unknown)
        return answered(region, validation.calibration, targets)

    def leave_one_out(self) -> FlowSkill:
        """Score each gauge, estimated without its own record.

        Only the covariances and the width of the band, which all gauges share, are not refitted.

        Returns
        -------
        The scores of each gauge.
        """
        return fitted_parts(self)[1].skill

    def _catchments(
        self,
        outlines: list[Outline],
        area_km2: ArrayLike | None,
        climate: Climate | None,
        gauged_km2: Array | None = None,
    ) -> Catchments:
        unknown = np.full(len(outlines), np.nan)
        stated = unknown if area_km2 is None else with_gaps(area_km2, "areas")
        climate = Climate(unknown, unknown) if climate is None else climate
        if not stated.shape == climate.precipitation.shape == unknown.shape or (stated <= 0).any():
            raise InputError("Give an area above zero and a climate for each basin, or NaN.")
        drawn = areas(outlines) / 1e6
        basins = outlined(outlines, self._outlines, drawn, climate)
        if gauged_km2 is not None and len(outlines):
            # A gauge's own outline stands for the gauge's stated area, and so gets its flows.
            correction = gauged_km2 / (areas(self._outlines) / 1e6)
            closeness = basins.nesting.max(axis=1) ** fitted_parts(self)[0].tuning.same_basin_power
            drawn *= correction[basins.nesting.argmax(axis=1)] ** closeness
        return replace(basins, area=np.where(np.isnan(stated), drawn, stated))


def fitted_parts(model: UngaugedFlows) -> tuple[Region, CrossValidation]:
    """What a report needs of a fitted model."""
    if model._fitted is None:
        raise InputError("The model is not fitted yet; call fit first.")
    return model._fitted
