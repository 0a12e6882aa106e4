"""What an estimate is good for, by its own intervals and scores, and what would make it better.

The limits were chosen on withheld gauges of four real regions, Britain, southern Australia and
southern Brazil. `benchmarks/grades.py` gives the errors in each grade.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

import numpy as np

from ..support.arrays import Array
from .answers import NO_FLOW, BasinFlows
from .regional import RegionalFlows


class Grade(IntEnum):
    UPPER_LIMIT = 0
    MAGNITUDE = 1
    SCREENING = 2
    DESIGN = 3


class Subject(Enum):
    MEAN = auto()
    LOW = auto()
    SERIES = auto()
    FLOODS = auto()


class Remedy(Enum):
    """From the most gain for its work to the least."""

    WEATHER = auto()
    VISITS = auto()
    LONGER = auto()
    GAUGE = auto()
    PEAKS = auto()


WIDEST_FACTOR = {Grade.DESIGN: 1.5, Grade.SCREENING: 3.0, Grade.MAGNITUDE: 10.0}
"""How far the limits of an interval may lie from its middle."""

LEAST_YEARS = 8
"""The Q95 of fewer years is often off that of decades by more than design allows."""

POOR_NSE = 0.5
"""Under this, daily flows are commonly called unsatisfactory (Moriasi and others, 2007)."""

_DESIGN_NOISE, _SCREENING_NOISE = 0.3, 1.0
"""The variance of a series' errors as its band gives it, over that of the series."""

_NSE_WITHOUT_NEED_OF_WEATHER = 0.7
_NEAR_SHARE = 0.5
"""A gauge is near on the same river if the smaller basin is this share of the larger."""

_TRICKLE = 1e-2
"""A share of the mean flow."""


@dataclass(frozen=True)
class Verdict:
    """One basin's grades, without the subjects that have no estimate."""

    grades: dict[Subject, Grade]
    remedies: list[Remedy]
    may_run_dry: bool
    """Whether the interval of Q95 reaches from a dry river to a flowing one."""
    is_lowered: bool
    """Whether a doubt that the intervals leave out has cost a grade."""


@dataclass(frozen=True)
class FloodEvidence:
    """The limits of a basin's 100-year flood or NaN, and whether they rest on measured peaks."""

    lower: float
    upper: float
    is_doubted: bool
    has_peaks: bool


def is_dry(flow: float, upper: float, mean: float) -> bool:
    """Whether an estimate or a limit is no flow, or a trickle that is lost in its interval."""
    lost = min(upper / WIDEST_FACTOR[Grade.MAGNITUDE] ** 2, _TRICKLE * mean)
    return bool(flow <= max(lost, NO_FLOW * mean))


def grade_of_interval(lower: float, upper: float) -> Grade:
    reached = (grade for grade, factor in WIDEST_FACTOR.items() if upper <= factor**2 * lower)
    return max(reached, default=Grade.MAGNITUDE)


def grade_of_low_flow(lower: float, upper: float, mean: float) -> Grade:
    """Unlike a mean or a flood, a low flow may be next to nothing, whatever its estimate."""
    if is_dry(upper, upper, mean):
        return Grade.DESIGN
    is_open = upper > WIDEST_FACTOR[Grade.MAGNITUDE] ** 2 * lower
    return Grade.UPPER_LIMIT if is_open else grade_of_interval(lower, upper)


def verdict_of(
    model: RegionalFlows,
    flows: BasinFlows,
    basin: int,
    *,
    is_doubted: bool = False,
    floods: FloodEvidence | None = None,
) -> Verdict:
    """The `flows` need their series. `is_doubted` says that more is wrong than they mark."""
    (mean, *of_mean), (_, lower, upper) = (flows.statistics[x][:, basin] for x in ("mean", "q95"))
    earned = {}
    if np.isfinite(mean):
        earned[Subject.MEAN] = grade_of_interval(*of_mean)
    if np.isfinite(upper):
        earned[Subject.LOW] = grade_of_low_flow(lower, upper, mean)
    earned[Subject.SERIES] = _grade_of_series(flows, basin)
    is_doubted = is_doubted or bool(flows.extrapolated[basin])
    grades = {subject: _lowered(grade, is_doubted) for subject, grade in earned.items()}
    if floods and np.isfinite(floods.upper):
        earned[Subject.FLOODS] = grade_of_interval(floods.lower, floods.upper)
        grades[Subject.FLOODS] = _lowered(earned[Subject.FLOODS], floods.is_doubted)
    is_short = _years(model, flows.flow[:, basin]) < LEAST_YEARS
    for subject in _never_for_design(model, flows, is_short=is_short) & set(grades):
        grades[subject] = min(grades[subject], Grade.SCREENING)
    remedies = _remedies(model, flows, basin, earned, is_short=is_short)
    if floods and not floods.has_peaks and earned.get(Subject.FLOODS) != Grade.DESIGN:
        remedies.add(Remedy.PEAKS)
    in_order = [remedy for remedy in Remedy if remedy in remedies]
    may_run_dry = is_dry(lower, upper, mean) and not is_dry(upper, upper, mean)
    return Verdict(grades, in_order, may_run_dry, grades != earned)


def _grade_of_series(flows: BasinFlows, basin: int) -> Grade:
    """A narrow band speaks for itself, as at a gauge. A wider one needs scores to back it."""
    known = np.isfinite(flows.flow[:, basin])
    errors = (flows.upper[known, basin] - flows.lower[known, basin]) / (2 * 1.96)
    noise, variance = np.mean(errors**2), np.var(flows.flow[known, basin])
    if noise <= _DESIGN_NOISE * variance:
        return Grade.DESIGN
    is_fair = noise <= _SCREENING_NOISE * variance and flows.alike_nse[basin] >= POOR_NSE
    return Grade.SCREENING if is_fair else Grade.MAGNITUDE


def _lowered(grade: Grade, is_doubted: bool) -> Grade:
    return Grade(grade - (is_doubted and grade > Grade.MAGNITUDE))


def _never_for_design(model: RegionalFlows, flows: BasinFlows, *, is_short: bool) -> set[Subject]:
    """Intervals are those of the model's own steps, years and scenario."""
    lacks_a_season = np.isnan(flows.statistics["mean"][0]).all()
    if flows.today is not None or lacks_a_season:
        return set(Subject)
    if is_short:
        return {Subject.MEAN, Subject.LOW}
    return set() if model.timeline.is_daily else {Subject.LOW}


def _years(model: RegionalFlows, series: Array) -> int:
    return round(float(np.isfinite(series) @ model.timeline.days) / 365.25)


def _remedies(
    model: RegionalFlows,
    flows: BasinFlows,
    basin: int,
    earned: dict[Subject, Grade],
    *,
    is_short: bool,
) -> set[Remedy]:
    def any_below(grade: Grade, *subjects: Subject) -> bool:
        return any(earned.get(subject, Grade.UPPER_LIMIT) < grade for subject in subjects)

    near = model.flow[flows.nesting[basin] ** 2 >= _NEAR_SHARE]
    records = near[np.isfinite(near).sum(axis=1) >= model.timeline.least_overlap]
    is_visited = np.any(flows.nesting[basin] > 0.99)
    is_rough = any_below(Grade.DESIGN, Subject.MEAN, Subject.SERIES)
    lacks_days = np.isnan(flows.flow[:, basin]).any() or (
        any_below(Grade.DESIGN, Subject.SERIES)
        and not flows.alike_nse[basin] >= _NSE_WITHOUT_NEED_OF_WEATHER
    )
    helps = {
        Remedy.WEATHER: lacks_days and not model.gauges.has_guess,
        # Visits bring low flows as far as screening, and no further.
        Remedy.VISITS: any_below(Grade.SCREENING, Subject.LOW)
        and model.timeline.is_daily
        and not is_visited,
        Remedy.LONGER: is_short or (is_rough and 0 < _longest(model, records) < LEAST_YEARS),
        Remedy.GAUGE: is_rough and not len(records),
    }
    return {remedy for remedy, does in helps.items() if does}


def _longest(model: RegionalFlows, records: Iterable[Array]) -> int:
    """In years, of which a record of a few months has one."""
    return max((max(_years(model, record), 1) for record in records), default=0)
