"""The public entry to a river network's flows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ..floods.frequency import RETURN_PERIODS, checked_periods
from ..floods.peaks import PeakRecord, as_record
from ..floods.regional import Floods
from ..floods.validation import FloodValidation
from ..flows.skill import FlowSkill
from ..support import arguments
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from ..terrain.drainage import Drainage, Window
from ..ungauged.answers import BasinFlows
from ..ungauged.validation import CrossValidation
from ..weather.runoff import ModelledRunoff
from .fitted import FittedRivers, fit_rivers, with_floods
from .influences import Influence
from .placing import (
    checked_map,
    checked_places,
    mapped_runoff,
    moved_to,
    placed_gauges,
    places_of,
    refuse_wrong_rivers,
    snapping_radius,
)
from .saved import load_river_model, save_river_model
from .works import refuse_repeated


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
    rivers: FittedRivers
    # A file keeps only the scores, so a model that was loaded lacks these two.
    validation: CrossValidation
    flood_validation: FloodValidation | None

    @property
    def stations(self) -> list[str]:
        self._refuse_if_empty()
        return list(self.rivers.stations)

    @property
    def gauges(self) -> Indices:
        self._refuse_if_empty()
        return self.rivers.network.places(self.rivers.gauge_nodes)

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
        daily_maxima: bool = True,
        influences: Sequence[Influence] = (),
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
            Without one it stays on its channel, unless its flows are those of a river nearby.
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
            True below a dam or a diversion, False if natural, or NaN, as for `UngaugedFlows`.
        runoff, runoff_columns
            A first guess, as for `UngaugedFlows`, and a map of the column that each cell has. With
            them there may be no gauges, and flow and dates None.
        peaks
            For `floods`: by name, the (row, column) and the annual peaks of gauges that have some.
        daily_maxima
            Whether each year's highest daily flow, raised to a peak, counts where there is no
            peak. At a gauge with peaks, that needs their years, in a `PeakRecord`.
        influences
            Dams, abstractions and discharges. The gauges are naturalised, and the flows are those
            that this year's works leave.
        progress
            Called with the share of the work that is done. It raises to cancel.

        Returns
        -------
        The fitted model.
        """
        if not isinstance(drainage, Drainage):
            raise InputError("Give the terrain as a Drainage, made from a DEM or from directions.")
        placed, river_km2 = placed_gauges(
            drainage,
            gauges,
            flow,
            dates,
            stations=stations,
            area_km2=area_km2,
            snap_m=snap_m,
            river_km2=river_km2,
            regulated=regulated,
            peaks=peaks or {},
            influences=influences,
        )
        if precipitation is None and pet is not None:
            raise InputError("PET says nothing without precipitation; give both, or neither.")
        maps = [
            checked_map(precipitation, "precipitation", least=0),
            checked_map(pet, "pet", least=0),
            drainage.filled_dem if elevation is None else checked_map(elevation, "elevation"),
            checked_map(lakes, "lakes", least=0),
            *(checked_map(values, "covariates") for values in covariates),
        ]
        model = cls()
        model.about = {}
        rivers, model.validation = fit_rivers(
            drainage, placed, river_km2, maps, mapped_runoff(runoff, runoff_columns), progress
        )
        records = {str(name): as_record(own) for name, (_, own) in (peaks or {}).items()}
        model.rivers, model.flood_validation = with_floods(
            rivers, placed, records, daily_maxima, part(progress, 1, 1)
        )
        return model

    def predict(
        self,
        places: ArrayLike,
        *,
        area_km2: ArrayLike | None = None,
        snap_m: float | None = None,
        series: bool = True,
        natural: bool = False,
        proposed: Sequence[Influence] = (),
    ) -> BasinFlows:
        """Estimate the flows at some places. With thousands, ask for a few hundred at a time.

        Parameters
        ----------
        places
            The (row, column) of each. A place beside a river moves to the nearest one.
        area_km2, snap_m
            As for `fit`. If the grid misses an area by over 10 %, the flows are for that area.
        series
            False gives only the statistics, and no dates.
        natural
            True gives the flows without any influence.
        proposed
            Further influences, which move to their rivers as the places do. They need no new fit.

        Returns
        -------
        The series, the statistics, and the gauges that each place leans on.
        """
        nodes, stated_km2 = self._located(places, area_km2, snap_m)
        refuse_repeated(proposed)
        rivers = self.rivers
        if proposed:
            cells = rivers.network.places(self._located(*places_of(proposed), snap_m)[0])
            rivers = rivers.with_proposed(moved_to(proposed, cells))
        return rivers.flows(nodes, stated_km2, with_series=series, natural=natural)

    def floods(
        self,
        places: ArrayLike,
        return_periods: ArrayLike = RETURN_PERIODS,
        *,
        area_km2: ArrayLike | None = None,
        snap_m: float | None = None,
    ) -> Floods:
        """Estimate the design floods at some places, as `UngaugedFloods` does.

        Four years of runoff `from_weather` give them a first guess, and then no gauge is needed.

        Parameters
        ----------
        places, area_km2, snap_m
            As for `predict`.
        return_periods
            In years, each above 1.

        Returns
        -------
        The floods of the observed climate. Their gauges are those of `peaks`, and then the others
        that have floods.
        """
        nodes, stated_km2 = self._located(places, area_km2, snap_m)
        return self.rivers.floods_at(nodes, checked_periods(return_periods), stated_km2)

    def basin(self, place: ArrayLike) -> tuple[Window, Mask]:
        """The land that drains to a place, as `Drainage.basins` gives it.

        Parameters
        ----------
        place
            A (row, column) on or beside a river.
        """
        nodes, _ = self._located(place, None, None)
        if len(nodes) != 1:
            raise InputError(f"Give one place, and not {len(nodes)}.")
        return self.rivers.network.basin(int(nodes[0]))

    def leave_one_out(self) -> FlowSkill:
        """The scores of each gauge, estimated without its own record."""
        self._refuse_if_empty()
        return self.rivers.regional.skill

    def save(self, file: IO[bytes]) -> None:
        """Write the model as a `.basinwise` file, which every later release opens.

        Parameters
        ----------
        file
            A file that is open for writing bytes.
        """
        self._refuse_if_empty()
        save_river_model(arguments.binary_file(file, "wb"), self.rivers, self.about)

    @classmethod
    def load(cls, file: IO[bytes]) -> RiverModel:
        """Read a model that `save` or the algorithm `riverflows` wrote.

        Parameters
        ----------
        file
            A file that is open for reading bytes.
        """
        model = cls()
        model.rivers, model.about = load_river_model(arguments.binary_file(file, "rb"))
        return model

    def _refuse_if_empty(self) -> None:
        if not hasattr(self, "rivers"):
            raise InputError("The model is empty; make one with RiverModel.fit or RiverModel.load.")

    def _located(
        self, places: ArrayLike, area_km2: ArrayLike | None, snap_m: float | None
    ) -> tuple[Indices, Array]:
        """Each place's node, and its stated km² or NaN."""
        self._refuse_if_empty()
        network, area = self.rivers.network, self.rivers.land.area
        cells, stated = checked_places(places, area_km2, network.labels.shape)
        radius = snapping_radius(snap_m, network.widths, network.heights)
        nodes = network.labels[cells[:, 0], cells[:, 1]].astype(np.intp)
        is_on_river = (nodes >= 0) & (network.places(nodes) == cells).all(axis=1)
        for place in np.flatnonzero(~is_on_river | (stated > 0)):
            position = cells[place, ::-1] + 0.5
            if np.isnan(stated[place]) and network.is_on_brook(position):
                raise InputError(
                    f"The stream at {tuple(cells[place].tolist())} is smaller than the model's "
                    "rivers; fit it with a smaller river_km2, or move the place onto a river."
                )
            nodes[place] = network.snapped(area, position, radius, stated[place])
            if nodes[place] < 0:
                raise InputError(
                    f"No river lies within {radius:,.0f} m of {tuple(cells[place].tolist())}; "
                    "move the place, or raise snap_m."
                )
        refuse_wrong_rivers(area[nodes], stated, cells.tolist())
        return nodes, stated
