"""Values at points or over basins, as a variogram is fitted to them, and where it misses them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..geometry.outline import Outline, centroids
from ..support.arrays import Array, Indices
from ..support.progress import Progress, silent
from .basin_set import BasinSet
from .empirical import Empirical, Lags, nearest_distances, thinned
from .likelihood import Block, compact_groups
from .variogram import Variogram, covariance, in_ranges, mean_semivariance, stretch

_WHOLE_FIT = 500
"""Above this many points, a fit splits them into blocks."""

_BLOCK_SIZE = 250
_MOST_CLUSTERS = 6

_FEWEST_PAIRS = 30
"""A lag with fewer pairs is too noisy to judge by (Journel and Huijbregts, 1978)."""

_VISIBLE_GAP = 0.12
"""As a share of the highest lag. A judgement of what the eye takes for a misfit."""


class Survey:
    """Transformed values at distinct points. `drift` includes its column of ones."""

    is_areal = False

    def __init__(
        self,
        points: Array,
        values: Array,
        drift: Array | None = None,
        lag: float | None = None,
        lag_count: int | None = None,
    ) -> None:
        self.points, self.values = points, values
        self.drift = np.ones((len(values), 1)) if drift is None else drift
        self._lag_rule = lag, lag_count

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the nearest neighbour."""
        return float(np.median(nearest_distances(self.points)))

    @cached_property
    def reaches(self) -> tuple[float, float]:
        """The shortest and longest reach of a variogram that the points can tell apart."""
        span = float(np.hypot(*np.ptp(self.points, axis=0)))
        return max(self.spacing, 1e-5 * span), 3 * span

    @cached_property
    def lags(self) -> Lags:
        return Lags(self.points, *self._lag_rule)

    @cached_property
    def halves(self) -> Array:
        """Half the squared difference of each pair, once the drift is taken out."""
        centred = self.values - self.values.mean()
        coefficients = np.linalg.lstsq(self.drift, centred, rcond=None)[0]
        return self.lags.halves(centred - self.drift @ coefficients)

    @cached_property
    def overall(self) -> Empirical:
        """The empirical variogram over all directions."""
        return self.lags.overall(self.halves)

    @cached_property
    def directional(self) -> list[Empirical]:
        """The empirical variogram along each of four azimuths."""
        return self.lags.directional(self.halves)

    @cached_property
    def surface(self) -> Array:
        """The variogram map: the semivariance by offset to the north (rows) and the east."""
        return self.lags.surface(self.halves)

    def expected(self, variogram: Variogram, empirical: Empirical) -> Array:
        """The semivariance that the model expects at each lag."""
        return variogram.semivariance(empirical.distance, empirical.azimuth)

    def blocks(self, anisotropy: Variogram | None = None) -> list[Block]:
        """One block; for many points, a few clusters for short lags and a sample for long ones."""
        return [
            Block(_Signal(self.points[rows]), self.values[rows], self.drift[rows])
            for rows in self.groups
        ]

    @cached_property
    def groups(self) -> list[Indices]:
        """The points of each of the `blocks`."""
        if len(self.points) <= _WHOLE_FIT:
            return [np.arange(len(self.points))]
        groups = compact_groups(self.points, _BLOCK_SIZE)
        if len(groups) <= 4:
            return groups
        clusters = [groups[index] for index in thinned(len(groups), _MOST_CLUSTERS)]
        scattered = thinned(len(self.points), _BLOCK_SIZE)
        return [*clusters, scattered]


class BasinSurvey(Survey):
    """Transformed means over basins. Their variogram is that of the points beneath them."""

    is_areal = True

    def __init__(
        self,
        outlines: Sequence[Outline],
        values: Array,
        lag: float | None = None,
        lag_count: int | None = None,
        progress: Progress = silent,
    ) -> None:
        basin_set = BasinSet(outlines, progress=progress)
        self.basin_set = basin_set
        super().__init__(
            centroids(basin_set.outlines), basin_set.merged(values), None, lag, lag_count
        )
        self.reaches = basin_set.reaches
        self.lags = Lags(self.points, lag, lag_count, basin_set.pairs.distance())
        # The anisotropy and its network are one tuple, so that threads see them change together.
        self._last_network = (0.0, 1.0), basin_set

    def expected(self, variogram: Variogram, empirical: Empirical) -> Array:
        """The semivariance that the model expects between basin means at each lag."""
        covariances = self.network_for(variogram).pairs.covariance(variogram)
        variances = np.diag(covariances)
        first, second = self.lags.first, self.lags.second
        mean_variance = (variances[first] + variances[second]) / 2
        halves = mean_variance - covariances[first, second] + variogram.nugget
        if empirical.azimuth is None:
            return self.lags.overall(halves).semivariance
        by_azimuth = {curve.azimuth: curve for curve in self.lags.directional(halves)}
        return by_azimuth[empirical.azimuth].semivariance

    def blocks(self, anisotropy: Variogram | None = None) -> list[Block]:
        basin_set = self.network_for(anisotropy)
        return basin_set.split(basin_set.block(self.values, self.drift))

    def network_for(self, anisotropy: Variogram | None) -> BasinSet:
        """The basins discretised under the anisotropy of a variogram. The last result is kept."""
        if anisotropy is None or anisotropy.ratio == 1:
            return self.basin_set
        shape = anisotropy.azimuth, anisotropy.ratio
        last_shape, basin_set = self._last_network
        if shape != last_shape:
            basin_set = BasinSet(self.basin_set.outlines, anisotropy)
            self._last_network = shape, basin_set
        return basin_set


class _Signal:
    """The covariance among points, with the distances kept while the anisotropy is unchanged."""

    def __init__(self, points: Array) -> None:
        self._points = points - points[0]
        self._last: tuple[tuple[float, float] | None, Array] = None, np.empty(0)

    def __call__(self, variogram: Variogram) -> Array:
        shape = variogram.azimuth, variogram.ratio
        last_shape, distances = self._last
        if shape != last_shape:
            stretched = self._points @ stretch(*shape)
            distances = cdist(stretched, stretched)
            self._last = shape, distances
        return covariance(variogram, distances * (1 / variogram.range))


def point_covariance(points: Array, variogram: Variogram) -> Array:
    """The covariance among points, without the nugget."""
    scaled = in_ranges(variogram, points - points[0])
    return covariance(variogram, cdist(scaled, scaled))


@dataclass(frozen=True)
class Departure:
    """The distances between which the curve stays clear of the lags, and on which side."""

    start: float
    end: float
    is_above: bool


def departure(survey: Survey, variogram: Variogram) -> Departure | None:
    """The longest run of two or more lags that the curve misses on one side, if there is one."""
    lags = survey.overall
    if survey.is_areal:
        expected = survey.expected(variogram, lags)
    else:
        expected = mean_semivariance(variogram, lags.distance)
    judged = lags.pairs >= _FEWEST_PAIRS
    distance, gap = lags.distance[judged], (expected - lags.semivariance)[judged]
    side = np.sign(gap) * (np.abs(gap) > _VISIBLE_GAP * lags.semivariance[judged].max(initial=0))
    runs = np.split(np.arange(len(side)), np.flatnonzero(np.diff(side)) + 1)
    missed = [run for run in runs if len(run) > 1 and side[run[0]]]
    if not missed:
        return None
    first, *_, last = max(missed, key=len)
    return Departure(float(distance[first]), float(distance[last]), bool(side[first] > 0))
