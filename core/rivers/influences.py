"""A dam, an abstraction or a discharge, and what it does to the flow that reaches it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..flows.records import Days, period_number, period_start
from ..flows.timeline import ONE_DAY, Timeline, as_days, placed_in_time
from ..supply.abstraction import taken
from ..supply.dams import Balance
from ..support import arguments
from ..support.arrays import Array, Mask, with_gaps
from ..support.errors import InputError
from ..support.units import DAY

KINDS = ("reservoir", "abstraction", "discharge")
"""In the order in which works at one place act."""

_LONGEST_MONTH = 31
_COARSE_SPACINGS = (28, _LONGEST_MONTH), (365, 366)


@dataclass(frozen=True, eq=False)
class Influence:
    """A work on a river: a reservoir, an abstraction or a discharge. Rates are in m³/s.

    An abstraction takes the least of its rate and of what exceeds its hands-off flow. A reservoir
    lets its release go first, then gives its draft, stores the rest, and spills.

    Attributes
    ----------
    id, kind
        A name that no other work has; and "abstraction", "discharge" or "reservoir".
    place, area_km2
        The (row, column) of its cell, and the area of its basin if that is known.
    flow_m3s
        What is taken, added, or drawn from the reservoir, where no other rate is given.
    hands_off_m3s
        The flow that an abstraction leaves in the river, or that a reservoir may not hold back.
    capacity_mcm, release_m3s
        A reservoir's million m³, and the flow that it keeps up below itself, also from its store.
    first_year, last_year
        The years in which it ran, if not in all.
    monthly
        Twelve rates, from January. NaN or None leaves a month to `flow_m3s`.
    dated
        Rates by date, which go before the others. Daily, ten-day and monthly ones hold for their
        period, and rarer ones until the next. A time that has no rate of any sort gets the mean of
        the dated ones in its calendar month.

    Examples
    --------
    >>> Influence("mill", "abstraction", (12, 40), 2, hands_off_m3s=4).kind
    'abstraction'
    """

    id: str
    kind: str
    place: tuple[int, int]
    flow_m3s: float | None = None
    hands_off_m3s: float = 0.0
    capacity_mcm: float = 0.0
    release_m3s: float = 0.0
    area_km2: float | None = None
    first_year: int | None = None
    last_year: int | None = None
    monthly: Sequence[float | None] | None = None
    dated: Mapping[Any, float] | None = None

    def __post_init__(self) -> None:
        try:
            for name, value in self._plain_values().items():
                object.__setattr__(self, name, value)
            self._refuse_contradictions()
        except InputError as error:
            raise InputError(f"The influence '{self.id}' cannot be used. {error}") from None

    def _plain_values(self) -> dict[str, Any]:
        """The fields, checked and fit for JSON."""
        if np.shape(self.place) != (2,):
            raise InputError("Give its place as a (row, column).")
        plain: dict[str, Any] = {"id": str(self.id), "monthly": None, "dated": None}
        plain["place"] = tuple(arguments.whole(x, "its row and column", 0) for x in self.place)
        for name in ("flow_m3s", "area_km2", "hands_off_m3s", "capacity_mcm", "release_m3s"):
            if (value := getattr(self, name)) is not None or getattr(Influence, name) is not None:
                arguments.amounts(**{name: value})
                plain[name] = float(value)
        for name in ("first_year", "last_year"):
            if (year := getattr(self, name)) is not None:
                plain[name] = arguments.whole(year, name, 0)
        if self.monthly is not None:
            if len(rates := _checked_rates(self.monthly, "monthly")) != 12:
                raise InputError("Give monthly twelve rates, from January.")
            plain["monthly"] = [None if np.isnan(rate) else rate for rate in rates.tolist()]
        if self.dated is not None:
            dated = dict(self.dated) if hasattr(self.dated, "keys") else {None: 0.0}
            days, rates = as_days(list(dated)), _checked_rates(list(dated.values()), "dated")
            if np.isnat(days).any() or len(np.unique(days)) < len(days):
                raise InputError("Give dated as a dict with one rate for each date.")
            known = np.flatnonzero(np.isfinite(rates))
            known = known[np.argsort(days[known])]
            plain["dated"] = dict(zip(days[known].astype(str).tolist(), rates[known].tolist()))
        return plain

    def _refuse_contradictions(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"Give kind as {', '.join(KINDS[:2])} or {KINDS[2]}.")
        if self.is_reservoir and not self.capacity_mcm:
            raise InputError("A reservoir needs a capacity_mcm; give one.")
        if not self.is_reservoir and self.capacity_mcm + self.release_m3s:
            raise InputError("Only a reservoir has a capacity or a release; check its kind.")
        if self.kind == "discharge" and self.hands_off_m3s:
            raise InputError("A discharge has no hands-off flow; check its kind.")
        if self.last_year is not None and not self.runs_in(self.last_year):
            raise InputError("Its first year is after its last; swap them.")
        if np.isnan(self._by_month).any():
            raise InputError("Some month has no rate; give flow_m3s, which may be 0.")

    @property
    def is_reservoir(self) -> bool:
        return self.kind == "reservoir"

    def runs_in(self, year: Any) -> Mask:
        """Whether it ran in a year, or in each of several."""
        last = np.inf if self.last_year is None else self.last_year
        return np.asarray((year >= (self.first_year or 0)) & (year <= last))

    def rates(self, timeline: Timeline) -> Array:
        """The m³/s asked for in each step of a timeline, whatever the years in which it ran."""
        if not self.dated:
            return self._by_month[timeline.month]
        first = timeline.dates[0]
        days = np.arange(first, first + int(timeline.days.sum()) * ONE_DAY)
        daily = self._dated_on(days)
        daily = np.where(np.isnan(daily), self._by_month[period_number(days, "month") % 12], daily)
        return np.add.reduceat(daily, (timeline.dates - first).astype(int)) / timeline.days

    def operate(
        self, inflow: Array, timeline: Timeline, is_run: Mask | bool = True
    ) -> tuple[Array, Array]:
        """The m³/s that it supplies and that flow on.

        Parameters
        ----------
        inflow, timeline
            The m³/s that reach it by [version, step], and the steps.
        is_run
            The steps in which it runs.
        """
        rate = self.rates(timeline) * is_run
        if self.kind == "discharge":
            return rate + 0 * inflow, inflow + rate
        if not self.is_reservoir:
            take = taken(inflow, self.hands_off_m3s, rate)
            return take, inflow - take
        release = self.release_m3s * np.asarray(is_run)
        passing = np.minimum(inflow, max(self.release_m3s, self.hands_off_m3s))
        direct = taken(inflow, passing, rate)
        owed, surplus = np.maximum(release - passing, 0), (inflow - passing - direct) * is_run
        mcm = timeline.days * DAY / 1e6
        # Nothing is known to enter or to leave in a gap.
        volumes = np.nan_to_num([surplus, owed + rate - direct]) * mcm
        runs = [
            Balance(self.capacity_mcm, 0.0, stored, asked, 0 * mcm).run(None)[:2]
            for stored, asked in zip(*volumes)
        ]
        drawn, filled = np.swapaxes(runs, 0, 1) / mcm
        released = np.minimum(drawn, owed)
        return direct + drawn - released, np.maximum(inflow - direct - filled, 0) + released

    @cached_property
    def _by_month(self) -> Array:
        rates = np.array(self.monthly or [None] * 12, float)
        if self.flow_m3s is not None:
            rates[np.isnan(rates)] = self.flow_m3s
        if self.dated and np.isnan(rates).any():
            starts, _, _ = self._periods
            days = placed_in_time(np.append(starts, starts[-1] + 365 * ONE_DAY), "day")[0]
            daily = self._dated_on(days.dates)
            month, known = days.month[np.isfinite(daily)], daily[np.isfinite(daily)]
            counts = np.bincount(month, minlength=12)
            means = np.bincount(month, known, 12) / np.where(counts, counts, np.nan)
            rates = np.where(np.isnan(rates), means, rates)
        return rates

    @cached_property
    def _periods(self) -> tuple[Days, Days, Array]:
        """The first day of each dated rate, the day after its last, and the rates."""
        dated = self.dated or {}
        starts, rates = as_days(list(dated)), np.array(list(dated.values()))
        spacing = np.diff(starts).astype(int)
        usual = int(np.median(spacing)) if len(spacing) else 10**6
        if usual > _LONGEST_MONTH:
            return starts, np.full_like(starts, "9999-12-31"), rates
        step = "month" if usual >= 28 else "ten-day" if usual in (10, 11) else None
        stops = starts + usual * ONE_DAY
        if step is not None:
            number = period_number(starts, step)
            is_first = np.append(True, np.diff(number) > 0)  # Finer rates share a period.
            starts = np.where(is_first, period_start(number, step), starts)
            stops = period_start(number + 1, step)
        # A stretch of monthly or yearly rates among finer ones has no gaps.
        for least, most in _COARSE_SPACINGS:
            is_coarse = np.pad((least <= spacing) & (spacing <= most) & (usual < least), 1)
            within = np.flatnonzero(is_coarse[1:-1] & (is_coarse[:-2] | is_coarse[2:]))
            stops[within] = starts[within + 1]
        return starts, stops, rates

    def _dated_on(self, days: Days) -> Array:
        starts, stops, rates = self._periods
        latest = np.searchsorted(starts, days, side="right") - 1
        return np.where((latest >= 0) & (days < stops[latest]), rates[latest], np.nan)


def _checked_rates(values: Any, name: str) -> Array:
    rates = np.ravel(with_gaps(values, name))
    if (rates < 0).any():
        raise InputError(f"Some {name} rates are negative; water that is added is a discharge.")
    return rates
