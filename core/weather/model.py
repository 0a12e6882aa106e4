"""The rainfall-runoff model: GR4J, with snow above it and a slow store below."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..support.arrays import Array, spans, with_gaps
from ..support.errors import InputError
from .gr4j import VALUES_AT_ONCE, Gr4j, Gr4jParameters
from .snow import melted


@dataclass(frozen=True, eq=False)
class DailyWater:
    """What `RainfallRunoff.run` returns, in mm and in the shape of the weather.

    Attributes
    ----------
    runoff
        What leaves the basin each day.
    snow, production, routing
        What the snow and GR4J's two stores hold at the end of each day.

    Examples
    --------
    >>> RainfallRunoff().run([10, 10], [0, 0], [-5, -5]).snow.tolist()
    [10.0, 20.0]
    """

    runoff: Array
    snow: Array
    production: Array
    routing: Array


@dataclass(frozen=True, eq=False)
class RainfallRunoff:
    """GR4J under degree-day snow. Each parameter is a number, or has a value for each basin.

    Attributes
    ----------
    production_mm, exchange_mm, routing_mm, time_base_days
        GR4J's X1 to X4.
    melt_mm
        What one degree above freezing melts in a day.
    slow_share, slow_days
        The share of the runoff that passes a linear store, and that store's time constant.

    References
    ----------
    Perrin, Michel and Andréassian (2003), Journal of Hydrology 279, 275–289.

    Examples
    --------
    In the end, steady rain all runs off:

    >>> balance = RainfallRunoff().run(np.full(1000, 5.0), np.zeros(1000))
    >>> round(float(balance.runoff[-1]), 3)
    5.0
    """

    production_mm: float | Array = 350.0
    exchange_mm: float | Array = 0.0
    routing_mm: float | Array = 90.0
    time_base_days: float | Array = 1.7
    melt_mm: float | Array = 3.3
    slow_share: float | Array = 0.0
    slow_days: float | Array = 40.0

    def run(
        self, precipitation: ArrayLike, pet: ArrayLike, temperature: ArrayLike | None = None
    ) -> DailyWater:
        """Run the model. The stores start part full, so discard the first year or so.

        Parameters
        ----------
        precipitation, pet
            In mm for consecutive days, by [day] or by [day, basin], without gaps.
        temperature
            Daily means in °C. Without them, no snow falls.

        Returns
        -------
        The runoff, and what the stores hold.
        """
        shape = np.shape(precipitation)
        water, demand = (
            weather_table(precipitation, "precipitation"),
            weather_table(pet, "pet", shape),
        )
        try:
            numbers = np.array([np.broadcast_to(x, water.shape[1]) for x in astuple(self)], float)
        except (TypeError, ValueError):
            raise InputError("Give each parameter one number, or one for each basin.") from None
        production, exchange, routing, time_base, melt, slow_share, slow_days = numbers
        is_possible = (numbers[[0, 2, 3, 4, 6]] > 0).all() and (abs(slow_share - 0.5) <= 0.5).all()
        if not (is_possible and np.isfinite(numbers).all()):
            raise InputError("Give stores, times and melt above zero, and slow_share from 0 to 1.")
        snow = np.zeros(water.shape)
        if temperature is not None:
            water, snow = melted(water, weather_table(temperature, "temperature", shape), melt)
        model = Gr4j(
            Gr4jParameters(production, exchange, routing, time_base, slow_share, slow_days)
        )
        runoff, soil, routed = np.empty((3, *water.shape))
        for days in spans(len(water), VALUES_AT_ONCE // water.shape[1]):
            runoff[days], soil_share, routed_share = model.run(water[days], demand[days])
            np.multiply(soil_share, production, out=soil[days])
            np.multiply(routed_share, routing, out=routed[days])
        return DailyWater(*(table.reshape(shape) for table in (runoff, snow, soil, routed)))


def weather_table(
    values: ArrayLike, name: str, shape: tuple[int, ...] | None = None, dtype: DTypeLike = float
) -> Array:
    """A caller's weather by [day, column]."""
    table = with_gaps(values, name, dtype)
    if table.ndim not in (1, 2) or not table.size or table.shape != (shape or table.shape):
        raise InputError(
            f"Give {name} by [day, basin], like the other weather; it has {table.shape}."
        )
    least = table.min()
    if np.isnan(least):
        raise InputError(f"There are gaps in {name}; fill them, as a gap is never taken for zero.")
    if name == "temperature" and max(-least, table.max()) >= 90:
        raise InputError("Give temperature in °C.")
    if name != "temperature" and least < 0:
        raise InputError(f"Some values of {name} are negative; correct them.")
    return table.reshape(len(table), -1)
