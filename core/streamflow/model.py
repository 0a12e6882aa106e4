"""A fitted streamflow model, and its file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..geostat.places import checked_points
from ..support import documents
from ..support.arrays import Array, spans
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .marginals import FAMILIES, Marginals
from .memory import Memory, transitions
from .pooled import PooledModel, Structure, fit_structure
from .quantiles import SCORES
from .record import LEAST_YEARS, long_enough, moments, step_name
from .site import SiteModel, fit_site

FORMAT_VERSION = 1
MOST_STATIONS = {"site": 200, "pooled": 100}


class StreamflowModel:
    """Flows at several stations that have the record's statistics. Make one with `fit`.

    Attributes
    ----------
    stations, periods
        The stations' ids, and the periods in a year: 12 or 36.
    """

    def __init__(
        self, stations: Sequence[str], structure: Structure, inner: SiteModel | PooledModel
    ) -> None:
        self.stations, self._structure, self._inner = list(stations), structure, inner
        self.periods = len(inner.quantiles.table)

    @classmethod
    def fit(
        cls,
        flow: ArrayLike,
        stations: Sequence[str],
        points: ArrayLike,
        *,
        method: str = "site",
        progress: Progress = silent,
    ) -> StreamflowModel:
        """Fit `site` or `pooled` to mean flows by [year, period, station], with NaN for a gap."""
        record, places = np.asarray(flow, dtype=float), checked_points(points)
        if method not in MOST_STATIONS:
            raise InputError(f"'{method}' is no method; use site or pooled.")
        if record.shape[1:] not in ((12, len(stations)), (36, len(stations))) or len(places) != len(
            stations
        ):
            raise InputError(
                "Give flows by year, by 12 or 36 periods and by station, and each station's point."
            )
        if not 0 < len(stations) <= MOST_STATIONS[method]:
            raise InputError(
                f"The {method} model takes 1 to {MOST_STATIONS[method]} stations; choose those "
                "that you need."
            )
        if (record < 0).any() or np.isinf(record).any():
            raise InputError(
                "Some flows are negative or infinite; correct them, or make them gaps."
            )
        if short := [name for name, enough in zip(stations, long_enough(record)) if not enough]:
            raise InputError(
                f"The record of {', '.join(short)} is too short; {LEAST_YEARS} whole years are "
                "needed."
            )
        structure = fit_structure(record, places)
        if method == "pooled":
            return cls(stations, structure, PooledModel(*moments(record), places, structure))
        return cls(
            stations, structure, fit_site(record, np.exp(-structure.in_space(places)), progress)
        )

    def simulate(
        self, years: int, *, seed: int = 1, progress: Progress = silent
    ) -> Iterator[Array]:
        """Chunks of flows by [year, period, station]. More years go on from the same first ones."""
        size = max(16, 200_000 // (self.periods * len(self.stations)))
        counts = [chunk.stop - chunk.start for chunk in spans(years, size)]
        scores = self._inner.scores(np.random.default_rng(seed), counts)
        return (self._inner.quantiles.flows(next(scores)) for _ in tracked(counts, progress))

    def to_json(self) -> str:
        inner = self._inner
        if isinstance(inner, PooledModel):
            method, arrays = (
                "pooled",
                {"mean": inner.mean, "spread": inner.spread, "points": inner.points},
            )
        else:
            method, arrays = "site", {**asdict(inner.marginals), **asdict(inner.memory)}
        content = {
            "method": method,
            "step": step_name(self.periods),
            "stations": self.stations,
            **asdict(self._structure),
        }
        return documents.dump(
            "streamflow-model",
            FORMAT_VERSION,
            {**content, **{k: v.tolist() for k, v in arrays.items()}},
            None,
        )

    @classmethod
    def from_json(cls, text: str) -> StreamflowModel:
        document = documents.load(text, "streamflow-model", FORMAT_VERSION)
        method, stations = (
            documents.choice(document, "method", MOST_STATIONS),
            document.get("stations"),
        )
        listed = isinstance(stations, list) and all(isinstance(name, str) for name in stations)
        if (
            not isinstance(stations, list)
            or not listed
            or not 0 < len(set(stations)) == len(stations) <= MOST_STATIONS[method]
        ):
            raise documents.damaged("stations", "a list of distinct ids")
        shape = (
            (12 if documents.choice(document, "step", ("ten-day", "month")) == "month" else 36),
            len(stations),
        )
        structure = Structure(
            float(documents.array(document, "skew", (), -5, 5)),
            None
            if document.get("space_range") is None
            else float(documents.array(document, "space_range", (), 1e-30)),
            float(documents.array(document, "time_range", (), 1e-30)),
        )
        if method == "site":
            return cls(stations, structure, _site_from(document, shape))
        mean, spread = (documents.array(document, key, shape, 0) for key in ("mean", "spread"))
        return cls(
            stations,
            structure,
            PooledModel(
                mean, spread, documents.array(document, "points", (shape[1], 2)), structure
            ),
        )


def _site_from(document: dict[str, Any], shape: tuple[int, int]) -> SiteModel:
    most = {"dry": 1, "variation": 1e3, "family": len(FAMILIES) - 1}
    parts = {
        f.name: documents.array(document, f.name, shape, 0, most.get(f.name, 1e30))
        for f in fields(Marginals)
    }
    marginals = Marginals(**{**parts, "family": parts["family"].astype(np.intp)})  # type: ignore[arg-type]
    gains = documents.array(document, "gains", (*shape, 4), -1e3, 1e3)
    year = np.eye(4)
    for step in transitions(gains, shape[0]):
        year = step @ year
    if np.abs(np.linalg.eigvals(year)).max() >= 1:
        raise documents.damaged("gains", "those of a model whose flows stay bounded")
    return SiteModel(
        marginals, Memory(gains, documents.array(document, "shocks", (*shape, shape[1]), -2, 2))
    )


def structure_of(model: StreamflowModel) -> Structure:
    return model._structure


def inner_of(model: StreamflowModel) -> SiteModel | PooledModel:
    return model._inner


def negative_share(model: StreamflowModel) -> float:
    """The share of a pooled model's flows that would be negative, and are set to zero."""
    weights = np.exp(-(SCORES**2) / 2)
    return float(((model._inner.quantiles.table < 0) @ weights).mean() / weights.sum())
