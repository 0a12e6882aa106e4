"""Fu's form of the Budyko curve (Qiu et al., eq. 1-2)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize_scalar

from ..scores.estimates import Estimate, Validation, at_least, filled, normal_estimate, placed
from ..support.arguments import require_fitted
from ..support.arrays import Array, Mask, as_floats, numbers
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .climate import Climate, usable
from .scatter import fit_scatter

FITS = ("least-squares", "mean", "mae")

_LOG_LIMIT = 7.0
"""The largest size of ln(ω - 1). Farther out, the curve no longer differs from its limits."""


def fu_runoff(precipitation: ArrayLike, pet: ArrayLike, omega: ArrayLike) -> Array:
    """Mean annual runoff from Fu's equation, R = (P^ω + PET^ω)^(1/ω) - PET.

    Parameters
    ----------
    precipitation, pet
        Long-term means of precipitation and potential evapotranspiration, in mm a year.
    omega
        The shape of the curve, above 1. A higher value evaporates more.

    Returns
    -------
    Runoff, in mm a year.

    References
    ----------
    Qiu, Chen, Hu, Liu, Huang and Gao, *Hydro-stochastic interpolation coupling with Budyko
    approach for prediction of mean annual runoff*, eq. 1-2.

    Examples
    --------
    >>> round(float(fu_runoff(1012.0, 932.0, omega=2.213)))
    399
    """
    precipitation = as_floats(precipitation)
    pet = as_floats(pet)
    omega = as_floats(omega)
    # Factored so that a large ω cannot overflow, nor a desert's runoff cancel to zero.
    larger = np.maximum(precipitation, pet)
    ratio = np.minimum(precipitation, pet) / np.where(larger > 0, larger, 1.0)
    return larger * np.expm1(np.log1p(ratio**omega) / omega) + (larger - pet)


def fu_omega(precipitation: ArrayLike, pet: ArrayLike, runoff: ArrayLike) -> Array:
    """The ω for which Fu's equation returns each basin's runoff.

    Parameters
    ----------
    precipitation, pet, runoff
        Long-term means of precipitation, potential evapotranspiration and runoff, in mm a year.

    Returns
    -------
    Each basin's ω, above 1. A basin whose runoff is not positive, or not between P - PET and P,
    lies beyond the limits of the curve and gets NaN.

    References
    ----------
    Qiu, Chen, Hu, Liu, Huang and Gao, *Hydro-stochastic interpolation coupling with Budyko
    approach for prediction of mean annual runoff*, eq. 1-2.

    Examples
    --------
    >>> fu_omega([1012.0, 500.0], [932.0, 900.0], [366.0, 600.0]).round(2).tolist()
    [2.41, nan]
    """
    precipitation = as_floats(precipitation)
    pet = as_floats(pet)
    runoff = as_floats(runoff)
    # Runoff falls as ω rises, so bisection on ln(ω - 1) solves all basins at once.
    shape = np.broadcast(precipitation, pet, runoff).shape
    low = np.full(shape, -40.0)
    high = np.full(shape, _LOG_LIMIT)
    for _ in range(56):
        middle = (low + high) / 2
        too_wet = fu_runoff(precipitation, pet, 1 + np.exp(middle)) > runoff
        low = np.where(too_wet, middle, low)
        high = np.where(too_wet, high, middle)
    within_limits = (runoff < precipitation) & (runoff > np.maximum(precipitation - pet, 0))
    return np.where(within_limits, 1 + np.exp(low), np.nan)


class Budyko:
    """Runoff from climate alone, on a Budyko curve fitted to gauged basins.

    Parameters
    ----------
    fit
        How ω is chosen: by `least-squares` on the evaporation ratio E/P, as the `mean` of the
        basins' own ω, or by the least mean absolute error (`mae`) of runoff. If the climate has
        covariates, ln(ω - 1) is a linear function of the covariates.
    omega
        A fixed ω above 1, in place of a fit. Covariates are then ignored.

    Attributes
    ----------
    omega
        After `fit`: ω, at the mean of any covariates.
    basin_omega
        Each gauged basin's own ω; NaN for a basin beyond the limits of the curve.
    effects
        The change in ln(ω - 1) for one standard deviation of each covariate.

    References
    ----------
    Qiu, Chen, Hu, Liu, Huang and Gao, *Hydro-stochastic interpolation coupling with Budyko
    approach for prediction of mean annual runoff*, eq. 1-2.

    Examples
    --------
    >>> climate = Climate([1012, 1517, 822, 678], [932, 974, 1024, 1061])
    >>> round(Budyko().fit([366, 740, 168, 123], climate).omega, 2)
    2.57
    """

    def __init__(self, *, fit: str = "least-squares", omega: float | None = None) -> None:
        if fit not in FITS:
            raise InputError(f"'{fit}' is no way to fit ω; use {', '.join(FITS)}.")
        if omega is not None and not 1 < omega < np.inf:
            raise InputError("ω must be above 1; typical values are 1.5 to 4.")
        self._method = fit
        self._fixed_omega = omega

    def fit(self, runoff: ArrayLike, climate: Climate, *, progress: Progress = silent) -> Budyko:
        """Fit the curve to all the basins, and again without each basin for the validation.

        Parameters
        ----------
        runoff
            The mean runoff of each gauged basin, in mm a year.
        climate
            The climate of the same basins, with no missing value.
        progress
            Called with the share of the work that is done, 0 to 1. Raise in it to cancel.

        Returns
        -------
        The fitted model.
        """
        self._runoff = checked_runoff(runoff, len(climate))
        self._climate = climate
        if not (usable(climate) & (climate.precipitation > 0)).all():
            raise InputError(
                "Some gauged basins have missing or negative climate, or no precipitation; "
                "leave them out."
            )
        self._covariate_mean = climate.covariates.mean(axis=0)
        deviation = climate.covariates.std(axis=0)
        varies = deviation > 1e-12 * np.abs(self._covariate_mean)
        self._covariate_scale = np.where(varies, deviation, np.inf)  # A constant has no effect.
        self._terms = self._terms_of(climate)
        self.basin_omega = fu_omega(climate.precipitation, climate.pet, self._runoff)
        self._check_count()

        all_basins = np.ones(len(climate), dtype=bool)
        self._coefficients = self._solve(all_basins, start=np.zeros(self._terms.shape[1]))
        self.omega = self._fixed_omega or float(1 + np.exp(self._coefficients[0]))
        self.effects = self._coefficients[1:]

        self._fold_coefficients = self._solve_without_each_basin(progress)
        self._left_out = _curve(climate, (self._terms * self._fold_coefficients).sum(axis=1))
        self._scatter = fit_scatter(self._runoff - self._left_out, self._left_out)
        return self

    def predict(self, climate: Climate) -> Estimate:
        """Estimate the runoff of other basins or cells.

        Parameters
        ----------
        climate
            The climate of the targets, with the same covariates as the gauged basins.

        Returns
        -------
        Runoff with its standard error and 95 % limits, in mm a year; NaN where climate is missing.
        """
        require_fitted(self, "_scatter")
        known = usable(climate)
        return placed(self._estimate(self._expected(climate)[known]), known)

    def leave_one_out(self) -> Validation:
        """Predict each gauged basin by the curve that was fitted without that basin.

        Returns
        -------
        The observed and the predicted runoff, in mm a year.
        """
        require_fitted(self, "_scatter")
        return Validation(self._runoff, self._estimate(self._left_out))

    def _expected(self, climate: Climate) -> Array:
        """Runoff on the fitted curve; NaN where the climate is missing."""
        if self._fixed_omega is None and climate.covariates.shape[1] != len(self._covariate_mean):
            raise InputError("The targets must have the same covariates as the gauged basins.")
        known = usable(climate)
        climate = climate[known]
        return filled(_curve(climate, self._terms_of(climate) @ self._coefficients), known)

    def _expected_by_fold(self) -> Array:
        """Row i holds every gauged basin's runoff on the curve fitted without basin i."""
        return _curve(self._climate, self._fold_coefficients @ self._terms.T)

    def _estimate(self, runoff: Array) -> Estimate:
        freedom = len(self._runoff) - self._terms.shape[1]
        return at_least(normal_estimate(runoff, self._scatter.at(runoff), freedom), 0.0)

    def _terms_of(self, climate: Climate) -> Array:
        """The regressors of ln(ω - 1): a column of ones, then the standardised covariates."""
        ones = np.ones((len(climate), 1))
        if self._fixed_omega is not None:
            return ones
        standardised = (climate.covariates - self._covariate_mean) / self._covariate_scale
        return np.hstack([ones, standardised])

    def _check_count(self) -> None:
        needed = self._terms.shape[1] + 2
        if len(self._runoff) < needed:
            or_fewer = ", or use fewer covariates" if needed > 3 else ""
            raise InputError(
                f"The Budyko curve needs at least {needed} gauged basins and there are "
                f"{len(self._runoff)}; add more basins{or_fewer}."
            )
        if self._fixed_omega is None and np.isfinite(self.basin_omega).sum() < needed - 1:
            raise InputError(
                "Hardly any basin lies within the Budyko limits (runoff below precipitation, and "
                "evaporation below PET); check that all three are in mm per year."
            )

    def _solve_without_each_basin(self, progress: Progress) -> Array:
        """Row i holds the coefficients fitted without basin i."""
        basins = np.arange(len(self._runoff))
        folds = [
            self._solve(basins != left_out, start=self._coefficients)
            for left_out in tracked(basins, progress)
        ]
        return np.array(folds)

    def _solve(self, used: Mask, start: Array) -> Array:
        """The coefficients of ln(ω - 1) that fit the basins marked in `used`."""
        if self._fixed_omega is not None:
            return np.log([self._fixed_omega - 1])
        if self._method == "mean":
            return self._average_basin_omega(used)
        return self._minimise_errors(used, start)

    def _average_basin_omega(self, used: Mask) -> Array:
        """The coefficients from the mean of the basins' own ω, or its regression on covariates."""
        has_omega = used & np.isfinite(self.basin_omega)
        excess = np.maximum(self.basin_omega[has_omega] - 1, np.exp(-_LOG_LIMIT))
        if self._terms.shape[1] == 1:
            return np.log([excess.mean()])
        return np.linalg.lstsq(self._terms[has_omega], np.log(excess), rcond=None)[0]

    def _minimise_errors(self, used: Mask, start: Array) -> Array:
        """The coefficients with the least absolute error of runoff, or squared error of E/P."""
        climate = self._climate[used]
        terms = self._terms[used]
        runoff = self._runoff[used]
        absolute = self._method == "mae"
        scale = self._climate.precipitation.mean() if absolute else climate.precipitation

        def errors(coefficients: Array) -> Array:
            return (runoff - _curve(climate, terms @ coefficients)) / scale

        def total_error(log_excess: float) -> float:
            sizes = np.abs(errors(np.array([log_excess])))
            return (sizes if absolute else sizes**2).sum()

        if len(start) == 1:
            best = minimize_scalar(total_error, bounds=(-4.0, 3.5), method="bounded")
            return np.array([best.x])
        loss = "soft_l1" if absolute else "linear"
        return least_squares(errors, start, loss=loss, f_scale=1e-3).x


def checked_runoff(runoff: ArrayLike, count: int) -> Array:
    """The runoff of `count` basins as an array. Missing and negative values are refused."""
    values = numbers(runoff, "runoff", count)
    if (values < 0).any():
        raise InputError("Some gauged basins have negative runoff; correct them or leave them out.")
    return values


def _curve(climate: Climate, log_excess: Array) -> Array:
    """Runoff on Fu's curve, where `log_excess` is ln(ω - 1)."""
    omega = 1 + np.exp(np.clip(log_excess, -_LOG_LIMIT, _LOG_LIMIT))
    return fu_runoff(climate.precipitation, climate.pet, omega)
