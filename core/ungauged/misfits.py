"""Finds the gauges that fit no neighbour, as one below a dam, a diversion or karst does.

The thresholds hardly matter at other rivers (`misfit_thresholds`, with 5 and 18 gauges in four
regions). Each at about half or twice its value moves the NSE, and the error and the coverage of
the mean, by 0.01 at most.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array, Mask
from .catchments import Catchments
from .fields import Field, FieldLikeness, climate_drift
from .natural import log_runoff_of
from .roles import Role, next_upstream
from .signatures import CommonPeriod, missing_share
from .tuning import Tuning

_LEAST_FACTOR = 1.5
_LEAST_ERRORS = 3.5
"""A misfit's mean is off by this factor, and by this many standard errors. In four regions, up
to one gauge in ten then is one. With 5 errors, the intervals of the mean are a sixth wider."""

_CORRELATION_SHORTFALL = 0.25
"""How far a gauge's best correlation may fall short of the usual one."""

_LEAST_LAND_YIELD = 0.25
"""Land between gauges that yields under this share of what is expected shows a loss."""

_INHERITED_SHIFT, _INHERITED_SHARE = 0.15, 0.5
"""A gauge is influenced too if what lies upstream shifts its mean by the first share, or if the
second share of its water is regulated."""

_SAME_RIVER = 0.5

NORMAL_MAD = 1.4826
"""A normal distribution's standard deviation, over its median absolute deviation."""

_LEAST_TO_VOTE, _LEAST_TO_SET_ASIDE = 4, 6
"""Among fewer gauges than the first, none stands out. Among fewer than the second, one that does is
peculiar and no misfit, as the few others may be the odd ones."""

_PECULIAR_RANGE = (3.0, 1000.0)
"""Of the variance that is a peculiar river's own, beside the region's of about 1."""


class Finding(NamedTuple):
    """What sets a gauge apart. A natural one has the variance that is `peculiar` to its river."""

    role: Role
    reason: str
    peculiar: float = 0.0


Findings = dict[int, Finding]


def influenced_gauges(
    gauges: Catchments,
    flow: Array,
    period: CommonPeriod,
    timeline: Timeline,
    regulated: Array,
    tuning: Tuning,
) -> Findings:
    """The gauges that are not natural, and the natural ones that fit no neighbour.

    `regulated` is the user's word, which stands: 1, 0 for natural, or NaN for none.
    """
    found = {
        int(gauge): Finding(Role.REGULATED, "it is marked as regulated")
        for gauge in np.flatnonzero(regulated == 1)
    }
    if len(found) == len(gauges) or len(gauges) == 1:
        return found
    voters = len(gauges) - len(found)
    if voters >= _LEAST_TO_VOTE:
        for gauge in np.flatnonzero(_out_of_step(period, timeline) & (regulated != 1)).tolist():
            found[gauge] = Finding(Role.MISFIT, "it rises and falls with none of the other gauges")
    if len(found) == len(gauges):
        return found
    drift, none = climate_drift(gauges, tuning), np.zeros(len(gauges))
    missing = missing_share(flow, timeline, gauges.has_guess)
    field = Field(gauges, missing, none, drift, FieldLikeness(), tuning)
    screen = _Screen(field, log_runoff_of(period.signatures, gauges)[:, 0])
    for gauge in found:
        screen.leave_out(gauge)
    is_altered = ~screen.kept
    # The worst goes first, because a faulty gauge makes its neighbours look wrong too.
    for _ in range((screen.kept.sum() - 1) // (_LEAST_TO_VOTE - 1)):
        worst = screen.worst()
        if worst is None:
            break
        factor = np.exp(screen.errors()[worst])
        reason = f"its mean flow is {factor:.3g} times what the others suggest"
        found[worst] = Finding(Role.MISFIT, reason)
        screen.leave_out(worst)
    is_natural = regulated == 0
    if voters < _LEAST_TO_SET_ASIDE:
        is_natural |= ~screen.kept & (regulated != 1)
    _follow_the_rivers(screen, period.signatures.mean, is_altered, is_natural, found)
    variance = np.clip((screen.errors() / (screen.spread() + 1e-9)) ** 2, *_PECULIAR_RANGE)
    return {
        gauge: Finding(Role.NATURAL, own.reason, variance[gauge]) if is_natural[gauge] else own
        for gauge, own in sorted(found.items())
    }


class _Screen:
    """The errors of the gauges' log runoff, each kriged from the other gauges that are kept."""

    def __init__(self, field: Field, log_runoff: Array) -> None:
        self.field, self.kept = field, np.ones(len(log_runoff), dtype=bool)
        self._prior = float(field.prior_scale(log_runoff[:, None])[0])
        self._anomalies = log_runoff - field.gauge_trend
        self._precision = field.precision

    def leave_out(self, gauge: int) -> None:
        row = self._precision[gauge]
        self._precision = self._precision - np.outer(row, row) / max(row[gauge], 1e-12)
        self.kept = self.kept & (np.arange(len(row)) != gauge)

    def errors(self) -> Array:
        """A gauge that is left out is estimated from the kept ones too."""
        errors = self._precision @ self._anomalies / np.maximum(np.diag(self._precision), 1e-12)
        out, kept, precision = ~self.kept, self.kept, self.field.precision
        pull = precision[np.ix_(out, kept)] @ self._anomalies[kept]
        errors[out] = self._anomalies[out] + np.linalg.solve(precision[np.ix_(out, out)], pull)
        return errors

    def worst(self) -> int | None:
        errors = np.abs(self.errors()) * self.kept
        scores = errors * np.sqrt(np.maximum(np.diag(self._precision), 0))
        worst = int(np.argmax(scores * (errors > np.log(_LEAST_FACTOR))))
        rest = copy(self)
        rest.leave_out(worst)
        # A few gauges may agree by chance, so among them it takes more to stand out.
        stands_out = scores[worst] > _LEAST_ERRORS * (1 + 2 / rest.kept.sum()) * rest.spread()
        if not (stands_out and errors[worst] > np.log(_LEAST_FACTOR)):
            return None
        # Two gauges below a loss agree, and would put the blame on the sound one above it.
        river = np.flatnonzero(self.kept & (self.field.gauges.nesting[worst] > _SAME_RIVER))
        if self.kept.sum() - len(river) < 2:
            return worst
        for gauge in river[river != worst]:
            rest.leave_out(gauge)
        return int(river[np.argmax(np.abs(rest.errors()[river]))])

    def spread(self) -> float:
        """The usual error on the covariance's scale, which other misfits do not inflate."""
        scores = (self.errors() * np.sqrt(np.abs(np.diag(self._precision))))[self.kept]
        own, count = NORMAL_MAD * np.median(np.abs(scores)), len(scores) - 1
        weight = count / (count + self.field.tuning.prior_gauges)
        return float(own**weight * self._prior ** ((1 - weight) / 2))


def _follow_the_rivers(
    screen: _Screen, mean: Array, is_altered: Mask, is_natural: Mask, found: Findings
) -> None:
    """From the headwaters down, adds the gauges that lose water or carry an influence on."""
    gauges, error = screen.field.gauges, screen.field.tuning.gauge_error
    above, by_climate = gauges.gauges_above, gauges.area * np.exp(screen.field.gauge_trend)
    natural = mean / np.exp(screen.errors())
    is_altered = is_altered & ~is_natural
    for gauge in np.argsort(gauges.area, kind="stable").tolist():
        upstream = next_upstream(above[gauge], above)
        if gauge in found or not len(upstream) or screen.kept.sum() < 2:
            continue
        inflow, influenced = mean[upstream].sum(), upstream[~(screen.kept | is_natural)[upstream]]
        land = natural[gauge] * max(1 - by_climate[upstream].sum() / by_climate[gauge], 0)
        shift = (mean - natural)[influenced].sum()
        is_inherited = mean[upstream] @ is_altered[upstream] > _INHERITED_SHARE * mean[gauge]
        is_altered[gauge] = is_inherited and not is_natural[gauge]
        is_short = mean[gauge] * (1 + 4 * error) < inflow + _LEAST_LAND_YIELD * land
        is_off = abs(np.log(mean[gauge] / natural[gauge])) > _INHERITED_SHIFT / 2
        if is_inherited or (abs(shift) > _INHERITED_SHIFT * mean[gauge] and is_off):
            found[gauge] = Finding(
                Role.BELOW_INFLUENCE, "much of its water is influenced further upstream"
            )
        elif is_short and mean[gauge] < natural[gauge]:
            share = mean[gauge] / (inflow + land)
            reason = f"it has only {share:.0%} of the water that flows to it"
            found[gauge] = Finding(Role.MISFIT, reason)
        else:
            continue
        screen.leave_out(gauge)
        natural = mean / np.exp(screen.errors())


def _out_of_step(period: CommonPeriod, timeline: Timeline) -> Mask:
    compared = period.pairs.count >= timeline.least_overlap
    np.fill_diagonal(compared, False)
    best = np.where(compared, period.pairs.correlation, -np.inf).max(axis=1)
    known = best[np.isfinite(best)]
    if not len(known):
        return np.zeros(len(best), dtype=bool)
    usual = np.median(known)
    spread = NORMAL_MAD * np.median(np.abs(known - usual))
    return np.isfinite(best) & (best < usual - max(_CORRELATION_SHORTFALL, 4 * spread))
