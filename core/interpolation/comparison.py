"""The HASM paper's experiment: every interpolator on the same random splits of the samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..geostat.places import Places
from ..support.arrays import Array, Indices, columns, numbers
from ..support.batches import in_order, stop_check
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .drift_trend import trend_of
from .hasm.estimator import Hasm
from .idw import Idw
from .kriging import Kriging
from .spline import Spline
from .tuning import raised_to

_HASM_STENCILS = {"hasm": "none", "hasm-pre": "nw-se", "hasm-mod": "sw-ne"}
_METHODS = (*_HASM_STENCILS, "kriging", "idw", "spline")

_LEAST_PLACES = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    """How well each interpolator predicts withheld places; the result of `compare_interpolators`.

    Attributes
    ----------
    methods
        The names `hasm`, `hasm-pre`, `hasm-mod`, `kriging`, `idw` and `spline`, in the order that
        the arrays follow.
    points, values
        The distinct places as rows of (x, y), and the mean of the samples at each.
    withheld
        The row numbers of the places that each split withholds, by [split, withheld place].
    errors
        Observed minus predicted, in the values' unit, by [split, method, withheld place].

    Examples
    --------
    >>> comparison = Comparison(
    ...     methods=("kriging", "idw"),
    ...     points=np.array([(0, 0), (1, 0), (0, 1)]),
    ...     values=np.array([10, 20, 30]),
    ...     withheld=np.array([[0], [2]]),
    ...     errors=np.array([[[1], [-4]], [[-3], [2]]]),
    ... )
    >>> comparison.ranking, comparison.rmse.mean(axis=0).tolist()
    (('kriging', 'idw'), [2.0, 3.0])
    """

    methods: tuple[str, ...]
    points: Array
    values: Array
    withheld: Indices
    errors: Array

    @property
    def rmse(self) -> Array:
        """The root mean square error, in the values' unit, by [split, method]."""
        return np.sqrt((self.errors**2).mean(axis=2))

    @property
    def mae(self) -> Array:
        """The mean absolute error, in the values' unit, by [split, method]."""
        return np.abs(self.errors).mean(axis=2)

    @property
    def ranking(self) -> tuple[str, ...]:
        """The methods' names, from the least mean RMSE to the greatest."""
        order = np.argsort(self.rmse.mean(axis=0), kind="stable")
        return tuple(self.methods[index] for index in order)

    def summary(self) -> dict[str, Array]:
        """Each method's scores over all the splits.

        Returns
        -------
        The columns of a table with a row for each method: `method`, the means `rmse` and `mae`,
        and their standard deviations between splits, `rmse_sd` and `mae_sd`.
        """
        return {
            "method": np.array(self.methods),
            "rmse": self.rmse.mean(axis=0),
            "rmse_sd": self.rmse.std(axis=0, ddof=1),
            "mae": self.mae.mean(axis=0),
            "mae_sd": self.mae.std(axis=0, ddof=1),
        }

    def lead_over(self, method: str) -> tuple[float, float]:
        """The best method's lead over another, by a paired t-test.

        Parameters
        ----------
        method
            One of `methods`.

        Returns
        -------
        The lead in mean RMSE, and the lead that chance gives one time in twenty, both in the
        values' unit. Splits share samples, so the variance has Nadeau and Bengio's correction.
        """
        leads = self.rmse[:, self._index(method)] - self.rmse[:, self._index(self.ranking[0])]
        split_count, withheld_count = self.withheld.shape
        kept_count = len(self.values) - withheld_count
        variance = leads.var(ddof=1) * (1 / split_count + withheld_count / kept_count)
        noise = stdtrit(split_count - 1, 0.975) * math.sqrt(variance)
        return float(leads.mean()), float(noise)

    def place_errors(self, method: str) -> Array:
        """A method's mean error at each place, over the splits that withheld the place.

        Parameters
        ----------
        method
            One of `methods`.

        Returns
        -------
        Observed minus predicted for each of `points`; NaN for a place that was never withheld.
        """
        places = self.withheld.ravel()
        errors = self.errors[:, self._index(method)].ravel()
        totals = np.bincount(places, weights=errors, minlength=len(self.values))
        counts = np.bincount(places, minlength=len(self.values))
        return totals / np.where(counts, counts, np.nan)

    def _index(self, method: str) -> int:
        if method not in self.methods:
            raise InputError(f"'{method}' was not compared; use {', '.join(self.methods)}.")
        return self.methods.index(method)


def compare_interpolators(
    points: ArrayLike,
    values: ArrayLike,
    *,
    drift: ArrayLike | None = None,
    repeats: int = 20,
    holdout: float = 0.15,
    seed: int = 1,
    minimum: float | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Find which of HASM, kriging, IDW and splines predicts a set of samples best.

    Each split withholds a random share of the places, and tunes every method on the rest alone.

    Parameters
    ----------
    points
        Rows of planar (x, y), in metres. Samples at one place count once, with their mean.
    values
        The value at each point, in any unit.
    drift
        A column for each covariate, such as elevation, that the mean follows linearly.
    repeats
        The number of splits, 2 or more.
    holdout
        The share of the places that each split withholds, between 0 and 1.
    seed
        The same seed gives the same splits.
    minimum
        The least possible value, such as 0 for rain. Predictions are raised to it.
    executor
        Runs the splits in parallel.
    progress
        Called with the share done, from 0 to 1; raises to cancel.

    Returns
    -------
    Every method's errors in every split, with their scores and ranking.

    References
    ----------
    Zhao and Yue (2013), A modification of HASM for interpolating precipitation in China.

    Examples
    --------
    >>> gauges = np.random.default_rng(1).uniform(0, 50_000, (14, 2))
    >>> rain = 800 + 0.01 * gauges[:, 0]
    >>> comparison = compare_interpolators(gauges, rain, repeats=2)
    >>> comparison.ranking[0]  # A spline reproduces a plane.
    'spline'
    """
    if repeats < 2:
        raise InputError("A comparison needs 2 or more repeats, to measure the noise between them.")
    if not 0 < holdout < 1:
        raise InputError("The share to withhold must lie between 0 and 1, such as 0.15.")
    places = Places(points, values)
    place_drift = _drift_by_place(places, drift)
    withheld_count = max(round(holdout * len(places)), 1)
    kept_count = len(places) - withheld_count
    needed_count = _LEAST_PLACES + place_drift.shape[1]
    if kept_count < needed_count:
        raise InputError(
            f"A comparison needs {needed_count} places beside those withheld, and there are "
            f"{kept_count}; add more points, or withhold fewer."
        )
    random = np.random.default_rng(seed)
    withheld = np.array([random.permutation(len(places))[:withheld_count] for _ in range(repeats)])
    samples = (places.points, places.values, place_drift)
    predicted = np.array(list(in_order(_predict_split, samples, withheld, executor, progress)))
    errors = places.values[withheld][:, None] - raised_to(predicted, minimum)
    return Comparison(_METHODS, places.points, places.values, withheld, errors)


def predict_by_each_method(
    points: Array,
    values: Array,
    drift: Array,
    targets: Array,
    target_drift: Array,
    progress: Progress = silent,
) -> Iterator[Array]:
    """Each method's values at the targets, in the order of `Comparison.methods`.

    All methods share kriging's regression on the drift, and interpolate its residuals.
    """
    kriging = Kriging().fit(points, values, drift=drift, progress=progress)
    trend = trend_of(kriging)
    residuals = trend.removed_from(values, drift)

    for stencil in _HASM_STENCILS.values():
        hasm = Hasm(stencil=stencil, variogram=kriging.variogram)
        hasm.fit(points, residuals, progress=progress)
        yield trend.added_to(hasm.predict(targets), target_drift)

    yield kriging.predict(targets, drift=target_drift, progress=progress).value

    idw = Idw().fit(points, residuals, progress=progress)
    yield trend.added_to(idw.predict(targets), target_drift)

    spline = _better_spline(points, residuals, progress)
    yield trend.added_to(spline.predict(targets), target_drift)


def _better_spline(points: Array, values: Array, progress: Progress) -> Spline:
    splines = [
        Spline(kind=kind).fit(points, values, progress=progress)
        for kind in ("regularised", "tension")
    ]
    return min(splines, key=lambda spline: spline.cross_validation().scores().rmse)


def _drift_by_place(places: Places, drift: ArrayLike | None) -> Array:
    """The mean of each covariate at each place, by [place, covariate]."""
    covariates = columns(drift, "drift", len(places.observed)).T
    means = [places.merged(numbers(covariate, "drift")) for covariate in covariates]
    return np.reshape(means, (len(covariates), len(places))).T


def _predict_split(samples: tuple[Array, Array, Array], withheld: Indices) -> Array:
    """The predictions by [method, withheld place]."""
    points, values, drift = samples
    kept = np.setdiff1d(np.arange(len(values)), withheld)
    predicted = predict_by_each_method(
        points[kept], values[kept], drift[kept], points[withheld], drift[withheld], stop_check()
    )
    return np.array(list(predicted))
