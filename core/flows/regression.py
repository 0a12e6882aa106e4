"""One gauge's flows from its best correlated neighbours, by ridge regression with a band."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..scores.pairwise import Pairwise
from ..support.arrays import Array, Indices, Mask
from ..support.products import product
from .timeline import Timeline

_STEPS_A_TERM = 8
"""The steps that a record needs for each term of its regression. Judged."""

_RIDGE_SHARE = 0.002
_RIDGE_STEPS = 3.0
"""The ridge: a share of the steps, and some more. Set on the Great Lakes and eastern Austria."""

_SHORT_RECORD_YEARS = 0.5
"""A record of this length gets a band that is half as wide again. Set on the same regions."""

_FEW_STEPS_REACH = 2.1
"""The standard errors in the band of a record that is too short for quantiles. Judged."""

_MOST_LEVELS = 6
_STEPS_A_LEVEL = 120

_PAIRS_AT_ONCE = 500_000
"""All the pairs of 3,000 gauges at once would take 500 MB."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """Square roots of flow, the distances to their 95 % limits, and how their errors persist.

    The square of a mean root is less than the mean flow. `lost_share` is what the squares must
    gain to carry the volume that was measured.
    """

    value: Array
    below: Array
    above: Array
    persistence: float
    lost_share: float


def regressed(own: Array, donors: Array, timeline: Timeline, wanted: Indices) -> Prediction:
    """The `wanted` steps of a gauge, from donors by [donor, step] that have all of those steps.

    All series are square roots of flow. The donors come best first, and one that would leave too
    few steps to learn from is passed over.
    """
    chosen, shared = _with_enough_overlap(np.isfinite(own), np.isfinite(donors), timeline)
    training = np.flatnonzero(shared)
    terms = _terms(donors[chosen], timeline, shared)
    known = terms[:, training]
    centre, scale = known.mean(axis=1, keepdims=True), known.std(axis=1, keepdims=True) + 1e-9
    known = (known - centre) / scale
    observed = own[training]
    ridge = (_RIDGE_SHARE * len(training) + _RIDGE_STEPS) * np.eye(len(terms))
    slopes = np.linalg.solve(product(known, known.T) + ridge, known @ (observed - observed.mean()))
    fitted = observed.mean() + slopes @ known
    value = observed.mean() + slopes @ ((terms[:, wanted] - centre) / scale)
    errors = observed - fitted
    below, above = _band(fitted, errors, value)
    # Errors on the steps that were fitted are too small, the more so in a short record.
    years = timeline.days[training].sum() / 365
    shortness = _SHORT_RECORD_YEARS / (years + _SHORT_RECORD_YEARS)
    widening = (1 + shortness) * np.sqrt(1 + 2 * len(terms) / len(training))
    dry_share = np.mean(observed == 0)
    if dry_share:
        driest = np.quantile(fitted, dry_share)
        dried, fitted = value <= driest, np.where(fitted <= driest, 0.0, fitted)
        value, above = np.where(dried, 0.0, value), above + dried * np.maximum(value, 0)
    persistence = errors[1:] @ errors[:-1] / (errors @ errors + 1e-30)
    squares = np.sum(np.maximum(fitted, 0) ** 2)
    lost_share = max(observed @ observed / squares - 1, 0) if squares else 0
    return Prediction(
        value, widening * below, widening * above, float(persistence), float(lost_share)
    )


def _with_enough_overlap(known: Mask, donors: Mask, timeline: Timeline) -> tuple[list[int], Mask]:
    chosen, shared = [0], known & donors[0]
    least = max(timeline.least_overlap, shared.sum() / 2)
    for donor in range(1, len(donors)):
        together = shared & donors[donor]
        if together.sum() >= max(least, _STEPS_A_TERM * (len(chosen) + 1)):
            chosen.append(donor)
            shared = together
    return chosen, shared


def _terms(donors: Array, timeline: Timeline, training: Mask) -> Array:
    """The donors, and what a long enough record allows: the steps either side, and the season."""
    terms = [donors]
    if training.sum() >= 5 * _STEPS_A_TERM * 3 * len(donors):
        padded = np.pad(donors, ((0, 0), (1, 1)), mode="edge")
        for beside in (padded[:, :-2], padded[:, 2:]):
            terms.append(np.where(np.isnan(beside), donors, beside))
    if np.bincount(timeline.month[training], timeline.days[training], 12).min() >= 56:
        angle = 2 * np.pi * timeline.dates.astype(float) / 365.2425
        season = np.array([np.cos(angle), np.sin(angle)])
        terms += [season, season * donors[0]]
    return np.concatenate(terms)


def _band(fitted: Array, errors: Array, value: Array) -> tuple[Array, Array]:
    """How far the errors reach below and above, among fitted flows like each `value`."""
    if len(errors) < _STEPS_A_LEVEL:
        reach = np.full(len(value), _FEW_STEPS_REACH * np.sqrt(np.mean(errors**2)))
        return reach, reach
    levels = np.array_split(np.argsort(fitted), min(len(errors) // _STEPS_A_LEVEL, _MOST_LEVELS))
    middles = [fitted[level].mean() for level in levels]
    lower, upper = np.transpose([np.quantile(errors[level], [0.025, 0.975]) for level in levels])
    # Above the highest level, errors grow with the flow.
    growth = np.sqrt(np.maximum(value / max(middles[-1], 1e-9), 1))
    below, above = (np.interp(value, middles, np.maximum(side, 0)) for side in (-lower, upper))
    return growth * below, growth * above


def best_correlated(
    series: Array, least_count: int, least_correlation: float, most: int
) -> list[Indices]:
    """For each of the series by [gauge, step], the others that overlap it, the best first."""
    # Long records outweigh their pairs, and are compared faster in one piece.
    block = max(_PAIRS_AT_ONCE // len(series), series.shape[1], 1)
    ranked = []
    for start in range(0, len(series), block):
        pairs = Pairwise.of(series[start : start + block], series if block < len(series) else None)
        usable = (pairs.count >= least_count) & (pairs.correlation >= least_correlation)
        for row, correlation in enumerate(pairs.correlation):
            usable[row, start + row] = False
            others = np.flatnonzero(usable[row])
            ranked.append(others[np.argsort(-correlation[others], kind="stable")[:most]])
    return ranked
