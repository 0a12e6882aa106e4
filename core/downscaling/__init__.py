"""Moving values from coarse zones to fine ones, with their water kept (Kallio et al.)."""

from .correction import Correction, mass_error, step_groups, uncovered
from .metamodels import MetaModel
from .pieces import Pieces
from .predictors import Predictors
from .skill import (
    MEAN_BENCHMARK,
    Skill,
    correlation_by_distance,
    envelope,
    local_skill,
    skill_of,
    skill_score,
)
from .smoothing import Smoother

__all__ = [
    "MEAN_BENCHMARK",
    "Correction",
    "MetaModel",
    "Pieces",
    "Predictors",
    "Skill",
    "Smoother",
    "correlation_by_distance",
    "envelope",
    "local_skill",
    "mass_error",
    "skill_of",
    "skill_score",
    "step_groups",
    "uncovered",
]
