"""What the reader gives, whatever the quantity and the source."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.flows.records import Days, Flows
from ....core.support.arrays import Array, Indices
from ..tables.table import Texts
from .from_table import ColumnUse
from .quantities import Quantity
from .sites import StationSite


@dataclass(frozen=True, eq=False)
class StationSeries:
    """One value in the quantity's standard unit for each station and step, sorted by both.

    Attributes
    ----------
    station, day, value, flags
        Of each row. A peak is dated 1 January of its water year, and flagged with the USGS's codes.
    upper
        For a peak that is known only as a range from `value` up, its top; else NaN.
    unit_is_assumed
        Whether some flows are in m³/s only because nothing says otherwise.
    sites, columns, files
        The stations that the source describes, what its columns were taken for, and the files
        within a folder or an archive that gave values.
    """

    name: str
    quantity: Quantity
    stations: list[str]
    station: Indices
    day: Days
    value: Array
    step: str
    simulated: bool
    flags: Texts
    upper: Array
    unit_is_assumed: bool
    sites: list[StationSite]
    columns: list[ColumnUse]
    files: list[str]

    @property
    def flows(self) -> Flows:
        return Flows(self.stations, self.station, self.day, self.value, self.step, self.simulated)
