"""The statistics of a record by [year, period, station], in which NaN is a gap."""

from __future__ import annotations

import numpy as np

from ..flows.records import period_days, step_name
from ..scores.pairwise import Pairwise
from ..support.arrays import Array, Indices, Mask

LEAST_YEARS = 5
OVERLAP_YEARS = 4
"""With this many years in common, two stations' correlation is taken as measured.
A judgement, not fitted."""

SEASONAL = (
    "a month or more of the year is measured in under two years; give it a flow, which is 0 "
    "where the river is frozen or dry, or fill it from a neighbour with 'Fill gaps in flow records'"
)


def years_measured(flow: Array) -> Indices:
    """The number of years that have a flow, by [period, station]."""
    return np.asarray(np.isfinite(flow).sum(axis=0))


def overlap_trust(flow: Array) -> Array:
    """By [station, station], from 0 for records that never meet to 1 at `OVERLAP_YEARS`."""
    measured = np.isfinite(flow).reshape(-1, flow.shape[2]).astype(float)
    return np.asarray(np.minimum(measured.T @ measured / flow.shape[1] / OVERLAP_YEARS, 1))


def always_dry(flow: Array) -> Mask:
    """By [period, station], whether two or more flows were measured and all were zero."""
    return np.asarray((np.nansum(flow, axis=0) == 0) & (years_measured(flow) >= 2))


def long_enough(flow: Array) -> Mask:
    """The stations with `LEAST_YEARS` values in half of the periods, and no season unmeasured."""
    counts = years_measured(flow)
    return (np.median(counts, axis=0) >= LEAST_YEARS) & ~_lacks_a_season(counts)


def seasonal(flow: Array) -> Mask:
    """The stations with years enough in one season, but another season unmeasured."""
    counts = years_measured(flow)
    return np.asarray((counts >= LEAST_YEARS).any(axis=0) & _lacks_a_season(counts))


def _lacks_a_season(counts: Indices) -> Mask:
    """Less than a month lies between its neighbours. A longer stretch could be anything."""
    unmeasured = counts < 2
    if len(counts) > 12:
        unmeasured &= np.roll(unmeasured, 1, axis=0) & np.roll(unmeasured, -1, axis=0)
    return np.asarray(unmeasured.any(axis=0))


def moments(flow: Array) -> tuple[Array, Array]:
    """Means and standard deviations. A period with under two values takes its neighbours'."""
    count = years_measured(flow)
    periods = np.arange(flow.shape[1])
    mean = np.nansum(flow, axis=0) / np.maximum(count, 1)
    spread = np.sqrt(np.nansum((flow - mean) ** 2, axis=0) / np.maximum(count - 1, 1))
    spread[spread <= 1e-12 * mean] = 0
    for station in np.flatnonzero((count < 2).any(axis=0)):
        known = count[:, station] >= 2
        for values in (mean, spread):
            values[:, station] = np.interp(
                periods, periods[known], values[known, station], period=len(periods)
            )
    return mean, spread


def standardised(flow: Array) -> Array:
    """The paper's eq. 1; NaN in a period that never varies."""
    mean, spread = moments(flow)
    return (flow - mean) / np.where(spread > 0, spread, np.nan)


def cross_correlation(scores: Array) -> tuple[Array, Array]:
    """The correlation between the columns of [..., sample, column], and the number of pairs.

    Each correlation uses the samples in which both columns have a value.
    """
    return _measured(Pairwise.of(scores.swapaxes(-1, -2)))


def lag_correlation(scores: Array, lag: int) -> tuple[Array, Array]:
    """Each period's correlation with the one `lag` before, and the number of pairs.

    Both are by [period, station].
    """
    series = scores.reshape(-1, scores.shape[2])
    padding = np.full((lag, series.shape[1]), np.nan)
    before = np.vstack([padding, series])[: len(series)].reshape(scores.shape)
    # Each period of each station is a table of one series, whose steps are the years.
    now, earlier = (np.moveaxis(values, 0, -1)[..., None, :] for values in (scores, before))
    correlation, count = _measured(Pairwise.of(now, earlier))
    return correlation[..., 0, 0], count[..., 0, 0]


def identical_pairs(flow: Array) -> list[tuple[int, int]]:
    """Pairs of (original, twin), where the twin is a later station with the very same flows."""
    first_with_flows: dict[bytes, int] = {}
    pairs = []
    for station, station_flow in enumerate(flow.T):
        fingerprint = np.nan_to_num(station_flow, nan=-1).tobytes()
        original = first_with_flows.setdefault(fingerprint, station)
        if original != station:
            pairs.append((original, station))
    return pairs


def period_weights(periods: int) -> Array:
    """Each period's share of a year of 365 days."""
    return period_days(np.array([1]), step_name(periods))[0] / 365


def _measured(pairs: Pairwise) -> tuple[Array, Array]:
    """The correlation, which is zero where too few pairs tell it, and the number of pairs."""
    return np.where(pairs.count >= 3, pairs.correlation, 0.0), pairs.count
