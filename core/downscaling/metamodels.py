"""The meta-model: trained on the source zones, and applied to the targets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..geostat.empirical import thinned
from ..support.arrays import Array, spans
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .pieces import Pieces
from .predictors import Predictors

_MOST_SAMPLES = {"linear": 1_000_000, "quadratic": 1_000_000, "forest": 100_000}
_TREES = 200


class MetaModel:
    """A `linear` model, a `quadratic` one, or a random `forest`.

    `pieces` says that the predictors are the targets', to be averaged over the sources once their
    products are made. A product of means would hide the curvature within a zone.

    Attributes
    ----------
    names, effects
        The predictors, and the effect of one standard deviation of each, or its importance.
    splits
        Observed and predicted values of a seeded 75 % of the samples, and of the other 25 %.
    """

    def __init__(
        self,
        kind: str,
        predictors: Predictors,
        dynamic: Sequence[Array],
        static: Sequence[Array],
        values: Array,
        seed: int,
        pieces: Pieces | None = None,
        threads: int = 1,
        progress: Progress = silent,
    ) -> None:
        self._kind, self._predictors, self._steps = kind, predictors, len(values)
        columns = {
            name: x if pieces is None else pieces.zone_means(x[:, pieces.target])
            for name, x in self._columns(dynamic, static)
        }
        self.names, table = list(columns), self._table(columns.values())
        usable = np.flatnonzero(np.isfinite(table).all(axis=1) & np.isfinite(values.ravel()))
        if len(usable) < 4:
            raise InputError(
                f"Only {len(usable)} source value(s) have all the predictors, too few to train on; "
                "use rasters that cover the source, or 'Areal interpolation'."
            )
        usable = np.random.default_rng(seed).permutation(
            usable[thinned(len(usable), _MOST_SAMPLES[kind])]
        )
        table, observed, cut = table[usable], values.ravel()[usable], round(0.75 * len(usable))
        self._centre, spread = table.mean(axis=0), table.std(axis=0)
        self._spread = np.where(spread > 1e-12 * np.abs(self._centre), spread, np.inf)
        if kind == "forest":
            self._forest = _grown_forest(table[:cut], observed[:cut], seed, threads, progress)
            self.effects: Array = self._forest.feature_importances_
        else:
            self._regress(table[:cut], observed[:cut])
        self.splits = {
            name: (observed[rows], self._apply(table[rows]))
            for name, rows in (("Training", slice(cut)), ("Test", slice(cut, None)))
        }
        if kind != "forest":  # Scored on the split, and then fitted to everything.
            self._regress(table, observed)

    def predict(
        self, dynamic: Sequence[Array], static: Sequence[Array], progress: Progress = silent
    ) -> Array:
        """By [step, target]; NaN where a predictor is missing."""
        count = [*dynamic, *static][0].shape[1]
        found = np.full((count, self._steps), np.nan).T
        for zones in tracked(spans(count, 100_000 // self._steps), progress):
            own = self._columns([x[:, zones] for x in dynamic], [x[:, zones] for x in static])
            table = self._table(x for _, x in own)
            known, values = np.isfinite(table).all(axis=1), np.full(len(table), np.nan)
            if known.any():
                values[known] = self._apply(table[known])
            found[:, zones] = values.reshape(self._steps, -1)
        return found

    def _columns(
        self, dynamic: Sequence[Array], static: Sequence[Array]
    ) -> Iterator[tuple[str, Array]]:
        yield from self._predictors.columns(dynamic, static)
        if self._kind == "quadratic":  # Runoff rises faster than rain, and faster on wet ground.
            first, values = next(self._predictors.columns(dynamic, static))
            for name, other in islice(self._predictors.columns(dynamic, static), 3):
                yield f"{first} × {name}", values * other

    def _table(self, columns: Iterable[Array]) -> Array:
        return np.array([np.broadcast_to(x, (self._steps, x.shape[1])).ravel() for x in columns]).T

    def _regress(self, table: Array, observed: Array) -> None:
        design = np.column_stack([np.ones(len(table)), (table - self._centre) / self._spread])
        found = np.linalg.lstsq(design.T @ design, design.T @ observed, rcond=1e-10)[0]
        self._level, self.effects = found[0], found[1:]

    def _apply(self, table: Array) -> Array:
        if self._kind == "forest":
            # Tree by tree, as scikit-learn's threads would add them in no fixed order.
            rows = np.ascontiguousarray(table, dtype=np.float32)
            return (
                sum(tree.predict(rows, check_input=False) for tree in self._forest.estimators_)
                / _TREES
            )
        gains = self.effects / self._spread
        return table @ gains + (self._level - self._centre @ gains)


def _grown_forest(
    table: Array, observed: Array, seed: int, threads: int, progress: Progress
) -> Any:
    from sklearn.ensemble import RandomForestRegressor

    forest = RandomForestRegressor(
        max_features=0.5,
        min_samples_leaf=1 + len(table) // 20_000,
        random_state=seed,
        n_jobs=threads,
        warm_start=True,
    )
    for trees in tracked(range(4, _TREES + 1, 4), progress):
        forest.set_params(n_estimators=trees).fit(table, observed)
    return forest
