"""Sets the numbers that act around a first guess, and scores them with each group withheld.

They are fitted to the levels of all the world's studies at once, by the likelihood of the withheld
gauges. `kriged` is `Field` for many studies of basins that do not nest.
"""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from basinwise.core.ungauged import priors, regional
from basinwise.core.ungauged.fields import height_km
from basinwise.core.ungauged.signatures import LOW_LEVELS, Signatures
from basinwise.core.ungauged.tuning import Tuning
from basinwise.core.weather.travel import at_outlets, travel_time
from real_networks import summary
from scipy import optimize
from tails import fitted_tails
from world import COUNTS, studies, world_region, world_scores
from world_sets import GROUP_OF, GROUPS

_LIKENESS = {
    "far_range_km": 200.0,
    "elevation_range_m": 3000.0,
    "own_weight": 0.15,
    "area_slope_variance": 0.03,
    "climate_slope_variance": 0.05,
    "usual_doubt": 1.0,
}
_START = {
    "mean": {**_LIKENESS, "dry_doubt": 0.8, "height_doubt": 0.4},
    "variability": {"high_variability": -0.2},
    "low_flows": {**_LIKENESS, "dry_doubt": 0.5, "flashy_doubt": 1.0, "dry_low_flows": 0.7},
}
"""What is fitted for each field. A weak pull towards these steadies a flat likelihood."""


def signatures(runoff):
    """Of mm a day by [date, basin]."""
    roots, mean = np.cbrt(runoff), np.nanmean(runoff, axis=0) + 1e-4
    low_flows = np.nanquantile(roots, LOW_LEVELS, axis=0) / np.cbrt(mean)
    spread = np.nanmean(roots, axis=0) + 1e-4, np.nanstd(roots, axis=0) + 1e-4
    return np.column_stack([mean, *spread, low_flows.T])


@cache
def basin_table(name):
    region = world_region(name)
    area, basins = region.column("area_km2"), SimpleNamespace()
    basins.elevation, truth = region.column("elevation_m"), region.flow / area * 86.4
    guess = at_outlets(region.runoff.runoff_mm.T, travel_time(area)).T
    return {
        "area": area,
        "height": height_km(basins, SimpleNamespace(elevation=0), Tuning()),
        "truth": signatures(truth),
        "guess": signatures(guess + 0 * truth),
        "set": np.full(len(area), list(GROUP_OF).index(name)),
    }


@cache
def stacked(count):
    """Tables by [study, basin], with the gauges first."""
    rows = []
    for name in GROUP_OF:
        for local, gauges, sites in studies(world_region(name), count):
            for some in sites[None] if count else sites[:, None]:
                basins = np.append(gauges, some)
                places = np.array([local.outlines[basin].centroid for basin in basins]) / 1000
                table = {key: values[basins] for key, values in basin_table(name).items()}
                rows.append({**table, "km": np.hypot(*(places[:, None] - places[:count]).T).T})
    study = SimpleNamespace(
        count=count, **{key: np.array([x[key] for x in rows]) for key in rows[0]}
    )
    study.runoff = 365.25 * study.guess[..., 0]
    return study


def kriged(study, errors, likeness, usual, wetness):
    """The errors at the sites from those at the gauges, and their variances."""
    count, tuning, size = study.count, Tuning(), np.log(study.area)
    doubt = likeness.doubt(study.runoff, study.height, study.area, tuning)
    nugget = likeness.own_weight + likeness.shared_land_weight
    own = tuning.guess_variance + 1 + likeness.near_weight + nugget + 0 * size
    usual = usual * (1 + tuning.unknown_region / max(count, 1))
    if not count:
        return 0 * size, own * doubt * usual
    sizes, heights = (np.abs(x[..., None] - x[:, None, :count]) for x in (size, study.height))
    unlike = likeness.far_size_decay * sizes + 1000 * heights / likeness.elevation_range_m
    near = likeness.near_weight * np.exp(-study.km / likeness.near_range_km)
    shared = tuning.guess_variance + np.exp(-unlike) * (
        np.exp(-study.km / likeness.far_range_km) + near
    )
    for values, variance, least, margin in (
        (size, likeness.area_slope_variance, tuning.least_size_spread, 0),
        (wetness, likeness.climate_slope_variance, tuning.least_wetness_spread, 0.5),
        (study.height, likeness.climate_slope_variance, tuning.least_trait_spreads[0] / 1000, 0.5),
    ):
        low, high, mean, spread = (
            f(values[:, :count], axis=1)[:, None] for f in (np.min, np.max, np.mean, np.std)
        )
        term = np.clip(values, low - margin * (high - low), high + margin * (high - low)) - mean
        term *= np.sqrt(variance) / np.maximum(spread, least)
        shared, own = shared + term[..., None] * term[:, None, :count], own + term**2
    precision = np.linalg.inv(shared[:, :count] + nugget * np.eye(count))
    weights, gauged = shared @ precision, errors[:, :count, None]
    squares = (gauged * (precision @ gauged)).sum(axis=1) / doubt[:, :count].mean(axis=1)[:, None]
    scale = (squares + tuning.prior_gauges * usual) / (count + tuning.prior_gauges)
    return (weights @ gauged)[..., 0], (own - (weights * shared).sum(axis=2)) * doubt * scale


def split(field, numbers):
    """The field's likeness with some of the numbers, and the rest, which are of `Tuning`."""
    of_tuning = {key: value for key, value in numbers.items() if hasattr(Tuning, key)}
    own = {key: value for key, value in numbers.items() if key not in of_tuning}
    return replace(
        priors.AROUND_A_GUESS["mean" if field == "mean" else "low_flows"], **own
    ), of_tuning


def predicted(study, field, numbers):
    """The truth, its estimate and the variance, each by [study, site]."""
    likeness, of_tuning = split(field, numbers)
    tuning, count, shape = Tuning(**of_tuning), study.count, study.area.shape
    truth, guess = (Signatures(x.reshape(-1, x.shape[2])) for x in (study.truth, study.guess))
    levels = priors.corrected(guess, study.runoff.ravel(), study.height.ravel(), tuning)
    truth, guess = (
        x.reshape(shape)
        for x in {
            "mean": (np.log(365.25 * truth.mean), np.log(study.runoff + 1)),
            "variability": (priors.log_variability_of(truth), levels[0]),
            "low_flows": (truth.low_flows[:, priors.Q95], levels[1][:, priors.Q95]),
        }[field]
    )
    usual = tuning.guessed_low_variance if field == "low_flows" else tuning.runoff_variance
    error, variance = kriged(study, truth - guess, likeness, usual, guess * (field == "mean"))
    estimate = guess + error
    if field == "low_flows":
        estimate = np.maximum(estimate, 0)
        variance = variance * priors.low_flow_doubt(estimate, tuning)
    return truth[:, count:], estimate[:, count:], variance[:, count:]


def weights_of(study, withheld):
    """Each set counts once, and those of one group share two votes at most."""
    votes = np.array([min(2 / len(GROUPS[x]), 1) * (x != withheld) for x in GROUP_OF.values()])
    sets = study.set[:, study.count :]
    return (votes / votes.sum() / np.bincount(sets.ravel()))[sets] / len(COUNTS)


def likeliest(field, withheld):
    """The errors have long tails, so they count as Student's t with six degrees of freedom."""
    start, tables = _START[field], [(x, weights_of(x, withheld)) for x in map(stacked, COUNTS)]

    def numbers(steps):
        return {name: value * np.exp(step) for (name, value), step in zip(start.items(), steps)}

    def cost(steps):
        total = 1e-3 * steps @ steps
        for study, weights in tables:
            truth, estimate, variance = predicted(study, field, numbers(steps))
            misfit = 3.5 * np.log1p((truth - estimate) ** 2 / variance / 6)
            total += (weights * (np.log(variance) / 2 + misfit)).sum()
        return total

    best = optimize.minimize(cost, np.zeros(len(start)), method="L-BFGS-B", options={"ftol": 1e-5})
    return numbers(best.x)


def fitted(withheld=None):
    return {field: likeliest(field, withheld) for field in _START}


def scores_with(fit, tails, name, count):
    likenesses, of_tuning = zip(*map(split, fit, fit.values()))
    tuning = replace(tails, **{key: value for part in of_tuning for key, value in part.items()})
    with (
        patch.dict(priors.AROUND_A_GUESS, zip(fit, likenesses)),
        patch.object(regional, "Tuning", lambda: tuning),
    ):
        return world_scores(name, count)


def world_priors(_):
    """The numbers for core/ungauged/priors.py and tuning.py."""
    for field, numbers in fitted().items():
        yield f"{field}: " + ", ".join(f"{k}={np.round(v, 3)}" for k, v in numbers.items())


def world_priors_withheld(_):
    """As `world_accuracy`, with priors and tails that were fitted without the scored group."""
    fits = {group: (fitted(group), fitted_tails(group)) for group in GROUPS}
    for count in COUNTS:
        tables = {name: scores_with(*fits[group], name, count) for name, group in GROUP_OF.items()}
        for name, table in tables.items():
            yield f"{name}, {count}: {summary(table)}"
        mean = np.mean([table.nse.median() for table in tables.values()])
        yield f"{count}: the mean of the sets' median NSE is {mean:.3f}"


CASES = [world_priors, world_priors_withheld]
