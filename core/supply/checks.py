"""Checks on the arguments of the public functions. Each error names the argument at fault."""

from __future__ import annotations

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..flows.records import PERIODS, period_days, step_name
from ..support.arguments import amounts
from ..support.arrays import Array, Indices, Mask, as_floats
from ..support.errors import InputError, counted


def demands(demand: ArrayLike, periods: int) -> Array:
    """Demands by [period, subdivision]."""
    values = as_floats(demand, "demand")
    if values.ndim == 1:
        values = np.tile(values, (periods, 1))
    if values.ndim != 2 or len(values) != periods or not values.size:
        raise InputError(
            f"Give demand by subdivision, or by [period, subdivision] for {periods} periods; its "
            f"shape is {values.shape}."
        )
    _require_volumes(values, "demand")
    return values


def priorities(priority: ArrayLike, subdivisions: int) -> Array:
    values = _by_subdivision(priority, "priority", subdivisions)
    if not np.isfinite(values).all():
        raise InputError("Some values of priority are missing or infinite; give each a rank.")
    return values


def intakes(intake: ArrayLike, subdivisions: int, stations: int) -> Indices:
    values = _by_subdivision(intake, "intake", subdivisions)
    unknown = values[~np.isin(values, np.arange(stations))]
    if len(unknown):
        raise InputError(
            f"The intake {unknown[0]:g} is no station; give whole numbers from 0 to {stations - 1}."
        )
    return values.astype(np.intp)


def well_rates(wells: ArrayLike, periods: int, subdivisions: int) -> Array:
    """Rates by [period, subdivision]."""
    if np.ndim(wells) < 2:
        wells = _by_subdivision(wells, "wells", subdivisions)
    return by_period(wells, "wells", periods, subdivisions)


def period_lengths(
    days: ArrayLike | None, years: int, periods: int, *, may_be_zero: bool = False
) -> Array:
    """Days by [year, period]. By default those of the months or the ten-day periods."""
    if days is None and periods not in PERIODS.values():
        raise InputError(
            f"The flow has {periods} periods a year, which are neither months (12) nor ten-day "
            "periods (36); order it by year and then period, or give days."
        )
    if days is None:
        days = period_days(np.array([1]), step_name(periods), simulated=True)[0]
    values = as_floats(days, "days")
    if values.shape not in ((periods,), (years, periods)):
        raise InputError(
            f"Give days the shape ({periods},) or ({years}, {periods}); it has {values.shape}."
        )
    if not (np.isfinite(values) & (values >= 0 if may_be_zero else values > 0)).all():
        raise InputError("Some values of days are no length; give a number above 0 for each.")
    return np.broadcast_to(values, (years, periods))


def by_station(values: ArrayLike, name: str, stations: int) -> Array:
    """An amount for each station, from one for all or one for each."""
    if np.ndim(values) == 0:
        amounts(**{name: cast(float, values)})
    vector = as_floats(values, name)
    if vector.shape not in ((), (stations,)):
        raise InputError(
            f"Give {name} one value, or one for each of the {counted(stations, 'station')}."
        )
    _require_volumes(vector, name)
    return np.broadcast_to(vector, stations)


def by_period(values: ArrayLike, name: str, periods: int, stations: int) -> Array:
    """An amount by [period, station], from such a table or from what `by_station` takes."""
    table = as_floats(values, name) if np.ndim(values) == 2 else by_station(values, name, stations)
    if table.ndim == 2 and table.shape != (periods, stations):
        raise InputError(f"Give {name} the shape ({periods}, {stations}); it has {table.shape}.")
    _require_volumes(table, name)
    return np.broadcast_to(table, (periods, stations))


def by_step(values: ArrayLike, name: str, years: int, periods: int) -> Array:
    """An amount by [year, period], from one for all, one for each period, or such a table."""
    if np.ndim(values) == 0:
        amounts(**{name: cast(float, values)})
    table = as_floats(values, name)
    if table.shape not in ((), (periods,), (years, periods)):
        raise InputError(f"Give {name} one value, or one for each of the {periods} periods.")
    _require_volumes(table, name)
    return np.broadcast_to(table, (years, periods))


def next_stations(downstream: ArrayLike | None, stations: int) -> Indices:
    values = np.full(stations, -1.0) if downstream is None else as_floats(downstream, "downstream")
    if values.shape != (stations,) or not np.isin(values, np.arange(-1, stations)).all():
        raise InputError(
            f"Give downstream a whole number from -1 to {stations - 1} for each station."
        )
    return values.astype(np.intp)


def return_shares(returned: ArrayLike | None, subdivisions: int) -> Array:
    if returned is None:
        return np.zeros(subdivisions)
    values = _by_subdivision(returned, "returned", subdivisions)
    if not ((values >= 0) & (values <= 1)).all():
        raise InputError(
            "Some values of returned are no share; give a number from 0 to 1 for each."
        )
    return values


def owners(named: ArrayLike | None, stations: int, subdivisions: int) -> Mask:
    values = np.zeros((stations, subdivisions)) if named is None else as_floats(named, "owners")
    if values.shape != (stations, subdivisions) or not np.isin(values, (0, 1)).all():
        raise InputError(f"Give owners as true or false, in the shape {stations, subdivisions}.")
    return values > 0


def low_shares(low_share: ArrayLike, shape: tuple[int, ...]) -> Array:
    values = as_floats(low_share, "low_share")
    if values.shape != shape or (np.abs(values - 0.5) > 0.5).any():
        raise InputError(f"Give low_share from 0 to 1 for each flow, in the shape {shape}.")
    return np.nan_to_num(values, nan=1.0)


def _by_subdivision(values: ArrayLike, name: str, subdivisions: int) -> Array:
    vector = as_floats(values, name)
    if vector.shape != (subdivisions,):
        raise InputError(
            f"Give {name} a value for each of the {counted(subdivisions, 'subdivision')} that "
            f"demand has; its shape is {vector.shape}."
        )
    return vector


def _require_volumes(values: Array, name: str) -> None:
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            f"Some values of {name} are missing, negative or infinite; give zero or more."
        )
