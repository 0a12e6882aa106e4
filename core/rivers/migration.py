"""Brings river models of earlier formats up to the present one, with the same answers."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..ungauged.fields import FieldLikeness
from ..ungauged.tuning import Tuning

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
    "size_margin": 2.0,
    # Version 1 had none of the parts that the rest belong to.
    **dict.fromkeys(("prior_gauges", "space_margin_km", "balance_doubt", "low_flow_doubt"), 0.0),
    **dict.fromkeys(("size_doubt", "elevation_doubt", "distance_doubt"), 0.0),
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

_TUNING_OF_VERSION_2 = {
    "least_trait_spreads": [300.0, 0.1],
    "unknown_region": 0.28,
    "driest": 8.0,
    "change_trickle": 0.02,
    "widest_gap": 2.0,
    "widest_apart": 1.6,
    "alike_gauges": 10,
    "alike_traits": [500.0, 0.1],
    "error_correlations": [0.4, 0.7, 0.85, 0.75, 0.2, 0.55],
    "season_share": 0.5,
    "most_season_error": 0.3,
    "members_for_limits": 200,
    "monthly_margin": 0.25,
    "nearest_tried": 10,
    "area_tolerance": 0.1,
    "conflict_share": 0.05,
    # The rest belong to parts that neither version had.
    "sampled_steps": 1500,
    "peculiar_noise": 1.0,
    "unread_doubt": [0.0, 0.0],
    "unread_together": 1.0,
    "weather_doubt": 0.0,
    "weather_day_doubt": 0.0,
    "weather_range_km": 60.0,
    "weather_margin_km": 0.0,
    "high_variability": 0.0,
    "wet_runoff_mm": 1400.0,
    **{f"{x}_{side}_doubt": [0.0] * 6 for x in ("mean", "low") for side in ("below", "above")},
    "tail_gauges": 30.0,
    "dry_reach": 1.0,
    "flashy_doubt": 0.0,
    "world_runoff_mm": [1e-9, 700.0],
    "world_km2": [50.0, 400.0, 3000.0],
    "world_heights_m": [500.0, 3500.0],
    "world_flashiness": [0.08, 0.17, 0.3],
    "world_seasonality": [0.2, 0.4, 0.8],
}
"""Versions 1 and 2 did not save these. They must never change."""

_LIKENESS_OF_VERSION_2 = {
    "usual_doubt": 1.0,
    **dict.fromkeys(("dry_doubt", "height_doubt", "small_doubt"), 0.0),
}
"""Nor these, of each field."""

_FLOOD_TUNING_OF_VERSION_2 = {
    "usual_variation": 0.25,
    "usual_skew": 0.2,
    "level_shares": [1.0, 1e-3, 1e-4],
    "skew_range": [-0.15, 0.6],
    "most_variation": 0.85,
    "least_growth": 0.01,
    "reach_periods": [2.0, 100.0],
    "least_for_traits": 4,
    "rain_margin": 2.0,
    "main_stem_share": 0.5,
    "influence_share": 0.1,
    "space_margin_km": 250.0,
    "size_margin": 50.0,
}
"""Nor these, of the floods."""

Parts = tuple[dict[str, Any], dict[str, NDArray[Any]]]
"""A file's header and its arrays."""


def migrated(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Parts:
    for step in (_from_version_1, _from_version_2)[header["format_version"] - 1 :]:
        header, arrays = step(header, arrays)
    return header, arrays


def _from_version_2(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Parts:
    header = {**header, "tuning": {**header["tuning"], **_TUNING_OF_VERSION_2}}
    for name in ("runoff", "plain_runoff", "variability", "low_flows"):
        header[name] = {**header[name], **_LIKENESS_OF_VERSION_2}
    added: dict[str, NDArray[Any]] = {
        "network.brooks": np.empty(0, np.int32),
        "peculiar": np.zeros_like(arrays["missing"]),
    }
    # Without its forcing, a changed climate scales the flows as it scales the guess.
    columns = len(arrays["guess.runoff"])
    added["change"], added["guess.forcing"] = np.empty(0), np.empty((columns, 0))
    added["guess.weather_km"], added["guess.travel"] = np.zeros(columns), np.zeros(2)
    if "floods" in header:
        floods = header["floods"]
        header["floods"] = {**floods, "tuning": {**floods["tuning"], **_FLOOD_TUNING_OF_VERSION_2}}
        added["floods.shared_error"] = np.zeros(len(floods["stations"]))
    return header, {**arrays, **added}


def _from_version_1(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Parts:
    """A model in which every gauge is a donor, and no basin has an elevation or lakes.

    The numbers that are left to today's defaults act only on what such a model lacks.
    """
    named = {
        name: {
            **asdict(FieldLikeness()),
            **dict(zip(_ORDER_OF_VERSION_1, arrays[name].ravel().tolist())),
        }
        for name in ("shapes", "runoff", "plain_runoff", "variability", "low_flows")
    }
    count, steps = arrays["flow"].shape
    scores = ("nse", "kge", "coverage", "steps", "flowing_coverage", "flowing_steps")
    added = {
        "land.traits": np.pad(arrays["land.traits"], ((0, 2), (0, 0)), constant_values=np.nan),
        **dict.fromkeys(("pieces.node", "pieces.column"), np.empty(0, np.intp)),
        **dict.fromkeys(("pieces.km2", "guess.runoff"), np.empty(0)),
        **dict.fromkeys(("guess.series", "guess.changed"), np.empty((0, 0))),
        "roles.role": np.zeros(count, np.intp),
        "roles.teaches": np.ones(count, bool),
        "roles.merged_into": np.arange(count),
        "local.flow": np.empty((0, steps)),
        **{
            f"local.{name}": np.empty(0)
            for name in ("mean", "natural_mean", "mean_variance", "low_variance")
        },
        **{f"skill.{name}": np.full(count, np.nan) for name in scores},
    }
    tuning = {**asdict(Tuning()), **_TUNING_OF_VERSION_1}
    return {**header, **named, "tuning": tuning, "reasons": [""] * count}, {**arrays, **added}
