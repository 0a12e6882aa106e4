"""The spherical variograms of a zone's levels and anomalies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from ..geostat.empirical import thinned
from ..geostat.fitting import refitted
from ..geostat.likelihood import EVIDENCE, assess, fit_like, fit_likelihood, is_constant, rescaled
from ..geostat.survey import Survey
from ..geostat.transform import Transform
from ..geostat.variogram import Variogram
from ..scores.estimates import Z95
from ..support.arrays import Array, Mask
from ..support.batches import stop_check

LOGARITHM = Transform("log10", 1.0)

ENOUGH_STATIONS = 30
"""With fewer, the levels of all calendar months share one range and one share of nugget.
A judgement, not fitted."""

FEWEST_STATIONS = 4
"""With fewer, a zone's levels borrow a variogram from all stations. A judgement, not fitted."""

UNCORRELATED = Variogram("spherical", 0.0, 1.0, 1.0)

_POOLED_VALUES = 1000
_POOLED_MONTHS = 8

_LEAST_RATIO = 0.5
"""A stronger anisotropy draws streaks across the land between stations, and validates no better.
The pooled direction was chosen on the 425 stations of British Columbia (docs/accuracy.md); this
bound is a judgement, not fitted."""


def station_survey(points: Array, values: Array) -> Survey:
    """The stations that have a value."""
    known = np.isfinite(values)
    return Survey(points[known], values[known])


def pooled_shape(points: Array, table: Array, isotropic: bool) -> Variogram:
    """The range, share of nugget and direction of a table by [month, station]; its sill is near 1.

    The direction is set by the relief, and one month cannot show it.
    """
    surveys = [
        Survey(survey.points, survey.values / survey.values.std())
        for survey in _sample_of_months(points, table)
    ]
    if not surveys:
        return UNCORRELATED
    blocks = [survey.blocks()[-1] for survey in surveys]
    largest = max(surveys, key=lambda survey: len(survey.values))
    reaches = largest.reaches
    plain = fit_likelihood(blocks, "spherical", reaches, progress=stop_check())
    if isotropic or len(largest.values) < ENOUGH_STATIONS / 2:
        return plain.variogram
    directed = fit_likelihood(
        blocks, "spherical", reaches, start=plain.variogram, anisotropic=True, progress=stop_check()
    )
    if plain.deviance - directed.deviance < EVIDENCE:
        return plain.variogram
    return replace(directed.variogram, ratio=max(directed.variogram.ratio, _LEAST_RATIO))


def level_variogram(survey: Survey, shape: Variogram) -> Variogram:
    """The variogram of one calendar month's levels, widened for being only an estimate."""
    if is_constant(survey.values):
        return rescaled(shape, 0.0)
    if _shows_its_shape(survey.values, shape):
        variogram = fit_like(survey.blocks(), survey.reaches, shape, stop_check())
    else:
        variogram = assess(survey.blocks(), shape).variogram
    return _widened(variogram, len(survey.values))


def thinned_level_variograms(
    survey: Survey, shape: Variogram, whole: Variogram, left_out: Sequence[Mask]
) -> list[Variogram]:
    """`level_variogram` without each set of stations. `whole` is that of all stations."""
    variograms, free = [whole] * len(left_out), []
    for number, places in enumerate(left_out):
        points, values = survey.points[~places], survey.values[~places]
        if not places.any() or len(values) < FEWEST_STATIONS:
            continue
        if _shows_its_shape(values, shape) and not is_constant(values):
            free.append(number)
        else:
            variograms[number] = level_variogram(Survey(points, values), shape)
    if free:
        found = refitted(survey, whole, [left_out[number] for number in free], stop_check())
        for number, variogram in zip(free, found):
            variograms[number] = _widened(variogram, int((~left_out[number]).sum()))
    return variograms


def _shows_its_shape(levels: Array, shape: Variogram) -> bool:
    return len(levels) >= ENOUGH_STATIONS and shape.sill > 0


def _widened(variogram: Variogram, stations: int) -> Variogram:
    return rescaled(variogram, float(student_widening(stations - 1)))


def borrowed_variogram(points: Array, logs: Array) -> Variogram:
    """A variogram for a zone with next to no stations, from the months of all stations."""
    surveys = _sample_of_months(points, logs)
    if _freedom(surveys) < 10:
        known = logs[np.isfinite(logs)]
        return rescaled(UNCORRELATED, 0.0 if is_constant(known) else float(np.var(known)))
    blocks = [survey.blocks()[-1] for survey in surveys]
    reaches = max(surveys, key=lambda survey: len(survey.values)).reaches
    return fit_likelihood(blocks, "spherical", reaches, progress=stop_check()).variogram


def student_widening(freedom: Array | int) -> Array:
    """The factor on an estimated variance that turns normal 95 % limits into Student's."""
    return (stdtrit(freedom, 0.975) / Z95) ** 2


def _sample_of_months(points: Array, table: Array) -> list[Survey]:
    """A few of the better observed months that vary, which are enough to fit a variogram to."""
    counts = np.isfinite(table).sum(axis=1)
    observed = np.flatnonzero(counts >= max(3, counts.max() // 2))
    usable = [month for month in observed if np.nanstd(table[month]) > 1e-6]
    wanted = int(np.clip(_POOLED_VALUES / max(counts.max(), 1), 4, _POOLED_MONTHS))
    return [station_survey(points, table[usable[index]]) for index in thinned(len(usable), wanted)]


def _freedom(surveys: Sequence[Survey]) -> int:
    return sum(len(survey.values) - 2 for survey in surveys)
