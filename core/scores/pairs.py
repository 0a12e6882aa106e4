"""Simulated values beside observed ones, and the moments that scores are made of."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, Mask


class Pairs:
    """Two arrays by [series, value]. Each statistic is of a series' complete pairs alone."""

    def __init__(self, simulated: Array, observed: Array) -> None:
        self.simulated = simulated
        self.observed = observed
        self.complete: Mask = np.isfinite(simulated) & np.isfinite(observed)
        self.count: Array = self.complete.sum(axis=1).astype(float)

    def mean(self, values: Array) -> Array:
        return ratio(np.where(self.complete, values, 0).sum(axis=1), self.count)

    def anomalies(self, values: Array) -> Array:
        """The departures from the mean, which in a constant series are exactly zero."""
        return (values - self.mean(values)[:, None]) * self.varies(values)[:, None]

    def varies(self, values: Array) -> Mask:
        """Whether a series has two different values, which a rounded variance cannot tell."""
        highest = values.max(axis=1, where=self.complete, initial=-np.inf)
        lowest = values.min(axis=1, where=self.complete, initial=np.inf)
        return highest > lowest

    def mean_squared_error(self) -> Array:
        return self.mean((self.simulated - self.observed) ** 2)

    def mean_ratio(self) -> Array:
        """The simulated mean over the observed mean."""
        return ratio(self.mean(self.simulated), self.mean(self.observed))

    def correlation_and_spread_ratio(self) -> tuple[Array, Array]:
        """Pearson's r, and the simulated standard deviation over the observed one."""
        simulated = self.anomalies(self.simulated)
        observed = self.anomalies(self.observed)
        simulated_spread = np.sqrt(self.mean(simulated**2))
        observed_spread = np.sqrt(self.mean(observed**2))
        correlation = ratio(self.mean(simulated * observed), simulated_spread * observed_spread)
        return correlation, ratio(simulated_spread, observed_spread)


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, with NaN where the denominator is zero."""
    return numerator / np.where(denominator != 0, denominator, np.nan)
