"""Fu's form of the Budyko curve (Qiu et al., eq. 1-2)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize_scalar

from ..scores.estimates import Estimate, Validation, at_least, filled, normal_estimate, placed
from ..support.arrays import Array, Mask, numbers
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .climate import Climate, usable
from .scatter import fit_scatter

FITS = ("least-squares", "mean", "mae")

_LOG_LIMIT = 7.0
"""ln(ω - 1) stays within this of zero; beyond it the curve is its limit."""


def fu_runoff(precipitation: ArrayLike, pet: ArrayLike, omega: ArrayLike) -> Array:
    """Mean annual runoff from Fu's equation, in the units of its inputs.

    >>> round(float(fu_runoff(1012.0, 932.0, omega=2.213)))
    399
    """
    rain, demand, shape = (np.asarray(x, dtype=float) for x in (precipitation, pet, omega))
    # Factored so that a large ω cannot overflow, nor a desert's runoff cancel to zero.
    larger = np.maximum(rain, demand)
    ratio = np.minimum(rain, demand) / np.where(larger > 0, larger, 1.0)
    return larger * np.expm1(np.log1p(ratio**shape) / shape) + (larger - demand)


def fu_omega(precipitation: ArrayLike, pet: ArrayLike, runoff: ArrayLike) -> Array:
    """The ω that puts each basin on the curve; NaN for a basin beyond the water or energy limit.

    >>> fu_omega([1012.0, 500.0], [932.0, 900.0], [366.0, 600.0]).round(2).tolist()
    [2.41, nan]
    """
    rain, demand, flow = np.broadcast_arrays(
        *(np.asarray(x, dtype=float) for x in (precipitation, pet, runoff))
    )
    low, high = np.full(rain.shape, -40.0), np.full(rain.shape, _LOG_LIMIT)
    for _ in range(56):
        middle = (low + high) / 2
        too_wet = fu_runoff(rain, demand, 1 + np.exp(middle)) > flow
        low, high = np.where(too_wet, middle, low), np.where(too_wet, high, middle)
    inside = (flow < rain) & (flow > np.maximum(rain - demand, 0))
    return np.where(inside, 1 + np.exp(low), np.nan)


class Budyko:
    """Runoff from climate alone, on a Budyko curve fitted to gauged basins.

    Parameters
    ----------
    fit
        `least-squares` on E/P, the `mean` of the basins' own ω, or the least `mae` of runoff.
        With covariates, ln(ω - 1) is a linear function of them.
    omega
        A fixed ω above 1, in place of a fit. Covariates are then ignored.

    Attributes
    ----------
    omega
        After `fit`: ω, at the mean of any covariates.
    basin_omega
        Each gauged basin's own ω; NaN where it has none.
    effects
        The change in ln(ω - 1) for one standard deviation of each covariate.

    >>> climate = Climate([1012, 1517, 822, 678], [932, 974, 1024, 1061])
    >>> round(Budyko().fit([366, 740, 168, 123], climate).omega, 2)
    2.57
    """

    def __init__(self, *, fit: str = "least-squares", omega: float | None = None) -> None:
        if fit not in FITS:
            raise InputError(f"'{fit}' is no way to fit ω; use {', '.join(FITS)}.")
        if omega is not None and not 1 < omega < np.inf:
            raise InputError("ω must be above 1; typical values are 1.5 to 4.")
        self._method, self._fixed = fit, omega

    def fit(self, runoff: ArrayLike, climate: Climate, *, progress: Progress = silent) -> Budyko:
        """Fit the curve to all the basins, and once more without each of them."""
        self._runoff, self._climate = checked_runoff(runoff, len(climate)), climate
        if not (usable(climate) & (climate.precipitation > 0)).all():
            raise InputError(
                "Some gauged basins have missing or negative climate, or no precipitation; "
                "leave them out."
            )
        self._centre, spread = climate.covariates.mean(axis=0), climate.covariates.std(axis=0)
        self._spread = np.where(spread > 1e-12 * np.abs(self._centre), spread, np.inf)
        self._terms = self._design(climate)
        self.basin_omega = fu_omega(climate.precipitation, climate.pet, self._runoff)
        self._check_count()
        everyone = np.arange(len(climate))
        self._coefficients = self._solve(everyone >= 0, np.zeros(self._terms.shape[1]))
        self.omega = self._fixed or float(1 + np.exp(self._coefficients[0]))
        self.effects = self._coefficients[1:]
        self._folds = np.array(
            [
                self._solve(everyone != out, self._coefficients)
                for out in tracked(everyone, progress)
            ]
        )
        self._left_out = _curve(climate, (self._terms * self._folds).sum(axis=1))
        self._scatter = fit_scatter(self._runoff - self._left_out, self._left_out)
        return self

    def predict(self, climate: Climate) -> Estimate:
        """Runoff for other basins or cells; NaN where their climate is missing."""
        known = usable(climate)
        return placed(self._estimate(self._expected(climate)[known]), known)

    def leave_one_out(self) -> Validation:
        """Each basin predicted by the curve that was fitted without it."""
        return Validation(self._runoff, self._estimate(self._left_out))

    def _expected(self, climate: Climate) -> Array:
        if self._fixed is None and climate.covariates.shape[1] != len(self._centre):
            raise InputError("The targets must have the same covariates as the gauged basins.")
        known = usable(climate)
        climate = climate[known]
        return filled(_curve(climate, self._design(climate) @ self._coefficients), known)

    def _expected_by_fold(self) -> Array:
        """Row i holds every gauged basin's runoff on the curve fitted without basin i."""
        return _curve(self._climate, self._folds @ self._terms.T)

    def _estimate(self, runoff: Array) -> Estimate:
        return at_least(normal_estimate(runoff, self._scatter.at(runoff)), 0.0)

    def _design(self, climate: Climate) -> Array:
        ones = np.ones((len(climate), 1))
        if self._fixed is not None:
            return ones
        return np.hstack([ones, (climate.covariates - self._centre) / self._spread])

    def _check_count(self) -> None:
        needed = self._terms.shape[1] + 2
        if len(self._runoff) < needed:
            raise InputError(
                f"The Budyko curve needs at least {needed} gauged basins and there are "
                f"{len(self._runoff)}; add more basins{', or use fewer covariates' * (needed > 3)}."
            )
        if self._fixed is None and np.isfinite(self.basin_omega).sum() < needed - 1:
            raise InputError(
                "Hardly any basin lies within the Budyko limits (runoff below precipitation, and "
                "evaporation below PET); check that all three are in mm per year."
            )

    def _solve(self, used: Mask, start: Array) -> Array:
        """The coefficients of ln(ω - 1) that fit the basins `used`."""
        if self._fixed is not None:
            return np.log([self._fixed - 1])
        if self._method == "mean":
            own = used & np.isfinite(self.basin_omega)
            excess = np.maximum(self.basin_omega[own] - 1, np.exp(-_LOG_LIMIT))
            if len(start) == 1:
                return np.log([excess.mean()])
            return np.linalg.lstsq(self._terms[own], np.log(excess), rcond=None)[0]
        climate, terms, runoff = self._climate[used], self._terms[used], self._runoff[used]
        absolute = self._method == "mae"
        unit = self._climate.precipitation.mean() if absolute else climate.precipitation

        def errors(coefficients: Array) -> Array:
            return (runoff - _curve(climate, terms @ coefficients)) / unit

        if len(start) == 1:
            best = minimize_scalar(
                lambda x: (np.abs(errors(np.array([x]))) ** (1 if absolute else 2)).sum(),
                bounds=(-4.0, 3.5),
                method="bounded",
            )
            return np.array([best.x])
        return least_squares(
            errors, start, loss="soft_l1" if absolute else "linear", f_scale=1e-3
        ).x


def checked_runoff(runoff: ArrayLike, count: int) -> Array:
    values = numbers(runoff, "runoff", count)
    if (values < 0).any():
        raise InputError("Some gauged basins have negative runoff; correct them or leave them out.")
    return values


def _curve(climate: Climate, log_excess: Array) -> Array:
    omega = 1 + np.exp(np.clip(log_excess, -_LOG_LIMIT, _LOG_LIMIT))
    return fu_runoff(climate.precipitation, climate.pet, omega)
