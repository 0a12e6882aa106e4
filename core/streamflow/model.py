"""A fitted streamflow model, and its file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import PERIODS, step_name
from ..geostat.places import checked_points
from ..support import arguments, documents
from ..support.arrays import Array, as_floats, spans
from ..support.errors import InputError
from ..support.progress import Progress, silent, tracked
from .low_days import YEARS_DRAWN, LowDays
from .marginals import FAMILIES, Marginals
from .members import LEVELS, MemberMaps, middle_member
from .memory import Memory, transitions
from .pooled import PooledModel, Structure, fit_structure
from .record import LEAST_YEARS, SEASONAL, long_enough, moments, seasonal
from .site import SiteModel, fit_site

FORMAT_VERSION = 4
"""Format 2 gave the `site` model its memory of low flows, format 3 has members, and format 4 the
lowest days. A part that a model lacks is null."""

MOST_STATIONS = {"site": 200, "pooled": 100}


class StreamflowModel:
    """Flows at several stations that have the record's statistics. Make one with `fit`.

    Parameters
    ----------
    stations
        The stations' ids.
    structure, inner
        The fitted parts, which `fit` and `from_json` supply.

    Attributes
    ----------
    stations, periods
        The stations' ids, and the periods in a year: 12 or 36.
    members
        The number of members that the record had, or 0.
    knows_days
        Whether the model was fitted with the lowest day of each period.

    References
    ----------
    Hsieh, Su and Cheng, "Multisite spatiotemporal streamflow simulation, with an application to
    irrigation water shortage risk assessment", for the `pooled` method.

    Examples
    --------
    >>> record = np.random.default_rng(0).gamma(4, 2, size=(20, 12, 2))
    >>> model = StreamflowModel.fit(record, ["upper", "lower"], [(0, 0), (8000, 0)])
    >>> np.concatenate(list(model.simulate(100))).shape
    (100, 12, 2)
    >>> StreamflowModel.from_json(model.to_json()).stations
    ['upper', 'lower']
    """

    def __init__(
        self, stations: Sequence[str], structure: Structure, inner: SiteModel | PooledModel
    ) -> None:
        self.stations = list(stations)
        self.periods = len(inner.quantiles.table)
        self.structure = structure
        self.generator = inner
        self._members: MemberMaps | None = None
        self._low_days: LowDays | None = None

    @property
    def knows_days(self) -> bool:
        return self._low_days is not None

    @property
    def members(self) -> int:
        return len(self._members.member_flows) if self._members else 0

    @classmethod
    def fit(
        cls,
        flow: ArrayLike,
        stations: Sequence[str],
        points: ArrayLike,
        *,
        method: str = "site",
        lowest: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> StreamflowModel:
        """Fit a model to a record of five years or more.

        Parameters
        ----------
        flow
            Mean flows in m³/s by [year, period, station], with 12 or 36 periods. NaN is a gap.
            Equally likely members, by [member, year, period, station], keep their differences.
        stations
            The stations' ids.
        points
            The stations' x and y, in metres. Stations with under four years in common are
            correlated partly or wholly by their distance.
        method
            `site` keeps each station's own distributions and its droughts. `pooled` is the
            paper's model, with one distribution and no memory from year to year.
        lowest
            The lowest daily flow of each period, in the shape of `flow`. A supply fails on a low
            day, which a mean hides; with these, `simulate_low_shares` allows for that.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The fitted model.
        """
        if lowest is not None:
            means, lows = as_floats(flow, "flow"), as_floats(lowest, "lowest")
            if lows.shape != means.shape or (lows < 0).any():
                raise InputError("Give lowest the shape of flow, and no negative value.")
            model = cls.fit(means, stations, points, method=method, progress=progress)
            fitted = middle_member(means) if means.ndim == 4 else slice(None)
            model._low_days = LowDays.of(
                np.concatenate(list(model.simulate(YEARS_DRAWN))), lows[fitted]
            )
            return model
        if (members := as_floats(flow, "flow")).ndim == 4:
            arguments.flows(np.concatenate(members))
            middle = members[middle_member(members)]
            model = cls.fit(middle, stations, points, method=method, progress=progress)
            model._members = MemberMaps.of(members, middle)
            return model
        record = arguments.flows(flow)
        places = checked_points(points)
        _check_record(record, stations, places, method)
        structure = fit_structure(record, places)
        if method == "pooled":
            mean, spread = moments(record)
            return cls(stations, structure, PooledModel(mean, spread, places, structure))
        correlation_by_distance = np.exp(-structure.in_space(places))
        return cls(stations, structure, fit_site(record, correlation_by_distance, progress))

    def simulate(
        self, years: int, *, seed: int = 1, member: int | None = None, progress: Progress = silent
    ) -> Iterator[Array]:
        """Draw years of flow, a chunk at a time so that any number of years fits in memory.

        Parameters
        ----------
        years
            How many years to draw.
        seed
            With the same seed, a longer run begins with the years of a shorter one.
        member
            Which member to draw, counted from 0. Each has years of its own.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        Consecutive chunks of flows in m³/s, each by [year, period, station].
        """
        return (self._of_member(flow, member) for flow in self._draw(years, seed, member, progress))

    def simulate_low_shares(
        self, years: int, *, seed: int = 1, member: int | None = None
    ) -> Iterator[Array]:
        """The lowest day of each period that `simulate` draws, as a share of the period's mean.

        Parameters
        ----------
        years, seed, member
            As they were given to `simulate`.

        Returns
        -------
        Chunks like those of `simulate`, for the `low_share` of `shortage_risk`.
        """
        if (low_days := self._low_days) is None:
            raise InputError("The model knows no days; fit it with the lowest day of each period.")

        def shares(flow: Array) -> Array:
            mean, low = (self._of_member(x, member) for x in (flow, flow * low_days.shares(flow)))
            return np.minimum(low / np.where(mean > 0, mean, np.inf), 1)

        return map(shares, self._draw(years, seed, member, silent))

    def _of_member(self, flow: Array, member: int | None) -> Array:
        maps = self._members
        return flow if member is None or maps is None else maps.applied(flow, member)

    def _draw(
        self, years: int, seed: int, member: int | None, progress: Progress
    ) -> Iterator[Array]:
        """Chunks of a member's own years, with the flows of the record that was fitted."""
        years, seed = (
            arguments.whole(years, "years", least=1),
            arguments.whole(seed, "seed", least=0),
        )
        years_per_chunk = max(16, 200_000 // (self.periods * len(self.stations)))
        counts = [chunk.stop - chunk.start for chunk in spans(years, years_per_chunk)]
        if member is not None and member not in range(self.members):
            raise InputError(f"The model has {self.members} members, and none is {member!r}.")
        scores = self.generator.scores(
            np.random.default_rng(seed if member is None else [seed, member]), counts
        )
        return (self.generator.quantiles.flows(next(scores)) for _ in tracked(counts, progress))

    def to_json(self) -> str:
        """Save the model.

        Returns
        -------
        The text of a model file, which `from_json` and 'Simulate synthetic flows' read.
        """
        generator = self.generator
        if isinstance(generator, PooledModel):
            method = "pooled"
            arrays = {
                "mean": generator.mean,
                "spread": generator.spread,
                "points": generator.points,
            }
        else:
            method = "site"
            arrays = {**asdict(generator.marginals), **asdict(generator.memory)}
            if generator.low_memory is not None:
                arrays["low_gains"] = generator.low_memory.gains
                arrays["low_shocks"] = generator.low_memory.shock_variance
        if self._members:
            arrays.update(asdict(self._members))
        if self._low_days:
            arrays.update(asdict(self._low_days))
        content = {
            "method": method,
            "step": step_name(self.periods),
            "stations": [str(name) for name in self.stations],
            **asdict(self.structure),
            **dict.fromkeys(("low_gains", "member_flows", "low_shares")),
            **{name: values.tolist() for name, values in arrays.items()},
        }
        return documents.dump("streamflow-model", FORMAT_VERSION, content, None)

    @classmethod
    def from_json(cls, text: str) -> StreamflowModel:
        """Open a saved model.

        Parameters
        ----------
        text
            The text of a model file, from `to_json` or 'Fit synthetic flow model'.

        Returns
        -------
        The model, which simulates the same flows as the one that was saved.
        """
        document = _migrated(documents.load(text, "streamflow-model", FORMAT_VERSION))
        method = documents.choice(document, "method", MOST_STATIONS)
        stations = _read_stations(document, MOST_STATIONS[method])
        step = documents.choice(document, "step", ("ten-day", "month"))
        shape = (PERIODS[step], len(stations))
        structure = _read_structure(document)
        if method == "site":
            model = cls(stations, structure, _read_site_model(document, shape))
        else:
            mean = documents.array(document, "mean", shape, 0)
            spread = documents.array(document, "spread", shape, 0)
            points = documents.array(document, "points", (len(stations), 2))
            model = cls(stations, structure, PooledModel(mean, spread, points, structure))
        if not _lacks(document, "member_flows"):
            model._members = _read_members(document, shape)
        if not _lacks(document, "low_shares"):
            model._low_days = LowDays(
                documents.array(document, "level_means", (*shape, len(LEVELS)), 0, 1e30),
                documents.array(document, "low_shares", (*shape, len(LEVELS)), 0, 1),
            )
        return model


def _check_record(record: Array, stations: Sequence[str], points: Array, method: str) -> None:
    count = len(stations)
    if method not in MOST_STATIONS:
        raise InputError(f"'{method}' is no method; use site or pooled.")
    if record.shape[1:] not in ((12, count), (36, count)) or len(points) != count:
        raise InputError(
            "Give flows by year, by 12 or 36 periods and by station, and each station's point."
        )
    if not 0 < count <= MOST_STATIONS[method]:
        raise InputError(
            f"The {method} model takes 1 to {MOST_STATIONS[method]} stations; choose those "
            "that you need."
        )
    if repeated := [name for name, uses in Counter(map(str, stations)).items() if uses > 1]:
        raise InputError(f"Several stations have the id {', '.join(repeated)}; give each its own.")
    if part_year := [str(name) for name, chosen in zip(stations, seasonal(record)) if chosen]:
        raise InputError(f"The record of {', '.join(part_year)} cannot be fitted: {SEASONAL}.")
    if short := [str(name) for name, enough in zip(stations, long_enough(record)) if not enough]:
        raise InputError(
            f"The record of {', '.join(short)} is too short; {LEAST_YEARS} whole years are needed."
        )


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """The document with a null for each part that its format could leave out."""
    version = document["format_version"]
    may_lack = {"low_gains": version < 2, "member_flows": version != 3, "low_shares": version < 4}
    return {**{key: None for key in may_lack if may_lack[key]}, **document}


def _lacks(document: dict[str, Any], key: str) -> bool:
    """Whether the model has no such part. A key that is missing is damage, and is refused later."""
    return key in document and document[key] is None


def _read_stations(document: dict[str, Any], most: int) -> list[str]:
    stations = document.get("stations")
    if (
        not isinstance(stations, list)
        or not all(isinstance(name, str) for name in stations)
        or not 0 < len(set(stations)) == len(stations) <= most
    ):
        raise documents.damaged("stations", "a list of distinct ids")
    return stations


def _read_structure(document: dict[str, Any]) -> Structure:
    skew = float(documents.array(document, "skew", (), -5, 5))
    space_range = None
    if document.get("space_range") is not None:
        space_range = float(documents.array(document, "space_range", (), 1e-30))
    time_range = float(documents.array(document, "time_range", (), 1e-30))
    return Structure(skew, space_range, time_range)


def _read_site_model(document: dict[str, Any], shape: tuple[int, int]) -> SiteModel:
    _, stations = shape
    marginals = Marginals(
        dry=documents.array(document, "dry", shape, 0, 1),
        floor=documents.array(document, "floor", shape, 0, 1e30),
        mean=documents.array(document, "mean", shape, 0, 1e30),
        variation=documents.array(document, "variation", shape, 0, 1e3),
        family=documents.array(document, "family", shape, 0, len(FAMILIES) - 1).astype(np.intp),
    )
    shocks = documents.array(document, "shocks", (*shape, stations), -2, 2)
    memory = Memory(_read_gains(document, "gains", shape), shocks)
    if _lacks(document, "low_gains"):
        return SiteModel(marginals, memory)
    low_shocks = documents.array(document, "low_shocks", shape, 0, 2)[..., None] * np.eye(stations)
    low_memory = Memory(_read_gains(document, "low_gains", shape), low_shocks)
    return SiteModel(marginals, memory, low_memory)


def _read_members(document: dict[str, Any], shape: tuple[int, int]) -> MemberMaps:
    flows, levels = document.get("member_flows"), (shape[1], len(LEVELS))
    count = max(len(flows), 1) if isinstance(flows, list) else 1
    return MemberMaps(
        documents.array(document, "own_flows", levels, 0, 1e30),
        documents.array(document, "member_flows", (count, *levels), 0, 1e30),
        documents.array(document, "member_seasons", (count, *shape), 0, 1e30),
    )


def _read_gains(document: dict[str, Any], key: str, shape: tuple[int, int]) -> Array:
    periods, _ = shape
    gains = documents.array(document, key, (*shape, 4), -1e3, 1e3)
    whole_year = np.eye(4)
    for step in transitions(gains, periods):
        whole_year = step @ whole_year
    if np.abs(np.linalg.eigvals(whole_year)).max() >= 1:
        raise documents.damaged(key, "those of a model whose flows stay bounded")
    return gains
