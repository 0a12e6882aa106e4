"""The risk of shortage over all the members of the flows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core import RiskMeasures, ShortageAssessment, shortage_risk
from ...core.supply.risk import mean_measures, with_limits
from ...core.support.arrays import Array
from ...core.support.progress import Progress, part
from .shortage_inputs import ShortageInputs

Scenarios = dict[str, RiskMeasures]


@dataclass(frozen=True, eq=False)
class Assessed:
    """An assessment for each member. Flows without members have one."""

    members: list[ShortageAssessment]
    have_own_years: bool

    @property
    def has_members(self) -> bool:
        return len(self.members) > 1

    @cached_property
    def scenarios(self) -> Scenarios:
        """The scenarios that were run, by their names in the tables and the report."""
        names = ["baseline", "wells"] if self.members[0].with_wells else ["baseline"]
        return {name: mean_measures(self._of(name), self.have_own_years) for name in names}

    @property
    def middle(self) -> int:
        """The member of median risk."""
        risks = [member.baseline.overall_risk.mean() for member in self.members]
        return int(np.argsort(risks, kind="stable")[len(risks) // 2])

    def limits(self, scenario: str, measure: str) -> Array:
        """The rows of a measure's lower and upper 95 % limits."""
        return with_limits(np.array([getattr(own, measure) for own in self._of(scenario)]))[1:]

    def mean_risk_limits(self) -> Array:
        return with_limits(np.array([own.overall_risk.mean() for own in self._of("baseline")]))[1:]

    def _of(self, scenario: str) -> list[RiskMeasures]:
        return [
            own.with_wells if scenario == "wells" and own.with_wells else own.baseline
            for own in self.members
        ]


def assess(inputs: ShortageInputs, progress: Progress) -> Assessed:
    count = len(inputs.flows)
    return Assessed(
        [
            shortage_risk(
                **inputs.of_member(n), progress=part(progress, n / count, (n + 1) / count)
            )
            for n in range(count)
        ],
        have_own_years=inputs.simulated,
    )
