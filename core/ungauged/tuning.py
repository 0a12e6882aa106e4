"""The numbers that shape an estimate and are not fitted to the user's gauges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flows.records import GAUGE_ERROR
from ..support.arrays import Array
from ..terrain.outlets import AREA_TOLERANCE
from ..weather.runoff import TRICKLE


@dataclass(frozen=True)
class Tuning:
    """A saved model keeps its own copy of these, so that new defaults never change an old answer.

    "Two regions" means set by hand on the leave-one-out scores of the Great Lakes and eastern
    Austria, and "four regions" on those, the Swiss Rhine and the US plains (scripts/benchmark).
    "With weather" means set on draws of gauges in the Swiss Rhine, Erie and the plains.
    "World" means fitted to the gauges of four continents, as `priors` says.
    "Judged" means chosen by reasoning, and not fitted to any data.
    """

    same_basin_power: float = 20.0
    """The power of the nesting that is 1 for the same basin, and soon 0 for any other. Judged."""
    own_gauge_power: float = 40.0
    """The same, for how far along its river a gauge's record is used as it is. Judged."""

    usual_omega: float = 2.6
    """The shape of Fu's curve that is usually quoted for the world's rivers."""
    usual_elasticity: float = 1.5
    """The per cent by which runoff rises with one per cent more precipitation. Judged."""
    trend_margin: float = 0.5
    """How far beyond the gauges' range, as a share of it, a trend with climate goes on. Judged."""
    least_size_spread: float = 0.5
    """Gauges whose log areas vary less than this say little of the trend with area. Judged."""
    least_wetness_spread: float = 0.1
    """The same, for the logarithm of the runoff that their climate suggests. Judged."""
    least_trait_spreads: tuple[float, ...] = (300.0, 0.1)
    """The same, for metres of elevation and for the root of the share of lakes. Judged."""

    prior_gauges: float = 3.0
    """What other regions show of the variances counts as this many gauges. Four regions."""
    unknown_region: float = 0.28
    """What one gauge adds to the usual variance, as it cannot show how uniform its region is. Set
    on draws of 1, 3 and 6 gauges in four regions."""
    runoff_variance: float = 0.072
    """The usual scale of the variance of log runoff, where climate is known. Four regions."""
    plain_runoff_variance: float = 0.078
    """The same, where it is not. Four regions."""
    dry_runoff_mm: float = 320.0
    """In a drier region those variances grow, as the inverse of its runoff. Four regions."""
    driest: float = 8.0
    """The most that dryness multiplies them by. Set on the US plains."""
    low_flow_variance: float = 0.02
    """The usual scale of the variance of low flows, as cube roots over the mean. Four regions."""

    guess_variance: float = 0.3
    """The variance that a whole region's guess is off by, on the fields' scale. With weather."""
    guess_weight: float = 0.7
    """How much of the guess's difference between two basins is believed. With weather."""
    guess_error: float = 0.7
    """The share of a day's variance that the guess leaves unexplained. With weather."""
    humid_runoff_mm: float = 700.0
    """With less runoff than this, rivers are flashier than their guess. With weather."""
    dry_low_flows: float = 0.53
    """How fast the guess's low flows then fall, with the square of the shortfall. World."""
    dry_variability: float = 0.3
    """What the shortfall adds to the logarithm of the guess's variability. With weather."""
    guessed_low_variance: float = 0.02
    """As `low_flow_variance`, around a guess, before the field's own `doubt`. With weather."""
    high_variability: float = -0.18
    """What each km of height adds to that logarithm, in the driest basins. World."""
    wet_runoff_mm: float = 1400.0
    """With this runoff, height adds nothing. Set on the world's sets and the Swiss Rhine."""
    flashy_doubt: float = 1.5
    """How fast the low flows' log variance grows as the cube root of Q95 falls. World."""
    world_runoff_mm: tuple[float, ...] = (25.0, 700.0)
    """The doubt of a guess grows with dryness between these, which the world's gauges cover."""
    world_km2: tuple[float, ...] = (50.0, 400.0, 3000.0)
    """Likewise a small, a usual and a large basin."""
    world_heights_m: tuple[float, ...] = (500.0, 3500.0)
    """Likewise a usual and a high one."""
    world_flashiness: tuple[float, ...] = (0.08, 0.17, 0.3)
    """Likewise a steady, a usual and a flashy guess, by its mean change from day to day."""
    world_seasonality: tuple[float, ...] = (0.2, 0.4, 0.8)
    """Likewise an even, a usual and a seasonal guess, by how far its months lie from its mean."""
    mean_below_doubt: tuple[float, ...] = (0.1, 0.32, 0.3, 0.4, 0.0, 0.0)
    """The log factor on the mean's error below it, for each of `tails.TRAITS`. A dry river can lose
    most of its water, and gridded rain can be far too high on mountains and wet coasts. Set on the
    world's gauges and the three regions with weather (`world_tails`)."""
    mean_above_doubt: tuple[float, ...] = (-0.07, -0.27, 0.0, 0.0, 0.0, 0.68)
    """Above it. A dry river seldom beats its guess, but a short wet season can. Likewise."""
    low_below_doubt: tuple[float, ...] = (-0.41, 0.93, 0.0, 0.0, 1.25, 0.0)
    """Below the low flows. A humid, steady river has the stores to keep running. Likewise."""
    low_above_doubt: tuple[float, ...] = (-0.19, 0.0, 0.0, 0.0, 0.0, 0.35)
    """Above them. Groundwater that no weather shows may bridge a long dry season. Likewise."""
    tail_gauges: float = 30.0
    """So many gauges halve those four, as their own errors then size the limits. With weather."""
    change_doubt: float = 0.4
    """The standard error of a change of mean flow with the climate, as a share of it. Set on
    the wetter and the warmer halves of 15 years in the US (`change_errors`)."""
    change_trickle: float = TRICKLE
    """As for the guess itself."""

    size_doubt: float = 0.04
    """The log error of the mean for each unit of log area beyond the gauges. Four regions."""
    elevation_doubt: float = 0.2
    """The same, for each km of elevation beyond them. Judged."""
    distance_doubt: float = 0.25
    """The same, for each 1,000 km from the nearest gauge. Four regions."""
    weather_doubt: float = 0.5
    """The log error of the mean far outside the weather. With weather, moved between basins."""
    weather_day_doubt: float = 1.3
    """What that adds to `guess_error`, as a share of it. Likewise."""
    weather_range_km: float = 60.0
    """The distance from the weather at which both reach 63 % of their variance. Likewise."""
    low_flow_doubt: float = 0.3
    """The error that this adds to low flows, as a share of that of the mean. Judged."""
    unread_doubt: tuple[float, ...] = (0.35, 0.2)
    """The error of a gauge's log mean and of its low flows, over the share of the calendar months
    that it is never read in. Set on the world's gauges, read for five (`unread_errors`)."""
    unread_together: float = 0.6
    """The share of those errors that a region's seasonal gauges have in common. Likewise."""
    balance_doubt: float = 0.5
    """The share of a network's correction of the kriged mean that counts as error. Judged."""

    size_margin: float = 50.0
    """A basin this many times smaller or larger than any gauged one gets a warning. Judged."""
    space_margin_km: float = 250.0
    """So does one that lies this far from the gauges. Judged."""
    widest_gap: float = 2.0
    """Between the gauges, it must also lie this many of their spacings from any. Judged."""
    climate_margin: float = 1.0
    """So does one whose climate suggests a log runoff this far beyond theirs. Judged."""
    elevation_margin_m: float = 1000.0
    """So does one that lies this far above or below them. Judged."""
    weather_margin_km: float = 5.0
    """So does one whose land lies this far outside the weather, on average. Judged."""

    main_stem_share: float = 0.5
    """A place that drains more than this share of a gauge's basin is on its main stem."""
    influence_share: float = 0.1
    """A place is influenced if such a gauge has this much weight in its flow. Judged."""
    area_tolerance: float = AREA_TOLERANCE
    """Where the grid misses a gauge's area by this share, only the gauge's runoff is kept."""
    conflict_share: float = 0.05
    """A gauge contradicts its river if the balance moves its mean by this share. Judged."""
    widest_apart: float = 1.6
    """The most, as a logarithm, that the unknown place of a gain or loss counts for. Judged."""

    alike_gauges: int = 10
    """The gauges whose scores stand for a basin's. Judged."""
    nearest_tried: int = 10
    """The gauges that stand in, in turn, for the nearest one that a score is set against."""
    alike_traits: tuple[float, ...] = (500.0, 0.1)
    """These differences in elevation and in lakes count as much as a factor e in area. Judged."""

    donors: int = 20
    """The gauges that a series is kriged from. Two regions."""
    donors_a_step: int = 3
    """More gauges are called in until each step has this many. Judged."""
    peculiar_noise: float = 1.0
    """The variance of the rise and fall that is a peculiar gauge's own. Judged."""
    longest_delay: float = 1.0
    """The most steps by which a donor's series is shifted for its size. Judged."""
    dry_weight: float = 0.6
    """A river is dry where more than this share of its weight lies on dry gauges. Judged."""

    whole_pull_below: float = 0.2
    """Quantiles up to this share of the time move wholly to their kriged values. Two regions."""
    no_pull_above: float = 0.5
    """From this share of the time up, the kriged series knows best. Two regions."""

    discord_weight: float = 0.5
    """How much the donors' disagreement on a day adds to its kriging variance. Two regions."""
    shape_error_weight: float = 0.5
    """The share of that variance which counts beside the errors of the levels. Two regions."""
    low_flow_score: float = -0.5
    """The standard score of flow below which the error of the low flows counts. Two regions."""
    low_flow_fade: float = 0.5
    """The width, in standard scores, over which that error fades out. Two regions."""
    class_middles: tuple[float, ...] = (-1.5, -1.1, -0.65, -0.1, 0.55, 1.35, 2.5)
    """The standard scores of the classes of flow that each get their own band. Judged."""
    gauge_error: float = GAUGE_ERROR
    """The relative standard error of a statistic even at a gauge."""

    error_correlations: tuple[float, ...] = (0.44, 0.74, 0.85, 0.74, 0.15, 0.5)
    """Between the errors of the mean, Q95, Q50 and Q10: each with those that follow it. Set on the
    world's gauges, estimated from none and from three (`error_correlations`)."""
    season_share: float = 0.5
    """A month's own lasting error, as a share of that of Q50. Set on three regions."""
    most_season_error: float = 0.3
    """The most that the error of Q50's cube root counts for in that, as a share of it. Judged."""
    dry_reach: float = 1.5
    """Where a quantile's lower limit is a dry river, members fall this many times as far as its
    limits show, so that some stay dry for long. Set on the plains and Australia (`dry_days`)."""
    members_for_limits: int = 200
    """The members that give the limits of the monthly means."""
    sampled_steps: int = 1500
    """So many steps, spread over the record, show how works move a limit. Judged, for speed."""
    monthly_margin: float = 0.25
    """Without this share more, those limits hold as few as 85 % of the monthly means of withheld
    gauges. Set on the Great Lakes and the Swiss Rhine, with three gauges and with all."""

    def strangeness(self, weather_km: Array) -> Array:
        """From 0 for a basin's own weather, to 1 for that of land far away."""
        return -np.expm1(-weather_km / self.weather_range_km)

    @property
    def correlation_of_errors(self) -> Array:
        """`error_correlations` as a matrix."""
        upper = np.zeros((4, 4))
        upper[np.triu_indices(4, 1)] = self.error_correlations
        return upper + upper.T + np.eye(4)
