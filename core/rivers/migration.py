"""Brings river models of earlier formats up to the present one, with the same answers."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

_TUNING_OF_VERSION_1 = {
    "same_basin_power": 20.0,
    "own_gauge_power": 40.0,
    "usual_omega": 2.6,
    "usual_elasticity": 1.5,
    "trend_margin": 0.5,
    "least_size_spread": 0.5,
    "least_wetness_spread": 0.1,
    "climate_margin": 0.1,
    "donors": 20,
    "donors_a_step": 3,
    "longest_delay": 1.0,
    "dry_weight": 0.6,
    "whole_pull_below": 0.2,
    "no_pull_above": 0.5,
    "discord_weight": 0.5,
    "shape_error_weight": 0.5,
    "low_flow_score": -0.5,
    "low_flow_fade": 0.5,
    "class_middles": [-1.5, -1.1, -0.65, -0.1, 0.55, 1.35, 2.5],
    "gauge_error": 0.02,
}
"""Version 1 did not save these. They must never change."""

_ORDER_OF_VERSION_1 = (
    "far_range_km",
    "far_size_decay",
    "near_weight",
    "near_range_km",
    "near_size_decay",
    "shared_land_weight",
    "own_weight",
    "short_record_variance",
    "unknown_climate_variance",
    "area_slope_variance",
    "climate_slope_variance",
)


def from_version_1(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> dict[str, Any]:
    """The header, with the numbers that version 1 kept as unnamed arrays or not at all."""
    named = {
        name: dict(zip(_ORDER_OF_VERSION_1, arrays[name].ravel().tolist()))
        for name in ("shapes", "runoff", "plain_runoff", "variability", "low_flows")
    }
    return {**header, **named, "tuning": _TUNING_OF_VERSION_1}
