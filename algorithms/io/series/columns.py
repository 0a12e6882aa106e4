"""What each column of a flow table is: its role, and for values their quantity and unit."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from ....core import InputError
from ..log import listed
from ..settings import Setting
from ..tables.dates import is_date
from ..tables.table import Column, Table
from ..tables.units import Unit, unit_in, unit_named
from ..tables.values import holds_numbers
from . import vocabulary as words
from .formats import UNKNOWN, Format, format_of, outline_of

_RATES = ("flow", "specific")
_RIVERS_TOO = ("Ay", "An", "Mo", "Mon", "Mese", "Ora", "Tag")  # In some language, each is a time.


@dataclass(frozen=True, eq=False)
class Described:
    """A column, with what its name and the cells under the name say of it."""

    column: Column
    role: str
    quantity: str
    statistic: str
    unit: Unit | None

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def is_flow(self) -> bool:
        """Whether the name or the unit says that the column holds flow, and no extreme of it."""
        by_unit = not self.quantity and self.unit is not None and self.unit.kind in _RATES
        return (self.quantity == "flow" or by_unit) and self.statistic in ("", "mean")

    @property
    def other_content(self) -> str:
        """What the column holds if that is surely no flow, for a message."""
        if self.quantity not in ("", "flow"):
            return self.quantity
        if not self.quantity and self.unit is not None and self.unit.kind == "other":
            return f"values in {self.unit.name}"
        return other_than_mean(self.statistic)


def other_than_mean(statistic: str) -> str:
    """What a message calls a statistic that is no mean; empty for a mean or for none."""
    return {"": "", "mean": "", "other": "a statistic"}.get(statistic, f"the {statistic}")


class FlowColumns:
    """A table, its format, and the description of each of its columns."""

    def __init__(self, table: Table) -> None:
        _move_notes_above(table)
        self.table, self.outline = table, outline_of(table)
        self.format: Format = format_of(self.outline)
        for column in table.columns:
            column.name = self.format.renamed.get(column.name, column.name)
        self.all = [_described(column) for column in table.columns]
        self._by_roles: dict[tuple[str, ...], list[Column]] = {}
        first = self.all[0]
        if first.role == "station" and not self.having("date") and _has_plain_dates(first.column):
            self.all[0] = replace(
                first, role="date"
            )  # "Station" names its row, and not its column.
        if not table.has_header and (self.format is UNKNOWN or not self.format.renamed):
            self.all = _guessed(table)
        self._by_roles.clear()
        self._by_column = {described.column: described for described in self.all}

    def having(self, *roles: str) -> list[Column]:
        if roles not in self._by_roles:  # Thousands of columns may each ask.
            self._by_roles[roles] = [d.column for d in self.all if d.role in roles]
        return list(self._by_roles[roles])

    @cached_property
    def texts(self) -> list[Column]:
        """The columns of words whose names say nothing."""
        return [column for column in self.having("") if not holds_numbers(column)]

    def chosen(self, asked: Setting, role: str = "") -> Column | None:
        """The column that the user named, else the first with the role."""
        if not asked.value:
            return next(iter(self.having(role)), None) if role else None
        column = self.table.find(asked.value)
        if column is None:
            raise InputError(
                f"'{self.table.name}' has no column '{asked.value}'; choose one of "
                f"{self.names(20)} as {asked.name}."
            )
        return column

    def description(self, column: Column) -> Described:
        return self._by_column[column]

    def names(self, most: int = 12) -> str:
        return listed([column.name[:30] for column in self.table.columns], most)


def _move_notes_above(table: Table) -> None:
    """Cells such as "Station: 12" that end the header, over no values, are a preamble."""
    empty = list(takewhile(lambda column: not column.sample(1), table.columns[:1:-1]))
    if table.rows and any(": " in column.name for column in empty):
        table.above += [column.name for column in reversed(empty)]
        del table.columns[-len(empty) :]


def _described(column: Column) -> Described:
    beneath = [cell for cell in column.beneath if not re.fullmatch(r"\d+[sdn]", cell)]
    texts = [text for text in (column.name, *beneath) if "/" not in text or not unit_named(text)]
    role = words.role_of(column.name or " ".join(beneath[-1:]))
    if role == "station" and column.name.casefold() == "pegel" and has_decimals(column):
        return Described(column, "", "stage", "", None)  # The German word means both.
    if column.name in _RIVERS_TOO and has_decimals(column):
        role = ""
    if role == "parameter" and all(map(words.names_only_a_step, column.sample())):
        role = "other"
    units = [unit_in(column.name), *(unit_named(cell) or unit_in(cell) for cell in beneath)]
    if re.search(r"(?:discharge|streamflow)_spec", column.name):  # As the CAMELS sets call it.
        units.append(unit_named("mm/day"))
    unit = next(filter(None, units), None)
    if not any(units) and len(column.name) > 2:
        unit = unit_named(column.name) if "/" in column.name or column.name.islower() else None
    return Described(
        column,
        role,
        next(filter(None, map(words.quantity_of, texts)), ""),
        next(filter(None, map(words.statistic_of, texts)), ""),
        unit,
    )


def _has_plain_dates(column: Column) -> bool:
    cells = column.sample(20)
    return (
        sum(len(cell) > 9 and not cell.isdigit() and is_date(cell) for cell in cells)
        > len(cells) / 2
    )


def has_decimals(column: Column) -> bool:
    return any(re.fullmatch(r"-?\d+[.,]\d+", text) for text in column.sample())


def _guessed(table: Table) -> list[Described]:
    """The roles of unnamed columns, from their cells: station, time, values and flags, in order."""
    samples = [column.sample() for column in table.columns]

    def within(place: int, lowest: int, highest: int) -> bool:
        cells = samples[place] if place < len(samples) else []
        fitting = sum(cell.isdecimal() and lowest <= int(cell) <= highest for cell in cells)
        return fitting > 0.8 * len(cells)

    roles: list[str] = []
    for place, cells in enumerate(samples):
        previous, has_time = roles[-1:], bool({"date", "year"} & set(roles))
        if not has_time and sum(map(is_date, cells)) > len(cells) / 2:
            roles.append("date")
        elif not has_time and within(place, 1700, 2200) and within(place + 1, 1, 12):
            roles.append("year")
        elif not has_time:
            roles.append("other" if roles else "station")
        elif previous == ["year"]:
            roles.append("month")
        elif previous == ["month"] and within(place, 1, 31) and place + 1 < len(samples):
            roles.append("day")
        elif cells and all(":" in cell and cell[0] in "-0123456789" for cell in cells):
            roles.append("time")
        else:
            roles.append("value" if cells and holds_numbers(table.columns[place]) else "flag")
    return [Described(column, role, "", "", None) for column, role in zip(table.columns, roles)]
