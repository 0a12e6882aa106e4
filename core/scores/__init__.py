"""Estimates with their uncertainty, and the scores that judge them."""

from .estimates import at_least, correlation, filled, percent_bias, plain_estimate, shifted
from .skill import MEAN_BENCHMARK, Skill, skill_of, skill_score

__all__ = [
    "MEAN_BENCHMARK",
    "Skill",
    "at_least",
    "correlation",
    "filled",
    "percent_bias",
    "plain_estimate",
    "shifted",
    "skill_of",
    "skill_score",
]
