"""Estimates with their uncertainty, and the scores that judge them."""

from .estimates import (
    at_least,
    correlation,
    filled,
    parts_of,
    percent_bias,
    plain_estimate,
    shifted,
)

__all__ = [
    "at_least",
    "correlation",
    "filled",
    "parts_of",
    "percent_bias",
    "plain_estimate",
    "shifted",
]
