"""Mean flow on a network: one surface of runoff, made to agree with the gauges and added up.

The land between natural gauges takes up their differences from the surface. What an influenced
gauge gains or loses stays in the channel of its main stem, as does a peculiar one's below others.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..flows.timeline import Timeline
from ..support.arrays import Array, Indices, Mask, spans
from ..support.products import product
from ..support.progress import Progress, tracked
from ..support.units import depth_of
from ..terrain.network import RiverNetwork
from ..ungauged.change import change_of_runoff
from ..ungauged.natural import NaturalFlows, log_runoff_of
from ..ungauged.own_river import stem_share
from ..ungauged.regional import RegionalFlows
from ..ungauged.roles import Role, next_upstream
from .land import Land, NetworkRunoff
from .reaches import Reaches

_EXTENSION_ERROR = 0.05
"""What the mean of a record that was wholly extended from others would be off by. Judged."""

_SURFACE_ERROR = 0.35
"""How far, as a logarithm, runoff between gauges may differ from the kriged surface. Judged."""

_MOST_LAND_FACTOR = 1.6
"""Below an influenced gauge, land is scaled by at most this; the channel has the rest. Judged."""

_PAIRS_AT_ONCE = 500_000
_MOST_ITERATIONS = 40


def network_means(
    model: RegionalFlows,
    network: RiverNetwork,
    reaches: Reaches,
    local: Array,
    guessed: NetworkRunoff,
    nodes: Indices,
    wanted: Array,
    progress: Progress,
) -> tuple[Array, Array]:
    """Every node's mean flow, from `local_sums` and the means `wanted` at the gauges' nodes.

    The m³/s from a km² of each reach's own land follow. Both are of the observed climate.
    """
    roles, pieces = model.roles, Land.of(np.add.reduceat(local, reaches.ends, axis=1))
    first_guess = np.full(len(pieces.area), np.nan)
    if len(guessed):
        local_guess = guessed.pieces.local(guessed.guess.runoff, len(network))
        first_guess = np.add.reduceat(local_guess, reaches.ends) / pieces.area
    errors = np.zeros(len(nodes))
    errors[roles.is_donor] = _EXTENSION_ERROR * model.natural.runoff.missing
    errors[roles.is_local] = np.sqrt(model.local.mean_variance)
    used = roles.role != Role.TWIN
    nodes, wanted, errors = (
        nodes[used],
        wanted[used],
        np.hypot(model.tuning.gauge_error, errors[used]),
    )
    is_free = roles.is_influenced & ~roles.is_donor
    is_free[roles.is_local] |= (
        abs(np.log(model.local.mean / model.local.natural_mean)) > _SURFACE_ERROR
    )
    is_free |= (model.peculiar > 0) & model.gauges.gauges_above[:, used].any(axis=1)
    is_free = is_free[used]
    runoff, first_gauge = (
        _surface(model.natural, pieces, first_guess, progress),
        _first_gauges(network, reaches.ends, nodes),
    )
    volumes = np.bincount(first_gauge + 1, pieces.area * runoff, len(nodes) + 1)[1:].astype(float)
    holds = network.contains(nodes, nodes)
    factors, in_channel = _land_factors(holds, is_free, volumes, wanted, errors)
    runoff *= np.append(factors, 1.0)[first_gauge]
    from_land = local[0] * runoff[reaches.of_nodes(np.arange(len(network)))]
    mean = network.upstream(from_land)
    area, everywhere = network.upstream(local[0]), np.arange(len(network))
    for gauge in sorted(np.flatnonzero(in_channel), key=lambda gauge: -nodes[gauge]):
        node, upstream = nodes[gauge], nodes[holds[gauge] & (nodes != nodes[gauge])]
        basin, gain = slice(node, node + network.sizes[node]), wanted[gauge] - mean[node]
        of_upstream = area[upstream].max(initial=0) / area[node]
        share = stem_share(area[basin] / area[node], of_upstream, model.tuning.main_stem_share)
        mean[basin] *= 1 + share * gain / mean[node]
        mean[network.contains(everywhere[:node], nodes[[gauge]])[:, 0].nonzero()] += gain
    return mean, runoff


def change_of_means(
    network: RiverNetwork, guessed: NetworkRunoff, timeline: Timeline, mean: Array, runoff: Array
) -> Array:
    """The factor of a changed climate on each node's `mean`, whose own land has this `runoff`."""
    guess, count = guessed.guess, len(network)
    km2 = guessed.pieces.local(np.ones(len(guessed)), count)
    columns = guess.runoff, 365.25 * timeline.mean_of(guess.changed), *guess.forcing.T
    means = np.array([guessed.pieces.local(values, count) / km2 for values in columns])
    local = change_of_runoff(depth_of(runoff * km2, km2), means[0], means[1], means[2:].T)
    gained = network.upstream(runoff * km2 * (local - 1))
    # Water that is led into a channel does not change with this land's climate.
    return 1 + gained / np.maximum(mean, network.upstream(runoff * km2))


def _surface(natural: NaturalFlows, pieces: Land, first_guess: Array, progress: Progress) -> Array:
    """Each piece's kriged m³/s for a km², as if it were a basin of the gauges' usual size."""
    gauges, runoff = natural.gauges, np.empty(len(pieces.area))
    values = log_runoff_of(natural.signatures, gauges)
    for batch in tracked(spans(len(runoff), _PAIRS_AT_ONCE // max(len(gauges), 100)), progress):
        apart = np.zeros((len(runoff[batch]), len(gauges)))
        land = pieces.catchments(batch, apart, apart).with_traits_of(gauges)
        usual_km2 = np.median(gauges.area) if len(gauges) else 1.0
        land = replace(land, area=np.full(len(land), usual_km2), runoff=first_guess[batch])
        for rows, field in natural.runoff_fields(land):
            runoff[batch][rows] = np.exp(field.estimate(land[rows], values)[:, 0])
    return runoff


def _first_gauges(network: RiverNetwork, nodes: Indices, gauges: Indices) -> Indices:
    """The first gauge at or below each of some nodes in rising order, or -1."""
    first = np.full(len(nodes), -1)
    for gauge in np.argsort(gauges):  # From the mouths up, so that the nearest is set last.
        basin = gauges[gauge], gauges[gauge] + network.sizes[gauges[gauge]]
        first[slice(*np.searchsorted(nodes, basin))] = gauge
    return first


def _land_factors(
    holds: Mask, is_free: Mask, volumes: Array, wanted: Array, errors: Array
) -> tuple[Array, Mask]:
    """The factor on the land that drains first to each gauge, and the gauges with a channel term.

    A `free` gauge says nothing of its land. For the gauges below it, its flow is a given inflow.
    """
    if not len(holds):
        return np.ones(0), is_free
    above = holds & ~np.eye(len(holds), dtype=bool)
    counted, from_land, in_channel = holds.copy(), wanted.copy(), is_free.copy()
    for gauge in np.flatnonzero(~is_free & (above & is_free).any(axis=1)):
        inflows = next_upstream(above[gauge] & is_free, above)
        counted[gauge] &= ~holds[inflows].any(axis=0)
        left, expected = wanted[gauge] - wanted[inflows].sum(), counted[gauge] @ volumes
        from_land[gauge] = np.clip(left, expected / _MOST_LAND_FACTOR, expected * _MOST_LAND_FACTOR)
        in_channel[gauge] = abs(from_land[gauge] - left) > 2 * errors[gauge] * wanted[gauge]
    river_of = np.where(holds, holds.sum(axis=1)[:, None], 0).argmax(axis=0)
    factors, errors = np.ones(len(holds)), errors * wanted / from_land
    for river in np.unique(river_of[~is_free]):
        some = np.flatnonzero((river_of == river) & ~is_free)
        factors[some] = _factors(
            counted[np.ix_(some, some)], volumes[some], from_land[some], errors[some]
        )
    return factors, in_channel


def _factors(holds: Mask, volumes: Array, wanted: Array, errors: Array) -> Array:
    """What to multiply the flow from each gauge's own land by, so that the gauges nearly agree.

    Least squares on logarithms: no factor is negative, and gauges that contradict each other both
    give way.
    """
    logs = np.zeros(len(volumes))
    for _ in range(_MOST_ITERATIONS if len(logs) else 0):
        parts = holds * (volumes * np.exp(logs))
        totals = parts.sum(axis=1)
        slopes = parts / (totals * errors)[:, None]
        misfit = np.log(wanted / totals) / errors
        normal = product(slopes.T, slopes) + np.eye(len(logs)) / _SURFACE_ERROR**2
        step = np.linalg.solve(normal, slopes.T @ misfit - logs / _SURFACE_ERROR**2)
        logs += step / max(1, 2 * np.abs(step).max())
        if np.abs(step).max() < 1e-4:
            break
    return np.exp(logs)
