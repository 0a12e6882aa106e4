"""Trains the networks of `core/weather/learned.py`. Each has its own seed."""

import sys
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context

import numpy as np
import torch
from embedded import load_plugin
from headless import ROOT
from world_sets import A_DAY_LATE, GROUP_OF, GROUPS, withheld_networks, world_set

load_plugin()

from basinwise.core.weather.ensemble import mean_runoff  # noqa: E402
from basinwise.core.weather.forcing import oudin_pet  # noqa: E402
from basinwise.core.weather.learned import network_inputs  # noqa: E402
from basinwise.core.weather.runoff import usual_relief  # noqa: E402
from basinwise.core.weather.travel import TRAVEL_DAYS, travel_time  # noqa: E402

NETWORKS, UNITS = 3, 24
BATCH, WINDOW_DAYS, WARM_UP_DAYS, LONGEST_TRAVEL_DAYS = 48, 500, 135, 15

STEPS_A_ROOT_YEAR = 8
"""Times the root of the years of record. Trained for longer, they learn their own basins."""

CLIMATE_NOISE = 0.3
"""Added to the traits of climate, lest they tell a network which basin it is given."""

GOOD_ERROR = 0.3
"""The loss is the logarithm of 1 − NSE plus this, so that hopeless basins do not rule it."""


@dataclass(frozen=True)
class Examples:
    """One set, with the basin first. `runoff` is over its mean, and NaN in a gap."""

    daily: np.ndarray
    climate: np.ndarray
    runoff: np.ndarray
    variances: np.ndarray
    travel: np.ndarray


def examples_of(name):
    world = world_set(name)
    pet = oudin_pet(world.dates, world.temperature, world.column("latitude"))
    heights = usual_relief(world.column("elevation_m"))
    _, snow = mean_runoff(world.rain, pet, world.temperature, heights)
    month = world.dates.astype("M8[M]").astype(int) % 12
    daily, climate, _ = network_inputs(world.rain, pet, world.temperature, snow, month)
    runoff = world.runoff
    if name in A_DAY_LATE:
        runoff = np.vstack([runoff[1:], np.nan * runoff[:1]])
    runoff = runoff / (np.nanmean(runoff, axis=0) + 0.01)
    variances = [np.nanvar(values, axis=0) + 0.01 for values in (runoff, np.sqrt(runoff))]
    return Examples(
        np.ascontiguousarray(daily.transpose(2, 0, 1)),
        climate.T,
        runoff.T,
        np.transpose(variances),
        travel_time(world.column("area_km2"), TRAVEL_DAYS * (1, 0)),
    )


def batch_of(sets, random):
    """Windows of basins at random. A set's share is the root of its number of basins."""
    shares = np.sqrt([len(own.runoff) for own in sets])
    rows = []
    for chosen in random.choice(len(sets), BATCH, p=shares / shares.sum()):
        own = sets[chosen]
        basin = random.integers(len(own.runoff))
        start = random.integers(own.runoff.shape[1] - WINDOW_DAYS)
        days = slice(start, start + WINDOW_DAYS)
        climate = random.normal(own.climate[basin], CLIMATE_NOISE)
        inputs = np.hstack([own.daily[basin, days], np.tile(climate, (WINDOW_DAYS, 1))])
        rows.append((inputs, own.runoff[basin, days], own.variances[basin], own.travel[basin]))
    return [torch.from_numpy(np.array(column, np.float32)) for column in zip(*rows)]


def at_outlets(runoff, travel):
    """As the core's, in a form that has gradients."""
    delay = torch.arange(LONGEST_TRAVEL_DAYS + 1.0)
    kept = (travel / (travel + 2))[:, None]
    arriving = torch.softmax(torch.log1p(delay) + delay * kept.log(), dim=1)
    padded = torch.nn.functional.pad(runoff, (LONGEST_TRAVEL_DAYS, 0))
    return torch.conv1d(padded, arriving.flip(1)[:, None], groups=len(runoff))


def loss_of(estimate, truth, variances):
    """Of the flows, and with half the weight of their roots, which heed the low ones."""
    is_known, truth = truth.isfinite(), truth.nan_to_num()
    errors = torch.stack([estimate - truth, (estimate + 1e-4).sqrt() - truth.sqrt()])
    squares = (errors**2 * is_known).sum(dim=2) / (is_known.sum(dim=1) + 1)
    of_flows, of_roots = torch.log(squares / variances.T + GOOD_ERROR).mean(dim=1)
    return of_flows + of_roots / 2


def trained(names, seed):
    """One network's rows of `Networks.gates` and `Networks.output`."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    random, sets = np.random.default_rng(seed), [EXAMPLES[name] for name in names]
    given = sets[0].daily.shape[2]
    memory = torch.nn.LSTM(given + sets[0].climate.shape[1], UNITS, batch_first=True)
    output = torch.nn.Linear(UNITS, 1)
    with torch.no_grad():  # The units start with memories of two days to two months.
        memory.bias_ih_l0[UNITS : 2 * UNITS] = torch.linspace(0, 4, UNITS)
    weights = [*memory.parameters(), *output.parameters()]
    years = sum(np.isfinite(own.runoff).sum() for own in sets) / 365
    steps = round(STEPS_A_ROOT_YEAR * np.sqrt(years))
    optimiser = torch.optim.AdamW(weights, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.01, steps, pct_start=0.1)
    for _ in range(steps):
        inputs, truth, variances, travel = batch_of(sets, random)
        runoff = torch.exp(2 * output(memory(inputs)[0])[..., 0].clamp(max=3) - 0.5)
        scored = at_outlets(runoff, travel)[:, WARM_UP_DAYS:]
        optimiser.zero_grad()
        loss_of(scored, truth[:, WARM_UP_DAYS:], variances).backward()
        torch.nn.utils.clip_grad_norm_(weights, 1)
        optimiser.step()
        schedule.step()
    of_inputs, of_units, *biases = (x.detach().numpy() for x in memory.parameters())
    gates = np.column_stack([of_inputs[:, :given], of_units, of_inputs[:, given:], sum(biases)])
    let_in, kept, candidate, let_out = np.split(gates, 4)
    return np.vstack([let_in, kept, let_out, candidate]), 2 * output.weight.detach().numpy()[0]


def main(arguments):
    wanted = {ROOT / "core/weather/networks.npz": list(GROUP_OF)}
    if arguments == ["withheld"]:
        wanted = {
            withheld_networks(group): [name for name in GROUP_OF if GROUP_OF[name] != group]
            for group in GROUPS
        }
    with get_context("fork").Pool() as pool:
        seeds = range(NETWORKS)
        runs = {path: pool.map_async(partial(trained, own), seeds) for path, own in wanted.items()}
        for path, run in runs.items():
            gates, output = zip(*run.get())
            climates = np.vstack([EXAMPLES[name].climate for name in wanted[path]])
            seen = np.quantile(climates, [0.005, 0.995], axis=0).astype(np.float32)
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(path, gates=gates, output=output, seen=seen)
            print(path, flush=True)


if __name__ == "__main__":
    EXAMPLES = {name: examples_of(name) for name in GROUP_OF}
    main(sys.argv[1:])
