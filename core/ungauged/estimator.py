"""Daily flows at ungauged basins, from the basins' outlines."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..flows.skill import FlowSkill
from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.outline import Outline, areas
from ..geostat.basin_set import refuse_too_many_gauges
from ..runoff.climate import Climate
from ..support import arguments
from ..support.arrays import with_gaps
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..weather.runoff import ModelledRunoff
from .answers import BasinFlows
from .catchments import Catchments, outlined, trait_table
from .guess import Alignment, aligned
from .regional import RegionalFlows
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

    alignment: Alignment
    regional: RegionalFlows
    validation: CrossValidation

    def fit(
        self,
        basins: OutlinesLike,
        flow: ArrayLike | None,
        dates: ArrayLike | None,
        *,
        area_km2: ArrayLike | None = None,
        climate: Climate | None = None,
        elevation_m: ArrayLike | None = None,
        lake_share: ArrayLike | None = None,
        regulated: ArrayLike | None = None,
        runoff: ModelledRunoff | None = None,
        progress: Progress = silent,
    ) -> UngaugedFlows:
        """Fit the model to the gauges. With `runoff` there may be none, and flow and dates None.

        Parameters
        ----------
        basins
            The whole area upstream of each gauge, in planar metres. They may be nested.
        flow
            Daily, ten-day or monthly means in m³/s by [date, gauge], with NaN for a gap. The
            records need not span the same years. One of under 90 days, and at least five
            readings, counts as spot gaugings and corrects its own river.
        dates
            The day of each row, or any day of its month or ten-day period.
        area_km2
            The drainage areas. By default, and where one is NaN, that of the outline.
        climate
            The basins' precipitation, and their PET if that is known, in mm a year. Either may
            be NaN for some basins. Mean runoff and variability also follow any covariates.
        elevation_m, lake_share
            Each basin's mean elevation, and the share from 0 to 1 that lakes cover, or NaN. A
            basin leans on the gauges that are like it in these and in the covariates.
        regulated
            True for a gauge below a dam or a diversion, which sets the flow of its own river and
            of no other. False for a natural one. NaN, the default, leaves it open, and such a gauge
            is treated as a regulated one if it fits no neighbour.
        runoff
            A first guess with a column for each basin, which the gauges correct. The series then
            cover its period. If it is monthly and the flows are daily, it guides the mean alone.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The fitted model.
        """
        self._outlines = [] if _is_empty(basins) else as_outlines(basins)
        refuse_too_many_gauges(len(self._outlines))
        gauges = self._catchments(self._outlines, area_km2, climate, elevation_m, lake_share)
        self.alignment, table = aligned(flow, dates, runoff, gauges.area)
        timeline, self._is_guided = self.alignment.timeline, runoff is not None
        if runoff is not None:
            guess = self.alignment.guess(runoff if len(gauges) else runoff[:0])
            gauges = guess.arriving(gauges.area).of(gauges)
        marked = arguments.verdicts(regulated, "regulated", len(table))
        model = RegionalFlows.fit(gauges, table, timeline, marked, part(progress, 0, 0.3))
        self.regional, self.validation = cross_validated(model, part(progress, 0.3, 1))
        return self

    def predict(
        self,
        basins: OutlinesLike,
        *,
        area_km2: ArrayLike | None = None,
        climate: Climate | None = None,
        elevation_m: ArrayLike | None = None,
        lake_share: ArrayLike | None = None,
        runoff: ModelledRunoff | None = None,
    ) -> BasinFlows:
        """Estimate the flows of some basins. With thousands, ask for a few hundred at a time.

        Parameters
        ----------
        basins
            The whole area upstream of each site, in the coordinates of the gauged basins.
        area_km2, climate, elevation_m, lake_share
            As for `fit`. A basin without climate is estimated from the gauges alone.
        runoff
            The first guess for each basin, if the model was fitted with one.

        Returns
        -------
        The series, the statistics, and the gauges that each basin leans on.
        """
        arguments.require_fitted(self, "regional")
        model, outlines = self.regional, as_outlines(basins)
        targets = self._catchments(outlines, area_km2, climate, elevation_m, lake_share, model)
        if self._is_guided != (runoff is not None):
            raise InputError("Give runoff to both fit and predict, or to neither.")
        if runoff is not None:
            guess = self.alignment.guess(runoff)
            if len(guess.runoff) != len(outlines):
                raise InputError(f"Give runoff a column for each of the {len(outlines)} basins.")
            targets = guess.arriving(targets.area).of(targets)
        if not len(model.gauges):
            targets = replace(targets, traits=targets.traits[:, : model.gauges.traits.shape[1]])
        lacking = model.gauges.traits.shape[1] - targets.traits.shape[1]
        if lacking and climate is not None and climate.covariates.size:
            raise InputError("Give the basins the covariates that the gauges have, or none.")
        traits = np.pad(targets.traits, ((0, 0), (0, lacking)), constant_values=np.nan)
        return model.predict(replace(targets, traits=traits))

    def leave_one_out(self) -> FlowSkill:
        """Score each gauge, estimated without its own record.

        The band that a gauge is scored with is sized on four fifths of the gauges, without it.
        Twins, spot gaugings and gauges marked as regulated get NaN.

        Returns
        -------
        The scores of each gauge.
        """
        arguments.require_fitted(self, "regional")
        return self.regional.skill

    def _catchments(
        self,
        outlines: list[Outline],
        area_km2: ArrayLike | None,
        climate: Climate | None,
        elevation_m: ArrayLike | None,
        lake_share: ArrayLike | None,
        model: RegionalFlows | None = None,
    ) -> Catchments:
        unknown = np.full(len(outlines), np.nan)
        stated, elevation, lakes = (
            unknown if values is None else with_gaps(values, name)
            for name, values in (
                ("areas", area_km2),
                ("elevations", elevation_m),
                ("lake shares", lake_share),
            )
        )
        climate = Climate(unknown, unknown) if climate is None else climate
        if not stated.shape == climate.precipitation.shape == unknown.shape or (stated <= 0).any():
            raise InputError("Give an area above zero and a climate for each basin, or NaN.")
        if not elevation.shape == lakes.shape == unknown.shape or ((lakes < 0) | (lakes > 1)).any():
            raise InputError("Give each basin an elevation, and a lake share from 0 to 1, or NaN.")
        traits = trait_table(elevation, lakes, climate.covariates)
        basins = outlined(outlines, self._outlines, climate, traits)
        drawn = basins.area
        if model is not None and len(outlines) and len(model.gauges):
            # A gauge's own outline stands for the gauge's stated area, and so gets its flows.
            correction = model.gauges.area / (areas(self._outlines) / 1e6)
            closeness = basins.nesting.max(axis=1) ** model.tuning.same_basin_power
            drawn = drawn * correction[basins.nesting.argmax(axis=1)] ** closeness
        return replace(basins, area=np.where(np.isnan(stated), drawn, stated))


def _is_empty(basins: OutlinesLike) -> bool:
    return isinstance(basins, (list, tuple)) and not basins


def predicted_in_turn(
    model: UngaugedFlows,
    groups: Iterable[Mapping[str, Any]],
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Iterator[BasinFlows]:
    """The flows of groups of basins, each given as the arguments of `predict`, a few at a time."""
    return in_order(_predict_group, model, groups, executor, progress)


def _predict_group(model: UngaugedFlows, group: Mapping[str, Any]) -> BasinFlows:
    return model.predict(**group)
