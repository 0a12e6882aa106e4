"""The power of a run-of-river plant at each flow.

The part-load curves are those of CANMET (2004), Clean Energy Project Analysis: RETScreen
Engineering & Cases Textbook, as shares of their peaks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support import arguments
from ..support.arrays import Array
from ..support.errors import InputError

TURBINES = ("kaplan", "propeller", "francis", "pelton", "crossflow")

_KW_FOR_A_METRE = 9.81
"""For each m³/s."""
_USUAL_LOSS = 0.05
"""Of the gross head, at the design flow. An assumption, which a net head replaces."""
_USUAL_EFFICIENCY = 0.8
_CROSSFLOW_PEAK = 0.79
_GENERATOR_EFFICIENCY = 0.95
_LEAST_FRANCIS_HEAD = 10
"""Metres. Just below it, the published curve's exponent falls to zero."""
_PELTON_JETS = 3
_LOADS = np.linspace(0, 1, 1001)


@dataclass(frozen=True)
class Plant:
    """The net `head` at the design flow, the head at rest, and the efficiency at the best flow.

    A load is a flow as a share of the design flow.
    """

    head: float
    gross_head: float
    efficiency: float
    turbine: str | None

    def net_head(self, load: Array) -> Array:
        """Friction grows with the square of the flow."""
        return self.gross_head - (self.gross_head - self.head) * load**2

    def efficiency_at(self, load: Array) -> Array:
        return self.efficiency * np.maximum(_share_of_peak(self.turbine, load, self.head), 0)

    def power(self, take: Array, design: Array | float) -> Array:
        """In kW."""
        load = load_of(take, design)
        return _KW_FOR_A_METRE * take * self.net_head(load) * self.efficiency_at(load)

    def installed(self, design: Array) -> Array:
        """The greatest kW, which a narrow penstock gives below the design flow."""
        return np.asarray(self.power(_LOADS, 1.0).max() * design)


def load_of(take: Array, design: Array | float) -> Array:
    return np.asarray(take / np.where(design, design, 1))


def plant_of(
    head: float | None, gross_head: float | None, efficiency: float | None, turbine: str | None
) -> Plant | None:
    """The plant that the arguments of `abstraction` describe; None without any head."""
    if turbine is not None and turbine not in TURBINES:
        raise InputError(f"The turbine cannot be '{turbine}'; use {', '.join(TURBINES)}.")
    if efficiency is None:
        is_crossflow = turbine == "crossflow"
        efficiency = _CROSSFLOW_PEAK * _GENERATOR_EFFICIENCY if is_crossflow else _USUAL_EFFICIENCY
    arguments.amounts(head=head or 0, gross_head=gross_head or 0)
    arguments.shares(efficiency=efficiency)
    if head is None and gross_head is not None:
        head = gross_head * (1 - _USUAL_LOSS)
    if turbine and not head:
        raise InputError("A turbine needs a head above 0; give the net head or the gross head.")
    if head is None:
        return None
    if gross_head is not None and head > gross_head:
        raise InputError(
            f"The net head, {head:g} m, is above the gross head, {gross_head:g} m; swap them."
        )
    if gross_head and not head:
        raise InputError("The net head is 0, so all the gross head is lost; give more, or none.")
    if turbine == "francis" and head < _LEAST_FRANCIS_HEAD:
        raise InputError(
            f"The curve of a Francis turbine needs a net head of {_LEAST_FRANCIS_HEAD} m, and this "
            f"is {head:g} m; choose kaplan, propeller or crossflow."
        )
    return Plant(head, gross_head or head, efficiency, turbine)


def _share_of_peak(turbine: str | None, load: Array, head: float) -> Array:
    """Negative where the flow is too small to turn the runner."""
    if turbine == "kaplan":
        return 1 - 3.5 * (1 - load / 0.75) ** 6
    if turbine == "propeller":
        return np.asarray(1 - 1.25 * (1 - load) ** 1.13)
    if turbine == "crossflow":
        return 1 - (0.15 * (1 - load) + 1.37 * (1 - load) ** 14) / _CROSSFLOW_PEAK
    if turbine == "pelton":
        off_peak = np.abs(1 - load / (0.662 + 0.001 * _PELTON_JETS))
        fall = (1.31 + 0.025 * _PELTON_JETS) * off_peak ** (5.6 + 0.4 * _PELTON_JETS)
        return np.asarray(1 - fall)
    if turbine == "francis":
        speed = 600 / head**0.5
        best = 0.65 * speed**0.05
        below = 1.25 * np.maximum(1 - load / best, 0) ** (3.94 - 0.0195 * speed)
        above = 0.0072 * speed**0.4 * (np.maximum(load - best, 0) / (1 - best)) ** 2
        return np.asarray(1 - below - above)
    return np.ones(np.shape(load))
