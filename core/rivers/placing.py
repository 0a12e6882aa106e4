"""Checks the places and the maps that a caller gives, and finds each gauge's river."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Union

import numpy as np
from numpy.typing import ArrayLike

from ..floods.peaks import PeakRecord, as_record
from ..flows.oddities import impossible_runoff
from ..support import arguments
from ..support.arrays import Array, Indices, Mask, as_floats, with_gaps
from ..support.errors import InputError
from ..terrain.drainage import Drainage
from ..terrain.outlets import Snapping, on_wrong_river, usual_river_area, usual_snapping_radius
from ..weather.runoff import ModelledRunoff
from .fitted import NetworkGauges
from .influences import Influence
from .works import refuse_repeated

_NEIGHBOURS, _FEWEST_GAUGES = 9, 3

_WETTER, _DRIER = 2.0, 4.0
"""How many times its neighbours' yield, or how many times less, a gauge may have where it lies.

Water is diverted away more often than in. Set on the Swiss Rhine and Lake Erie.
"""

_SPREADS = 3.0
"""Where neighbours differ widely, as in dry country, a gauge may differ by this many times more."""

_FLOOD_EXPONENT = 0.8
"""Floods grow with about this power of the area."""

Peaks = Mapping[str, tuple[ArrayLike, Union[PeakRecord, ArrayLike]]]


@dataclass(frozen=True, eq=False)
class PlacedGauges:
    """Gauges on a grid: each one's fractional (column, row), its (row, column) so far, and
    whether that is settled, as it is by a stated area."""

    snapping: Snapping
    positions: Array
    cells: Indices
    is_settled: Mask

    def only(self, rows: Indices) -> PlacedGauges:
        return PlacedGauges(
            self.snapping, self.positions[rows], self.cells[rows], self.is_settled[rows]
        )

    def by_mean_flow(self, flow: Array, regulated: Mask) -> Indices:
        """The cells that fit the m³/s by [date, gauge]."""
        count = np.isfinite(flow).sum(axis=0)
        mean = np.nansum(flow, axis=0) / np.maximum(count, 1)
        cells = self.cells.copy()
        for gauge in np.flatnonzero(~self.is_settled):
            near = self.snapping.around(self.positions[gauge])
            could_yield = np.isnan(impossible_runoff(mean[gauge], near.km2, count[gauge]))
            if (could_yield & near.is_channel).any():
                cells[gauge] = near.cells[near.nearest(could_yield & near.is_channel)]
        return replace(self, cells=cells)._like_neighbours(mean, regulated)

    def by_floods(self, peaks: Sequence[PeakRecord]) -> Indices:
        """The cells that fit each gauge's median flood."""
        median = np.array([np.median(own.gauged) if len(own.gauged) else 0.0 for own in peaks])
        regulated = np.array([own.regulated for own in peaks], dtype=bool)
        return self._like_neighbours(median ** (1 / _FLOOD_EXPONENT), regulated)

    def _like_neighbours(self, size: Array, regulated: Mask) -> Indices:
        """Moves a gauge whose `size` for each km² is far from its neighbours' to where it fits."""
        cells, known = self.cells.copy(), np.flatnonzero(size > 0)
        if len(known) < _FEWEST_GAUGES:
            return cells
        yields = np.log(size[known] / self.snapping.area[tuple(cells[known].T)])
        for gauge, own in zip(known, yields):
            if self.is_settled[gauge]:
                continue
            distance = np.hypot(*(self.positions[known] - self.positions[gauge]).T)
            around = yields[np.argsort(distance, kind="stable")[:_NEIGHBOURS]]
            usual = np.median(around)
            scatter = _SPREADS * np.median(np.abs(around - usual))
            wetter = max(np.log(_WETTER), scatter)
            drier = np.inf if regulated[gauge] else max(np.log(_DRIER), scatter)
            if -drier <= own - usual <= wetter:
                continue
            near = self.snapping.around(self.positions[gauge])
            excess = np.abs(np.log(size[gauge] / near.km2) - usual)
            # Only a cell that fits well will do, or a wet gauge would creep down its own river.
            fits = near.is_channel & (excess < min(wetter, abs(own - usual) / 2))
            if own < usual:  # A diversion explains much, so only each e-fold more buys a cell.
                so_far = near.distance[(near.cells == cells[gauge]).all(axis=1)].sum()
                fits &= near.distance <= max(so_far, usual - own - drier)
            if fits.any():
                cells[gauge] = near.cells[near.nearest(fits)]
        return cells


def placed_gauges(
    drainage: Drainage,
    gauges: ArrayLike,
    flow: ArrayLike | None,
    dates: ArrayLike | None,
    *,
    stations: Sequence[str] | None,
    area_km2: ArrayLike | None,
    snap_m: float | None,
    river_km2: float | None,
    regulated: ArrayLike | None,
    peaks: Peaks,
    influences: Sequence[Influence],
) -> tuple[NetworkGauges, float]:
    """The gauges of `RiverModel.fit` on their rivers, and the area at which a river starts."""
    area, sizes = drainage.upstream_area(), (drainage._widths, drainage._heights)
    cells, stated = checked_places(gauges, area_km2, area.shape)
    names = [str(name) for name in (range(1, len(cells) + 1) if stations is None else stations)]
    if len(set(names)) != len(cells) or len(names) != len(cells):
        raise InputError(f"Give stations a different name for each of the {len(cells)} gauges.")
    cell_km2 = float(np.mean(sizes[0] * sizes[1])) / 1e6
    river_km2 = usual_river_area(area, cell_km2) if river_km2 is None else river_km2
    arguments.amounts(river_km2=river_km2)
    snapping = Snapping(area, *sizes, snapping_radius(snap_m, *sizes), river_km2)
    marked = arguments.verdicts(regulated, "regulated", len(cells))
    at_gauges = _on_channels(snapping, cells, stated, [f"gauge {name}" for name in names])
    outlets = at_gauges.cells
    if flow is not None and np.shape(table := with_gaps(flow, "flow"))[1:] == (len(cells),):
        outlets = at_gauges.by_mean_flow(table, marked == 1)
    peak_outlets = _placed_peaks(snapping, peaks, cells, outlets)
    works = _placed_works(snapping, influences)
    placed = NetworkGauges(names, outlets, stated, flow, dates, marked, peak_outlets, works)
    refuse_wrong_rivers(area[tuple(placed.outlets.T)], stated, names)
    return placed, river_km2


def _on_channels(
    snapping: Snapping, cells: Indices, stated_km2: Array, names: Sequence[object]
) -> PlacedGauges:
    positions = cells[:, ::-1] + 0.5
    outlets = snapping.outlets(positions, stated_km2)
    if (is_lost := outlets[:, 0] < 0).any():
        raise InputError(
            f"The {names[int(is_lost.argmax())]} lies in a gap of the terrain; move it."
        )
    return PlacedGauges(snapping, positions, outlets, stated_km2 > 0)


def _placed_works(snapping: Snapping, influences: Sequence[Influence]) -> list[Influence]:
    refuse_repeated(influences)
    cells, stated = checked_places(*places_of(influences), snapping.area.shape)
    names = [f"influence '{own.id}'" for own in influences]
    cells = _on_channels(snapping, cells, stated, names).cells
    refuse_wrong_rivers(snapping.area[tuple(cells.T)], stated, names)
    return moved_to(influences, cells)


def places_of(influences: Sequence[Influence]) -> tuple[Array, Array]:
    """Their cells, and their stated km² or NaN."""
    places, km2 = [own.place for own in influences], [own.area_km2 for own in influences]
    return np.array(places, float), np.array(km2, float)


def moved_to(influences: Sequence[Influence], cells: Indices) -> list[Influence]:
    return [replace(own, place=tuple(cell)) for own, cell in zip(influences, cells)]


def _placed_peaks(snapping: Snapping, peaks: Peaks, gauges: Indices, outlets: Indices) -> Indices:
    """The cell of each record of peaks. One at the place of a gauge goes where that gauge went."""
    places = np.array([place for place, _ in peaks.values()])
    cells, unknown = checked_places(places, None, snapping.area.shape)
    at_peaks = _on_channels(snapping, cells, unknown, [f"gauge {name}" for name in peaks])
    own, gauge = np.nonzero((cells[:, None] == gauges).all(axis=2))
    at_peaks.cells[own], at_peaks.is_settled[own] = outlets[gauge], True
    return at_peaks.by_floods([as_record(record) for _, record in peaks.values()])


def checked_places(
    places: ArrayLike, area_km2: ArrayLike | None, shape: tuple[int, ...]
) -> tuple[Indices, Array]:
    """A caller's cells, and their stated areas or NaN."""
    cells = as_floats(places, "the places")
    cells = np.atleast_2d(cells) if cells.size else np.empty((0, 2))
    if cells.ndim != 2 or cells.shape[1] != 2 or not ((cells >= 0) & (cells < shape)).all():
        raise InputError(
            f"Give each place as the (row, column) of a cell, in a grid of {shape[0]} rows and "
            f"{shape[1]} columns."
        )
    stated = np.full(len(cells), np.nan) if area_km2 is None else with_gaps(area_km2, "areas")
    stated = np.atleast_1d(stated)
    if stated.shape != (len(cells),) or (stated <= 0).any():
        raise InputError("Give area_km2 a value above zero for each place, or NaN.")
    return cells.astype(np.intp), stated


def refuse_wrong_rivers(drawn_km2: Array, stated_km2: Array, names: Sequence[object]) -> None:
    is_wrong = on_wrong_river(drawn_km2, stated_km2)
    if is_wrong.any():
        first = int(is_wrong.argmax())
        raise InputError(
            f"The river at {names[first]} drains {drawn_km2[first]:,.4g} km², and not the stated "
            f"{stated_km2[first]:,.4g}; check the place and the unit, or raise snap_m."
        )


def snapping_radius(snap_m: float | None, widths: Array, heights: Array) -> float:
    if snap_m is None:
        return usual_snapping_radius(float(np.mean(widths * heights)) / 1e6)
    arguments.amounts(snap_m=snap_m)
    return snap_m


def mapped_runoff(
    runoff: ModelledRunoff | None, columns: ArrayLike | None
) -> tuple[ModelledRunoff, Indices] | None:
    if runoff is None:
        return None
    table = np.reshape(runoff.runoff_mm, (len(runoff.dates), -1))
    grid = np.zeros((1, 1)) if columns is None and table.shape[1] == 1 else np.asarray(columns)
    if grid.ndim != 2 or not np.isin(grid, np.arange(table.shape[1])).all():
        raise InputError(
            f"Give runoff_columns as a map of whole numbers from 0 to {table.shape[1] - 1}."
        )
    weather = runoff.weather
    if weather and (len(weather.dates), len(weather.place)) != table.shape:
        weather = None  # The caller has put other runoff in the place of this weather's.
    return replace(runoff, runoff_mm=table, weather=weather), grid.astype(np.intp)


def checked_map(values: ArrayLike | None, name: str, least: float = -np.inf) -> Array | None:
    if values is None:
        return None
    grid = with_gaps(values, name)
    if grid.ndim != 2 or not grid.size:
        raise InputError(f"Give {name} as a map by [row, column]; its shape is {grid.shape}.")
    if not (grid >= least).any():
        raise InputError(f"The map of {name} has no usable value; check it.")
    return np.where(grid >= least, grid, np.nan)
