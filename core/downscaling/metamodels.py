"""The regressions that learn the sources' values from a table of predictors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geostat.empirical import thinned
from ..support.arrays import Array, Indices
from ..support.errors import InputError, counted
from ..support.progress import Progress, tracked

_MOST_SAMPLES = 1_000_000
_MOST_FOREST_SAMPLES = 100_000
_TRAINING_SHARE = 0.75
_TREES = 200
"""The size of the forest. A judgement, not fitted."""

_SHARE_OF_PREDICTORS = 0.5
"""The share of the predictors that each split of a tree tries. A judgement, not fitted."""


class LeastSquares:
    """A linear regression. `effects` are those of one standard deviation of each predictor."""

    def __init__(self, table: Array, observed: Array, rows: slice) -> None:
        self._centre = table.mean(axis=0)
        spread = table.std(axis=0)
        # An infinite spread takes a constant predictor out of the regression.
        self._spread = np.where(spread > 1e-12 * np.abs(self._centre), spread, np.inf)
        standardised = (table[rows] - self._centre) / self._spread
        design = np.column_stack([np.ones(len(standardised)), standardised])
        coefficients = np.linalg.lstsq(design.T @ design, design.T @ observed[rows], rcond=1e-10)[0]
        self._level = coefficients[0]
        self.effects: Array = coefficients[1:]

    def predict(self, table: Array) -> Array:
        slopes = self.effects / self._spread
        return table @ slopes + (self._level - self._centre @ slopes)


class Forest:
    """A random forest. `effects` are the predictors' importances."""

    def __init__(
        self, table: Array, observed: Array, seed: int, threads: int, progress: Progress
    ) -> None:
        from sklearn.ensemble import RandomForestRegressor

        forest = RandomForestRegressor(
            max_features=_SHARE_OF_PREDICTORS,
            min_samples_leaf=1 + len(table) // 20_000,
            random_state=seed,
            n_jobs=threads,
            warm_start=True,
        )
        # The forest grows a few trees at a time, so that a run can be cancelled.
        for trees in tracked(range(4, _TREES + 1, 4), progress):
            forest.set_params(n_estimators=trees).fit(table, observed)
        self._trees = forest.estimators_
        self.effects: Array = forest.feature_importances_

    def predict(self, table: Array) -> Array:
        # Tree by tree, as scikit-learn's threads would add the trees in no fixed order.
        rows = np.ascontiguousarray(table, dtype=np.float32)
        return sum(tree.predict(rows, check_input=False) for tree in self._trees) / _TREES


@dataclass(frozen=True, eq=False)
class Split:
    """Some of the sources' densities, beside what the meta-model predicts for them."""

    observed: Array
    predicted: Array
    samples: Indices

    def raised(self, lift: Array) -> Split:
        """With the predictions shifted up by `lift`, which is by [step, source]."""
        return replace(self, predicted=self.predicted + lift.ravel()[self.samples])

    def without_zero(self) -> Split:
        """On a scale whose mean is the standard deviation, so KGE is free of the unit's zero."""
        offset = self.observed.std() - self.observed.mean() if len(self.observed) else 0.0
        return replace(self, observed=self.observed + offset, predicted=self.predicted + offset)


@dataclass(frozen=True, eq=False)
class MetaModel:
    """A fitted regression, and how it did on a seeded 75 % of the samples and on the rest."""

    regression: LeastSquares | Forest
    training: Split
    test: Split


def trained(
    table: Array, observed: Array, *, forest: bool, seed: int, threads: int, progress: Progress
) -> MetaModel:
    """The meta-model of the complete samples in a table by [sample, predictor]."""
    usable = np.flatnonzero(np.isfinite(table).all(axis=1) & np.isfinite(observed))
    if len(usable) < 4:
        raise InputError(
            f"Only {counted(len(usable), 'source value has', 'source values have')} all the "
            "predictors, too few to train on; use rasters that cover the source, or 'Areal "
            "interpolation'."
        )
    usable = usable[thinned(len(usable), _MOST_FOREST_SAMPLES if forest else _MOST_SAMPLES)]
    shuffled = np.random.default_rng(seed).permutation(usable)
    table, observed = table[shuffled], observed[shuffled]
    training_count = round(_TRAINING_SHARE * len(shuffled))
    training_rows, test_rows = slice(training_count), slice(training_count, None)

    regression: LeastSquares | Forest
    if forest:
        regression = Forest(table[training_rows], observed[training_rows], seed, threads, progress)
    else:
        regression = LeastSquares(table, observed, training_rows)
    training, test = (
        Split(observed[rows], regression.predict(table[rows]), shuffled[rows])
        for rows in (training_rows, test_rows)
    )
    if not forest:  # Least squares is cheap enough to fit again, to every sample.
        regression = LeastSquares(table, observed, slice(None))
    return MetaModel(regression, training, test)
