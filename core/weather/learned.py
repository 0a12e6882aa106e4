"""The rise and fall of runoff by a few small recurrent networks, which `scripts/train` makes.

They learned it from gauges on four continents; docs/accuracy.md credits the data. They give each
day's share of the mean, and leave the mean to the conceptual model: when they set that too, they
learned the biases of their own weather, and scored less on other continents.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.products import repeated_product
from .daily import monthly_means

WEIGHT = 0.55
"""Their say beside the conceptual model. From 0.35 to 0.6 scores alike on the world's sets."""

_SNOW_SHARES = (0.15, 0.7)
"""Their say fades between these shares of snowfall. In withheld sets they lose beyond 0.45."""

_YEAR = 365
"""The first year stands in for the days before it."""

_TRACE_MM = 0.01
_MOST_LOG_SHARE = 5.5


class NetworkInputs(NamedTuple):
    """Of about unit size, by [day, input, column], by [trait of climate, column] and by column."""

    daily: Array
    climate: Array
    snow_share: Array


def network_inputs(
    rain: Array, pet: Array, temperature: Array, snow: Array, month: Indices
) -> NetworkInputs:
    """From mm and °C by [day, column]. The `snow` that lies is the conceptual model's."""
    water = np.maximum(rain - np.diff(snow, axis=0, prepend=snow[:1]), 0)
    daily: Array = np.empty((len(rain), 9, rain.shape[1]), np.float32)
    daily[:, 0] = water / 10
    daily[:, 1] = np.sqrt(water) / 2 - 0.5
    daily[:, 2] = np.sqrt(rain) / 2 - 0.5
    daily[:, 3] = temperature.clip(-12, 12) / 8  # Beyond this it acts through PET alone.
    daily[:, 4] = pet / 2 - 1
    daily[:, 5] = np.log1p(snow / 20) / 2
    daily[:, 6] = np.arcsinh(_recent_mean(water - pet, 30) / 2)
    daily[:, 7] = np.arcsinh(_recent_mean(water - pet, 120) / 1.5)
    usual = water.mean(axis=0) + _TRACE_MM
    daily[:, 8] = 4 * np.log((_recent_mean(water, 400) + _TRACE_MM) / usual)
    snow_share = (rain * (temperature < 1)).mean(axis=0) / (rain.mean(axis=0) + _TRACE_MM)
    return NetworkInputs(daily, _climate(rain, pet, temperature, snow_share, month), snow_share)


def _recent_mean(values: Array, days: float) -> Array:
    from scipy.signal import lfilter  # Slow to import, and only weather needs it.

    kept = np.exp(-1 / days)
    before = np.average(values[:_YEAR], axis=0, weights=kept ** np.arange(_YEAR)[::-1])
    taken, left, start = (np.array(x, values.dtype) for x in ([1 - kept], [1, -kept], [before]))
    return np.asarray(lfilter(taken, left, values, axis=0, zi=kept * start)[0])


def _climate(
    rain: Array, pet: Array, temperature: Array, snow_share: Array, month: Indices
) -> Array:
    """Each trait less its usual value, over its usual spread."""
    mean_rain, mean_pet = rain.mean(axis=0) + _TRACE_MM, pet.mean(axis=0) + _TRACE_MM
    wet_season = monthly_means(rain, month) / mean_rain - 1
    warm_season = monthly_means(pet, month) / mean_pet - 1
    storm_mm = (rain * rain).mean(axis=0) / mean_rain + _TRACE_MM
    coldest_month = monthly_means(temperature, month).min(axis=0)
    traits = [
        np.log(mean_rain / 3) / 0.4,
        np.log(mean_pet / 2) / 0.3,
        np.log(mean_pet / mean_rain / 0.7) / 0.6,
        np.log(storm_mm / 15) / 0.4,
        (snow_share - 0.12) / 0.15,
        (wet_season * warm_season).mean(axis=0) / 0.2,
        (wet_season.std(axis=0) - 0.3) / 0.2,
        (coldest_month.clip(-10, 20) - 2) / 7,
    ]
    return np.array(traits, np.float32)


@dataclass(frozen=True, eq=False)
class Networks:
    """Long short-term memories (Hochreiter and Schmidhuber, 1997).

    Attributes
    ----------
    gates
        By [network, gate, input]. The rows are the input, forget and output gates of each unit, and
        then its candidate. The columns are the daily inputs, the units, the climate and a one.
    output
        By [network, unit]: the weights that give the logarithm of runoff.
    seen
        The least and the most of each trait of climate that they were trained on.
    """

    gates: Array
    output: Array
    seen: Array

    @classmethod
    def read(cls, path: Path) -> Networks:
        with np.load(path) as arrays:
            return cls(**arrays)

    def held_to_seen(self, climate: Array) -> Array:
        return climate.clip(*self.seen[..., None])

    def familiarity(self, climate: Array) -> Array:
        """From 1 in a climate that they have seen, to 0 a few spreads beyond it."""
        beyond = climate - self.held_to_seen(climate)
        return np.exp(-(beyond * beyond).sum(axis=0))

    def shares(self, inputs: NetworkInputs) -> Array:
        """Runoff over its mean, by [day, column]."""
        days, given, columns = inputs.daily.shape
        networks, units = self.output.shape
        # The logistic function is (tanh(x / 2) + 1) / 2, so one call serves all four gates.
        weights = self.gates.copy()
        weights[:, : 3 * units] /= 2
        state = np.ones((networks, weights.shape[2], columns), np.float32)
        state[:, given + units : -1] = self.held_to_seen(inputs.climate)
        hidden = state[:, given : given + units]
        hidden[:] = 0
        memory, logs = np.zeros_like(hidden), np.empty((days, networks, columns), np.float32)
        gates = np.empty((networks, 4, units, columns), np.float32)
        in_rows, shares = gates.reshape(networks, -1, columns), gates[:, :3]
        let_in, kept, let_out, candidate = gates.transpose(1, 0, 2, 3)
        products = list(map(repeated_product, weights, state, in_rows))
        for day in (*range(_YEAR), *range(days)):
            state[:, :given] = inputs.daily[day]
            for weigh_state in products:
                weigh_state()
            np.tanh(gates, out=gates)
            shares += 1
            shares *= 0.5
            candidate *= let_in
            memory *= kept
            memory += candidate
            np.multiply(let_out, np.tanh(memory, out=candidate), out=hidden)
            np.einsum("nu,nuc->nc", self.output, hidden, out=logs[day])
        runoff = np.exp(np.minimum(logs, _MOST_LOG_SHARE, out=logs), out=logs)
        runoff /= runoff.mean(axis=0, dtype=float)
        return np.asarray(runoff.mean(axis=1))


@cache
def shipped_networks() -> Networks:
    return Networks.read(Path(__file__).with_name("networks.npz"))


def with_learned(conceptual: Array, inputs: NetworkInputs) -> Array:
    """The mean of both kinds of model, by [day, column]. Their errors differ, which is the gain."""
    networks = shipped_networks()
    weight = WEIGHT * networks.familiarity(inputs.climate)
    weight *= np.interp(inputs.snow_share, _SNOW_SHARES, (1, 0))
    runoff = networks.shares(inputs)
    runoff *= weight * conceptual.mean(axis=0, dtype=float)
    runoff += (1 - weight).astype(np.float32) * conceptual
    return runoff
