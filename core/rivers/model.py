"""The public entry to a river network's flows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ..floods.frequency import RETURN_PERIODS, checked_periods
from ..floods.peaks import PeakRecord, as_record
from ..floods.regional import Floods
from ..floods.validation import FloodValidation
from ..flows.skill import FlowSkill
from ..flows.timeline import VALUES_AT_ONCE
from ..support import arguments
from ..support.arrays import Array, Indices, Mask, spans, with_gaps
from ..support.batches import in_order
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..terrain.drainage import Drainage, Window, heights_of
from ..terrain.outlets import on_wrong_river, snapped_outlets, usual_snapping_radius
from ..terrain.streams import usual_river_area
from ..ungauged.answers import BasinFlows
from ..ungauged.validation import CrossValidation
from ..weather.runoff import ModelledRunoff
from .fitted import FittedRivers, NetworkGauges, fit_rivers
from .floods import NetworkFloods
from .saved import load_river_model, save_river_model


class RiverModel:
    """The flows at any place on the rivers of a terrain, with 95 % intervals.

    Make one with `fit` or `load`. A place is the (row, column) of a cell, counted from 0. Mean
    flow adds up along the rivers, and the series are those of `UngaugedFlows`.

    Attributes
    ----------
    stations
        The names of the gauges, in the order of `BasinFlows.weights`.
    gauges
        The (row, column) that each gauge was moved to.
    about
        Whatever the caller wants saved with the model, such as where on earth the grid lies. It
        must be fit for JSON.

    Examples
    --------
    A valley of 1 km cells, with three gauges that each yield 10 l/s for a km²:

    >>> row, column = np.indices((40, 5))
    >>> valley = Drainage(500 - row + 20 * abs(column - 2), cell_width=1000, cell_height=1000)
    >>> days = np.arange("2001-01-01", "2003-01-01", dtype="M8[D]")
    >>> flow = np.outer(1 + 0.5 * np.sin(np.arange(730) * 2 * np.pi / 73), [0.5, 1.0, 2.0])
    >>> model = RiverModel.fit(valley, [(9, 2), (19, 2), (39, 2)], flow, days)
    >>> place = model.predict([(29, 2)])
    >>> place.area_km2.tolist(), place.statistics["mean"][0].round(2).tolist()
    ([150.0], [1.5])
    """

    about: dict[str, Any]
    _rivers: FittedRivers
    _validation: CrossValidation | None = None
    _flood_validation: FloodValidation | None = None

    @property
    def stations(self) -> list[str]:
        return list(rivers_of(self).stations)

    @property
    def gauges(self) -> Indices:
        return rivers_of(self).network.places(rivers_of(self).gauge_nodes)

    @classmethod
    def fit(
        cls,
        drainage: Drainage,
        gauges: ArrayLike,
        flow: ArrayLike | None,
        dates: ArrayLike | None,
        *,
        stations: Sequence[str] | None = None,
        area_km2: ArrayLike | None = None,
        snap_m: float | None = None,
        river_km2: float | None = None,
        precipitation: ArrayLike | None = None,
        pet: ArrayLike | None = None,
        elevation: ArrayLike | None = None,
        lakes: ArrayLike | None = None,
        covariates: Sequence[ArrayLike] = (),
        regulated: ArrayLike | None = None,
        runoff: ModelledRunoff | None = None,
        runoff_columns: ArrayLike | None = None,
        peaks: Mapping[str, tuple[ArrayLike, PeakRecord | ArrayLike]] | None = None,
        progress: Progress = silent,
    ) -> RiverModel:
        """Fit the model to the gauges of a terrain.

        Parameters
        ----------
        drainage
            The terrain.
        gauges
            The (row, column) of each gauge.
        flow
            Daily, ten-day or monthly means in m³/s by [date, gauge], with NaN for a gap.
        dates
            The day of each row, or any day of its month or ten-day period.
        stations
            The gauges' names. By default they are numbered from 1.
        area_km2
            The gauges' published areas, or NaN. Each gauge moves to the cell that matches best.
        snap_m
            How far a gauge may move to reach its river. By default five cells.
        river_km2
            The area at which a river starts. By default one that gives some thousands of reaches.
        precipitation, pet
            Maps in mm a year that cover the terrain, by [row, column] in cells of any size.
        elevation, lakes, covariates
            Maps likewise: of metres, by default the DEM's; of the share of each cell that is lake;
            and of whatever else shapes the flows. A place leans on gauges that are like it.
        regulated
            True for a gauge below a dam or a diversion, as for `UngaugedFlows`.
        runoff, runoff_columns
            A first guess, as for `UngaugedFlows`, and a map of the column that each cell has. With
            them there may be no gauges, and flow and dates None.
        peaks
            For `floods`: by name, the (row, column) and the annual peaks of gauges that have some.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The fitted model.
        """
        if not isinstance(drainage, Drainage):
            raise InputError("Give the terrain as a Drainage, made from a DEM or from directions.")
        area, sizes = drainage.upstream_area(), (drainage._widths, drainage._heights)
        cells, stated = _places(gauges, area_km2, area.shape)
        names = [str(name) for name in (range(1, len(cells) + 1) if stations is None else stations)]
        if len(set(names)) != len(cells) or len(names) != len(cells):
            raise InputError(f"Give stations a different name for each of the {len(cells)} gauges.")
        cell_km2 = float(np.mean(sizes[0] * sizes[1])) / 1e6
        river_km2 = usual_river_area(area, cell_km2) if river_km2 is None else river_km2
        arguments.amounts(river_km2=river_km2)
        radius, river_cells = _radius(snap_m, *sizes), int(river_km2 / cell_km2)
        found = snapped_outlets(area, cells[:, ::-1] + 0.5, *sizes, radius, stated, river_cells)
        if None in found:
            raise InputError(f"The gauge {names[found.index(None)]} lies in a gap of the terrain.")
        peak_cells, unknown = _places(
            np.array([place for place, _ in (peaks or {}).values()]), None, area.shape
        )
        at_peaks = snapped_outlets(
            area, peak_cells[:, ::-1] + 0.5, *sizes, radius, unknown, river_cells
        )
        if None in at_peaks:
            raise InputError("A gauge with peaks lies in a gap of the terrain; move it.")
        marked = arguments.flags(regulated, "regulated", len(cells))
        placed = NetworkGauges(
            names,
            np.array(found, np.intp).reshape(-1, 2),
            stated,
            flow,
            dates,
            marked,
            np.array(at_peaks, np.intp).reshape(-1, 2),
        )
        _refuse_wrong_rivers(area[tuple(placed.outlets.T)], stated, names)
        if precipitation is None and pet is not None:
            raise InputError("PET says nothing without precipitation; give both, or neither.")
        maps = [
            _map(precipitation, "precipitation", least=0),
            _map(pet, "pet", least=0),
            heights_of(drainage) if elevation is None else _map(elevation, "elevation"),
            _map(lakes, "lakes", least=0),
            *(_map(values, "covariates") for values in covariates),
        ]
        model = cls()
        model.about = {}
        model._rivers, model._validation = fit_rivers(
            drainage, placed, river_km2, maps, _mapped(runoff, runoff_columns), progress
        )
        if peaks:
            rivers, records = (
                model._rivers,
                {str(name): as_record(own) for name, (_, own) in peaks.items()},
            )
            nodes = rivers.network.labels[tuple(placed.peak_outlets.T)].astype(np.intp)
            floods, model._flood_validation = NetworkFloods.fit(
                rivers.network, rivers.land, nodes, records, part(progress, 1, 1)
            )
            model._rivers = replace(rivers, floods=floods)
        return model

    def predict(
        self,
        places: ArrayLike,
        *,
        area_km2: ArrayLike | None = None,
        snap_m: float | None = None,
        series: bool = True,
    ) -> BasinFlows:
        """Estimate the flows at some places. With thousands, ask for a few hundred at a time.

        Parameters
        ----------
        places
            The (row, column) of each. A place beside a river moves to the nearest one.
        area_km2, snap_m
            As for `fit`.
        series
            False gives only the statistics, and no dates.

        Returns
        -------
        The series, the statistics, and the gauges that each place leans on.
        """
        return rivers_of(self).flows(self._nodes(places, area_km2, snap_m), with_series=series)

    def floods(
        self,
        places: ArrayLike,
        return_periods: ArrayLike = RETURN_PERIODS,
        *,
        area_km2: ArrayLike | None = None,
        snap_m: float | None = None,
    ) -> Floods:
        """Estimate the design floods at some places, as `UngaugedFloods` does.

        Parameters
        ----------
        places, area_km2, snap_m
            As for `predict`.
        return_periods
            In years, each above 1.

        Returns
        -------
        The floods of the observed climate. Their gauges are in the order of `peaks`.
        """
        rivers = rivers_of(self)
        if rivers.floods is None:
            raise InputError("The model has no floods; fit it with peaks.")
        nodes = self._nodes(places, area_km2, snap_m)
        return rivers.floods.at(rivers.network, rivers.land, nodes, checked_periods(return_periods))

    def basin(self, place: ArrayLike) -> tuple[Window, Mask]:
        """The land that drains to a place, as `Drainage.basins` gives it.

        Parameters
        ----------
        place
            A (row, column) on or beside a river.
        """
        nodes = self._nodes(place, None, None)
        if len(nodes) != 1:
            raise InputError(f"Give one place, and not {len(nodes)}.")
        return rivers_of(self).network.basin(int(nodes[0]))

    def leave_one_out(self) -> FlowSkill:
        """The scores of each gauge, estimated without its own record."""
        return rivers_of(self).validated.skill

    def save(self, file: IO[bytes]) -> None:
        """Write the model as a `.basinwise` file, which every later release opens.

        Parameters
        ----------
        file
            A file that is open for writing bytes.
        """
        save_river_model(arguments.binary_file(file, "wb"), rivers_of(self), self.about)

    @classmethod
    def load(cls, file: IO[bytes]) -> RiverModel:
        """Read a model that `save` or the algorithm `riverflows` wrote.

        Parameters
        ----------
        file
            A file that is open for reading bytes.
        """
        model = cls()
        model._rivers, model.about = load_river_model(arguments.binary_file(file, "rb"))
        return model

    def _nodes(
        self, places: ArrayLike, area_km2: ArrayLike | None, snap_m: float | None
    ) -> Indices:
        network, area = rivers_of(self).network, rivers_of(self).land.area
        cells, stated = _places(places, area_km2, network.labels.shape)
        radius = _radius(snap_m, network.widths, network.heights)
        nodes = network.labels[cells[:, 0], cells[:, 1]].astype(np.intp)
        is_on_river = (nodes >= 0) & (network.places(nodes) == cells).all(axis=1)
        for place in np.flatnonzero(~is_on_river | (stated > 0)):
            nodes[place] = network.snapped(area, cells[place, ::-1] + 0.5, radius, stated[place])
            if nodes[place] < 0:
                raise InputError(
                    f"No river lies within {radius:,.0f} m of {tuple(cells[place].tolist())}; "
                    "move the place, or raise snap_m."
                )
        _refuse_wrong_rivers(area[nodes], stated, cells.tolist())
        return nodes


def rivers_of(model: RiverModel) -> FittedRivers:
    """What a map or a report needs of a model."""
    if not hasattr(model, "_rivers"):
        raise InputError("The model is empty; make one with RiverModel.fit or RiverModel.load.")
    return model._rivers


def validation_of(model: RiverModel) -> CrossValidation:
    if model._validation is None:
        raise InputError("Only a model that was just fitted has its scores; fit it again.")
    return model._validation


def flood_validation_of(model: RiverModel) -> FloodValidation | None:
    """Only a model that was just fitted to peaks has one."""
    return model._flood_validation


def in_batches(
    model: RiverModel,
    nodes: Indices,
    *,
    series: bool,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Iterator[BasinFlows]:
    """The flows of many nodes, so few at a time that memory does not grow with their number."""
    rivers = rivers_of(model)
    batches = spans(len(nodes), VALUES_AT_ONCE // len(rivers.regional.timeline))
    places = [rivers.network.places(nodes[batch]) for batch in batches]
    return in_order(partial(RiverModel.predict, series=series), model, places, executor, progress)


def _places(
    places: ArrayLike, area_km2: ArrayLike | None, shape: tuple[int, ...]
) -> tuple[Indices, Array]:
    """A caller's cells, and their stated areas or NaN."""
    cells = arguments.as_floats(places, "the places")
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


def _refuse_wrong_rivers(drawn_km2: Array, stated_km2: Array, names: Sequence[object]) -> None:
    is_wrong = on_wrong_river(drawn_km2, stated_km2)
    if is_wrong.any():
        first = int(is_wrong.argmax())
        raise InputError(
            f"The river at {names[first]} drains {drawn_km2[first]:,.4g} km², and not the stated "
            f"{stated_km2[first]:,.4g}; check the place and the unit, or raise snap_m."
        )


def _radius(snap_m: float | None, widths: Array, heights: Array) -> float:
    if snap_m is None:
        return usual_snapping_radius(float(np.mean(widths * heights)) / 1e6)
    arguments.amounts(snap_m=snap_m)
    return snap_m


def _mapped(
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
    return replace(runoff, runoff_mm=table), grid.astype(np.intp)


def _map(values: ArrayLike | None, name: str, least: float = -np.inf) -> Array | None:
    if values is None:
        return None
    grid = with_gaps(values, name)
    if grid.ndim != 2 or not grid.size:
        raise InputError(f"Give {name} as a map by [row, column]; its shape is {grid.shape}.")
    if not (grid >= least).any():
        raise InputError(f"The map of {name} has no usable value; check it.")
    return np.where(grid >= least, grid, np.nan)
