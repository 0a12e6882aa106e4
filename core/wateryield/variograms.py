"""Each zone's spherical variogram for each month."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geostat.empirical import thinned
from ..geostat.likelihood import EVIDENCE, fit_like, fit_likelihood, is_constant
from ..geostat.survey import Survey
from ..geostat.transform import Transform, forward
from ..geostat.variogram import Variogram
from ..support.arrays import Array, Indices
from ..support.batches import stop_check
from .inputs import Depths

LOGARITHM = Transform("log10", 1.0)

ENOUGH_STATIONS = 30
"""A month with fewer borrows the variogram pooled over that calendar month."""

_POOLED_VALUES = 1000
_POOLED_MONTHS = 8

_LEAST_RATIO = 0.5
"""A stronger anisotropy draws streaks across the land between stations, and validates no better."""


def survey_of(depths: Depths, month: int, stations: Indices) -> tuple[Survey, Indices]:
    """The month's logarithms at the stations that report, and the numbers of those stations."""
    reporting = stations[np.isfinite(depths.depth[month, stations])]
    logs = forward(LOGARITHM, depths.depth[month, reporting])
    return Survey(depths.points[reporting], logs), reporting


def zone_shape(depths: Depths, stations: Indices, isotropic: bool) -> Variogram | None:
    """The direction of a zone's variograms, which its relief sets and one month cannot show."""
    surveys = [
        Survey(survey.points, survey.values / survey.values.std())
        for survey in _sample_of_months(depths, np.arange(depths.month_count), stations)
        if not is_constant(survey.values)
    ]
    if not surveys:
        return None
    blocks = [survey.blocks()[-1] for survey in surveys]
    reaches = _reaches(surveys)
    plain = fit_likelihood(blocks, "spherical", reaches, progress=stop_check())
    if isotropic or max(len(survey.values) for survey in surveys) < ENOUGH_STATIONS / 2:
        return plain.variogram
    directed = fit_likelihood(
        blocks, "spherical", reaches, start=plain.variogram, anisotropic=True, progress=stop_check()
    )
    if plain.deviance - directed.deviance < EVIDENCE:
        return plain.variogram
    return replace(directed.variogram, ratio=max(directed.variogram.ratio, _LEAST_RATIO))


def own_variogram(survey: Survey, shape: Variogram | None) -> Variogram:
    """One month's nugget, sill and range."""
    if is_constant(survey.values):
        return Variogram("spherical", 0.0, survey.reaches[0])
    if shape is None:
        return fit_likelihood(survey.blocks(), "spherical", survey.reaches).variogram
    return fit_like(survey.blocks(), survey.reaches, shape, stop_check())


def pooled_variogram(
    depths: Depths, calendar_month: int, stations: Indices, shape: Variogram | None
) -> Variogram:
    """The variogram of a calendar month over all years.

    With too few data it takes in all months, and then all stations as well.
    """
    all_months = np.arange(depths.month_count)
    all_stations = np.arange(len(depths.points))
    for months, pool in (
        (all_months[calendar_month::12], stations),
        (all_months, stations),
        (all_months, all_stations),
    ):
        surveys = _sample_of_months(depths, months, pool)
        if sum(len(survey.values) - 2 for survey in surveys) < 10:
            continue
        if all(is_constant(survey.values) for survey in surveys):
            return Variogram("spherical", 0.0, 1.0)
        blocks = [survey.blocks()[-1] for survey in surveys]
        return fit_likelihood(
            blocks, "spherical", _reaches(surveys), start=shape, progress=stop_check()
        ).variogram
    logs: Array = forward(LOGARITHM, depths.depth[np.isfinite(depths.depth)])
    nugget = 0.0 if is_constant(logs) else float(np.var(logs))
    return Variogram("spherical", 0.0, 1.0, nugget)


def _sample_of_months(depths: Depths, months: Indices, stations: Indices) -> list[Survey]:
    """A few of the better observed months, which are enough to fit a variogram to."""
    counts = np.isfinite(depths.depth[np.ix_(months, stations)]).sum(axis=1)
    usable = months[counts >= max(3, counts.max() // 2)]
    wanted = int(np.clip(_POOLED_VALUES / max(counts.max(), 1), 4, _POOLED_MONTHS))
    return [survey_of(depths, month, stations)[0] for month in usable[thinned(len(usable), wanted)]]


def _reaches(surveys: list[Survey]) -> tuple[float, float]:
    return max(surveys, key=lambda survey: len(survey.values)).reaches
