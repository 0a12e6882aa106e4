"""The HASM paper's experiment: every method on the same random splits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..geostat.places import Places
from ..support.arrays import Array, Indices, Mask
from ..support.batches import in_order, stop_check
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .hasm import Hasm
from .idw import Idw
from .kriging import Kriging, drift_effects
from .spline import Spline

_FORMS = {"hasm": "none", "hasm-pre": "nw-se", "hasm-mod": "sw-ne"}
METHODS = (*_FORMS, "kriging", "idw", "spline")

_LEAST_PLACES = 8


@dataclass(frozen=True, eq=False)
class Comparison:
    """The places, those `withheld` by [repeat, rank], and `errors` by [repeat, method, rank]."""

    points: Array
    values: Array
    withheld: Indices
    errors: Array

    @property
    def rmse(self) -> Array:
        return np.sqrt((self.errors**2).mean(axis=2))

    @property
    def mae(self) -> Array:
        return np.abs(self.errors).mean(axis=2)

    @property
    def ranking(self) -> list[int]:
        return np.argsort(self.rmse.mean(axis=0), kind="stable").tolist()

    def lead_over(self, method: int) -> tuple[float, float]:
        """The winner's lead in RMSE, and the lead that chance gives one time in twenty.

        Splits share samples, so the variance has Nadeau and Bengio's correction.
        """
        gaps, out = self.rmse[:, method] - self.rmse[:, self.ranking[0]], self.withheld.shape[1]
        variance = gaps.var(ddof=1) * (1 / len(gaps) + out / (len(self.values) - out))
        return float(gaps.mean()), float(stdtrit(len(gaps) - 1, 0.975) * math.sqrt(variance))

    def place_errors(self, method: int) -> Array:
        """Each place's mean error over the splits that withheld it; NaN if none did."""
        places = self.withheld.ravel()
        total, count = (
            np.bincount(places, w, len(self.values)) for w in (self.errors[:, method].ravel(), None)
        )
        return total / np.where(count, count, np.nan)


def compare(
    points: Array,
    values: Array,
    drift: Array,
    repeats: int,
    holdout: float,
    seed: int,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Comparison:
    places = Places(points, values)
    out = max(round(holdout * len(places)), 1)
    if len(places) - out < _LEAST_PLACES + drift.shape[1]:
        raise InputError(
            f"A comparison needs {_LEAST_PLACES + drift.shape[1]} places beside those withheld, "
            "and there "
            f"are {len(places) - out}; add more points, or withhold fewer."
        )
    random = np.random.default_rng(seed)
    withheld = np.array([random.permutation(len(places))[:out] for _ in range(repeats)])
    shared = (
        places.points,
        places.values,
        np.reshape([places.merged(c) for c in drift.T], (-1, len(places))).T,
    )
    errors = np.array(list(in_order(_split_errors, shared, withheld, executor, progress)))
    return Comparison(places.points, places.values, withheld, errors)


def predictions(
    points: Array,
    values: Array,
    drift: Array,
    targets: Array,
    target_drift: Array,
    progress: Progress = silent,
) -> Iterator[Array]:
    """Of each of `METHODS`, tuned on these samples alone. All share one regression on the drift."""
    kriging = Kriging().fit(points, values, drift=drift, progress=progress)
    effects = drift_effects(kriging)
    rest, added = values - drift @ effects, target_drift @ effects
    for stencil in _FORMS.values():
        yield (
            Hasm(stencil=stencil, variogram=kriging.variogram)
            .fit(points, rest, progress=progress)
            .predict(targets)
            + added
        )
    yield kriging.predict(targets, drift=target_drift, progress=progress).value
    yield Idw().fit(points, rest, progress=progress).predict(targets) + added
    splines = [
        Spline(kind=kind).fit(points, rest, progress=progress)
        for kind in ("regularised", "tension")
    ]
    yield min(splines, key=lambda s: s.cross_validation().scores().rmse).predict(targets) + added


def _split_errors(shared: tuple[Array, Array, Array], out: Indices) -> Array:
    points, values, drift = shared
    kept: Mask = ~np.isin(np.arange(len(values)), out)
    found = predictions(
        points[kept], values[kept], drift[kept], points[out], drift[out], stop_check()
    )
    return values[out] - np.array(list(found))
