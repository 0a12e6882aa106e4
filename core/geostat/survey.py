"""Values at points or over basins, in the form that a variogram is fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from ..geometry.outline import Outline, centroids
from ..support.arrays import Array, Indices
from ..support.progress import Progress, silent
from .empirical import Empirical, Lags, nearest_distances, thinned
from .likelihood import Block, compact_groups
from .network import Network
from .variogram import Variogram, covariance, in_ranges, stretch

_WHOLE_FIT = 500
_BLOCK, _BLOCKS = 250, 6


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
        span = float(np.hypot(*np.ptp(self.points, axis=0)))
        return max(self.spacing, 1e-5 * span), 3 * span

    @cached_property
    def lags(self) -> Lags:
        return Lags(self.points, *self._lag_rule)

    @cached_property
    def halves(self) -> Array:
        """Half the squared difference of each pair, once the drift is taken out."""
        centred = self.values - self.values.mean()
        return self.lags.halves(
            centred - self.drift @ np.linalg.lstsq(self.drift, centred, None)[0]
        )

    @cached_property
    def overall(self) -> Empirical:
        return self.lags.overall(self.halves)

    @cached_property
    def directional(self) -> list[Empirical]:
        return self.lags.directional(self.halves)

    @cached_property
    def surface(self) -> Array:
        return self.lags.surface(self.halves)

    def expected(self, variogram: Variogram, found: Empirical) -> Array:
        """The semivariance that the model expects at each lag."""
        return variogram.semivariance(found.distance, found.azimuth)

    def blocks(self, anisotropy: Variogram | None = None) -> list[Block]:
        """One block; for many points, a few clusters for short lags and a sample for long ones."""
        return [
            Block(_Signal(self.points[rows]), self.values[rows], self.drift[rows])
            for rows in self._groups
        ]

    @cached_property
    def _groups(self) -> list[Indices]:
        if len(self.points) <= _WHOLE_FIT:
            return [np.arange(len(self.points))]
        groups = compact_groups(self.points, _BLOCK)
        if len(groups) <= 4:
            return groups
        return [
            *(groups[i] for i in thinned(len(groups), _BLOCKS)),
            thinned(len(self.points), _BLOCK),
        ]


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
        self.network = network = Network(outlines, progress=progress)
        super().__init__(centroids(network.outlines), network.merged(values), None, lag, lag_count)
        self.reaches = network.reaches
        self.lags = Lags(self.points, lag, lag_count, network.pairs.distance())
        self._stretched = (0.0, 1.0), network

    def expected(self, variogram: Variogram, found: Empirical) -> Array:
        shared = self.network_for(variogram).pairs.covariance(variogram)
        first, second, own = self.lags.first, self.lags.second, np.diag(shared)
        halves = (own[first] + own[second]) / 2 - shared[first, second] + variogram.nugget
        if found.azimuth is None:
            return self.lags.overall(halves).semivariance
        return next(
            e for e in self.lags.directional(halves) if e.azimuth == found.azimuth
        ).semivariance

    def blocks(self, anisotropy: Variogram | None = None) -> list[Block]:
        network = self.network_for(anisotropy)
        return network.split(network.block(self.values, self.drift))

    def network_for(self, anisotropy: Variogram | None) -> Network:
        if anisotropy is None or anisotropy.ratio == 1:
            return self.network
        key, stretched = (anisotropy.azimuth, anisotropy.ratio), self._stretched
        if key != stretched[0]:
            stretched = self._stretched = key, Network(self.network.outlines, anisotropy)
        return stretched[1]


class _Signal:
    """As `point_covariance`, but it keeps the distances while a fit keeps its anisotropy."""

    def __init__(self, points: Array) -> None:
        self._points = points - points[0]
        self._last: tuple[tuple[float, float] | None, Array] = None, np.empty(0)

    def __call__(self, variogram: Variogram) -> Array:
        shape, (known, distances) = (variogram.azimuth, variogram.ratio), self._last
        if shape != known:
            stretched = self._points @ stretch(*shape)
            distances = cdist(stretched, stretched)
            self._last = shape, distances
        return covariance(variogram, distances * (1 / variogram.range))


def point_covariance(points: Array, variogram: Variogram) -> Array:
    """The covariance among points, without the nugget."""
    scaled = in_ranges(variogram, points - points[0])
    return covariance(variogram, cdist(scaled, scaled))
