"""Dasymetric modelling: downscaling by a pattern that is learned from the coarse values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..scores.efficiency import kge
from ..support.arguments import require_fitted
from ..support.arrays import Array, spans, with_gaps
from ..support.errors import InputError, counted
from ..support.progress import Progress, silent, tracked
from .correction import Correction
from .metamodels import MetaModel, trained
from .overlay import Overlay
from .pieces import Pieces
from .predictors import Predictors, Variables
from .signs import has_sign

_KINDS = ("linear", "quadratic", "forest")
_SAMPLES_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class _Fit:
    overlay: Overlay
    extensive: bool
    signed: bool
    recipe: Predictors
    column_names: list[str]
    meta_model: MetaModel


class DasymetricModel:
    """Downscales coarse values by learning how they follow fine predictors, such as rain.

    A meta-model is trained on the source zones and applied to the targets. Its prediction is then
    scaled so that each source keeps its water, or shifted if the values have a sign, as °C do.

    Parameters
    ----------
    kind
        The meta-model. `linear` is least squares. `quadratic` adds the products of the first
        dynamic predictor with itself and its two lags. `forest` needs scikit-learn.
    seed
        Seeds the forest, and the choice of the samples that are withheld for `test_kge`.
    threads
        How many threads grow the forest. The result does not depend on the number.

    References
    ----------
    Kallio, Guillaume, Burek, Tramberend, Smilovic, Horton and Virrantaus, Unpacking dasymetric
    modelling to correct spatial bias in environmental model outputs.

    Examples
    --------
    >>> def strips(width):
    ...     return [[(x, 0), (x + width, 0), (x + width, 1), (x, 1)] for x in range(0, 8, width)]
    >>> overlay = Overlay(strips(2), strips(1))
    >>> runoff = [100, 200, 300, 400]
    >>> predictors = {"rain": [500, 700, 700, 900, 800, 1200, 1100, 1300]}
    >>> model = DasymetricModel().fit(overlay, runoff, predictors)
    >>> model.downscale(runoff, predictors).round().tolist()
    [50.0, 150.0, 150.0, 250.0, 200.0, 400.0, 350.0, 450.0]
    """

    def __init__(self, kind: str = "linear", *, seed: int = 1, threads: int = 1) -> None:
        if kind not in _KINDS:
            raise InputError(f"There is no meta-model '{kind}'; use {', '.join(_KINDS)}.")
        if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
            raise InputError(f"The seed must be a whole number from 0 to 2³² − 1, not {seed!r}.")
        if not isinstance(threads, Integral) or threads < 1:
            raise InputError(f"The threads must be a whole number from 1 up, not {threads!r}.")
        self._kind: str = kind
        self._seed: int = int(seed)
        self._threads: int = int(threads)

    def fit(
        self,
        overlay: Overlay,
        values: ArrayLike,
        predictors: Mapping[str, ArrayLike],
        *,
        extensive: bool = False,
        daily: bool = False,
        source_predictors: Mapping[str, ArrayLike] | None = None,
        progress: Progress = silent,
    ) -> DasymetricModel:
        """Trains the meta-model on the sources. Samples with a missing value (NaN) are left out.

        Parameters
        ----------
        overlay
            The sources and the targets.
        values
            The coarse values in any unit, by [source] or by [step, source] in order of time.
        predictors
            Intensive values on the targets, by name. A static predictor is by [target]. A dynamic
            one is by [step, target], and also enters with its recent history. Give rain first.
        extensive
            Whether the values are totals, such as volumes, and not means, such as depths.
        daily
            Whether the steps are days, which get a longer history than other steps.
        source_predictors
            The same predictors on the sources, by default their means over the targets. Give
            them where the targets cover only part of the sources. `quadratic` takes none, as its
            products are made on the targets.
        progress
            Is called with the share done, 0 to 1, and raises to cancel.

        Returns
        -------
        The model itself, fitted.
        """
        if not isinstance(overlay, Overlay):
            raise InputError("Give the zones as Overlay(sources, targets).")
        pieces = overlay.pieces
        values = _checked_values(values, pieces)
        on_targets = _checked_predictors(predictors, pieces.target_count, "target")
        _check_steps(values, on_targets)
        recipe, columns = self._source_columns(pieces, on_targets, source_predictors, daily)
        density = pieces.density(np.atleast_2d(values), extensive)
        meta_model = trained(
            _table(columns.values(), len(density)),
            density.ravel(),
            forest=self._kind == "forest",
            seed=self._seed,
            threads=self._threads,
            progress=progress,
        )
        self.splits = {"Training": meta_model.training, "Test": meta_model.test}
        self._fit = _Fit(overlay, extensive, has_sign(values), recipe, list(columns), meta_model)
        return self

    def predict(self, predictors: Mapping[str, ArrayLike], *, progress: Progress = silent) -> Array:
        """The meta-model's own pattern, which does not keep the sources' water as `downscale` does.

        Parameters
        ----------
        predictors
            The predictors of `fit` on the same targets, for the same steps or for others.
        progress
            Is called with the share done, 0 to 1, and raises to cancel.

        Returns
        -------
        Values by [step, target], or by [target] if all predictors are static; NaN where a
        predictor is missing. An extensive value is given for each unit of the overlay's area.
        """
        return self._pattern(self._as_fitted(predictors), progress)

    def downscale(
        self, values: ArrayLike, predictors: Mapping[str, ArrayLike], *, progress: Progress = silent
    ) -> Array:
        """The sources' values, spread over the targets in the meta-model's pattern.

        Parameters
        ----------
        values, predictors
            As in `fit`, for the same steps or for others.
        progress
            Is called with the share done, 0 to 1, and raises to cancel.

        Returns
        -------
        Values by [target] or by [step, target], in the unit of `values`. Each source keeps its
        water as in `Overlay.interpolate`. A target that lacks a predictor gets its source's mean.
        """
        fit = self._fitted()
        values = _checked_values(values, fit.overlay.pieces)
        on_targets = self._as_fitted(predictors)
        _check_steps(values, on_targets)
        pattern = self._pattern(on_targets, progress)
        pieces = fit.overlay.pieces
        density = pieces.density(np.atleast_2d(values), fit.extensive)
        signed = fit.signed or has_sign(values)
        by_piece = Correction(pieces).apply(pattern, density, signed=signed)
        return pieces.to_targets(by_piece, fit.extensive).reshape(*values.shape[:-1], -1)

    @property
    def test_kge(self) -> float:
        """The meta-model's KGE on a withheld quarter of the sources' values; NaN if too few.

        A good score on the sources does not prove the pattern within them.
        """
        test = self._fitted().meta_model.test
        return kge(test.predicted, test.observed)

    @property
    def effects(self) -> dict[str, float]:
        """The effect of one standard deviation of each term, or its importance in a forest."""
        fit = self._fitted()
        return dict(zip(fit.column_names, fit.meta_model.regression.effects.tolist()))

    def _fitted(self) -> _Fit:
        require_fitted(self, "_fit")
        return self._fit

    def _source_columns(
        self,
        pieces: Pieces,
        on_targets: Variables,
        source_predictors: Mapping[str, ArrayLike] | None,
        daily: bool,
    ) -> tuple[Predictors, dict[str, Array]]:
        """The recipe of the regression's columns, and the columns' values on the sources."""
        if self._kind == "quadratic":
            if source_predictors is not None:
                raise InputError("The quadratic model takes no source_predictors; leave them out.")
            # Products are made before averaging, as a product of means hides the curvature.
            recipe = Predictors.suited(on_targets, daily=daily, quadratic=True)
            columns = recipe.columns(on_targets)
            return recipe, {name: _source_means(pieces, column) for name, column in columns}
        if source_predictors is None:
            on_sources = {name: _source_means(pieces, on_targets[name]) for name in on_targets}
        else:
            given = _checked_predictors(source_predictors, pieces.source_count, "source")
            if _step_shapes(given) != _step_shapes(on_targets):
                raise InputError("Give source_predictors the names and steps of the predictors.")
            on_sources = {name: given[name] for name in on_targets}
        recipe = Predictors.suited(on_sources, daily=daily)
        return recipe, dict(recipe.columns(on_sources))

    def _as_fitted(self, predictors: Mapping[str, ArrayLike]) -> Variables:
        """The checked predictors, which must be the ones that the model was fitted to."""
        fit = self._fitted()
        on_targets = _checked_predictors(predictors, fit.overlay.pieces.target_count, "target")
        dynamic, static = list(fit.recipe.wet_thresholds), list(fit.recipe.static)
        dimensions = {name: values.ndim for name, values in on_targets.items()}
        if dimensions != {**dict.fromkeys(dynamic, 2), **dict.fromkeys(static, 1)}:
            raise InputError(
                f"The model was fitted to the dynamic predictors {dynamic} and the static ones "
                f"{static}; give the same."
            )
        return on_targets

    def _pattern(self, on_targets: Variables, progress: Progress) -> Array:
        fit = self._fitted()
        target_count = fit.overlay.pieces.target_count
        dynamic = [values for values in on_targets.values() if values.ndim == 2]
        steps = len(dynamic[0]) if dynamic else 1
        pattern = np.full((steps, target_count), np.nan, order="F")
        for targets in tracked(spans(target_count, _SAMPLES_AT_ONCE // steps), progress):
            batch = {name: values[..., targets] for name, values in on_targets.items()}
            table = _table((column for _, column in fit.recipe.columns(batch)), steps)
            complete = np.isfinite(table).all(axis=1)
            predicted = np.full(len(table), np.nan)
            if complete.any():
                predicted[complete] = fit.meta_model.regression.predict(table[complete])
            pattern[:, targets] = predicted.reshape(steps, -1)
        return pattern if dynamic else pattern[0]


def _table(columns: Iterable[Array], steps: int) -> Array:
    """The columns by [sample, column], with a sample for each step and zone."""
    every_step = (np.broadcast_to(column, (steps, column.shape[1])) for column in columns)
    return np.array([column.ravel() for column in every_step]).T


def _source_means(pieces: Pieces, on_targets: Array) -> Array:
    means = pieces.source_means(np.atleast_2d(on_targets)[:, pieces.target])
    return means if on_targets.ndim == 2 else means[0]


def _checked_values(values: ArrayLike, pieces: Pieces) -> Array:
    return _checked_by_zone(values, "values", pieces.source_count, "source")


def _checked_by_zone(values: ArrayLike, name: str, count: int, zone: str) -> Array:
    array = with_gaps(values, name)
    if array.ndim not in (1, 2) or array.shape[-1] != count or not array.size:
        raise InputError(
            f"The {name} must be by [{zone}] or by [step, {zone}] for the {count} {zone}s, not of "
            f"the shape {array.shape}."
        )
    return array


def _checked_predictors(predictors: Mapping[str, ArrayLike], count: int, zone: str) -> Variables:
    if not isinstance(predictors, Mapping) or not predictors:
        raise InputError(
            "Give at least one predictor by name, as in {'rain': values}; without any, use "
            "Overlay.interpolate."
        )
    variables = {
        name: _checked_by_zone(values, f"predictor '{name}'", count, zone)
        for name, values in predictors.items()
    }
    steps = {name: len(values) for name, values in variables.items() if values.ndim == 2}
    if len(set(steps.values())) > 1:
        raise InputError(f"The predictors differ in their steps, {steps}; give each the same.")
    return variables


def _step_shapes(variables: Variables) -> dict[str, tuple[int, ...]]:
    return {name: values.shape[:-1] for name, values in variables.items()}


def _check_steps(values: Array, variables: Variables) -> None:
    for name, series in variables.items():
        if series.ndim == 2 and series.shape[:-1] != values.shape[:-1]:
            raise InputError(
                f"The predictor '{name}' has {counted(len(series), 'step')}, but the values have "
                f"the shape {values.shape}; give a row for each step in both."
            )
