"""What each column of a table is: its role, and for values their content and unit."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from ....core import InputError
from ....core.flows.records import Days, month_length
from ..headings import unit_in, unit_line, units_stated
from ..log import listed
from ..settings import Setting, TableOptions
from ..tables.dates import is_date
from ..tables.table import Column, Table
from ..tables.values import holds_numbers
from ..units import Unit, unit_named
from . import vocabulary as words
from .header import quantities_in
from .products import outline_of, product_of
from .quantities import Quantity

_RIVERS_TOO = ("Ay", "An", "Mo", "Mon", "Mese", "Ora", "Tag")  # In some language, each is a time.
_COORDINATE = re.compile(r"-?\d{1,3}[.,]\d{4,}|\d{6,7}(?:[.,]\d+)?")
_ENOUGH_ROWS = 8
"""Fewer values than this may count 1, 2, 3 by chance."""


class NoValues(InputError):
    """A table that holds something other than the quantity. Another of its file may hold that."""


@dataclass(frozen=True, eq=False)
class Described:
    """A column, with what its name and the cells under the name say of it.

    `name` is the column's own, or what that means in a known product. `content` is a noun such as
    "flow" or "rain", or empty.
    """

    column: Column
    name: str
    wanted: Quantity
    role: str
    content: str = ""
    statistic: str = ""
    unit: Unit | None = None

    @property
    def is_wanted(self) -> bool:
        """Whether the name or the unit says that the column holds the quantity that is read."""
        wanted = self.wanted
        by_unit = not self.content and self.unit and self.unit.kind in wanted.telling_kinds
        return bool(self.content == wanted.noun or by_unit) and not wanted.refuses(self.statistic)

    @property
    def other_content(self) -> str:
        """What the column holds if that is surely not the quantity, for a message."""
        if self.content not in ("", self.wanted.noun):
            return self.content
        if not self.content and self.unit and not self.wanted.takes(self.unit):
            return f"values in {self.unit.name}"
        return self.wanted.refuses(self.statistic)


class SeriesColumns:
    """A table, its product, and what each column is to a reader of one quantity."""

    def __init__(self, table: Table, quantity: Quantity) -> None:
        _move_notes_above(table)
        self.table, self.quantity, self.outline = table, quantity, outline_of(table)
        self.product = product_of(self.outline)
        names = [self.product.renamed.get(column.name, column.name) for column in table.columns]
        if table.has_header or names != [column.name for column in table.columns]:
            self.all = [_described(c, name, quantity) for c, name in zip(table.columns, names)]
        else:
            self.all = [Described(c, c.name, quantity, role) for c, role in _guessed(table)]
        first, has_dates = self.all[0], any(described.role == "date" for described in self.all)
        if first.role == "station" and not has_dates and _has_plain_dates(first.column):
            self.all[0] = replace(first, role="date")  # "Station" names its row, not its column.
        self._by_roles: dict[tuple[str, ...], list[Column]] = {}
        self._by_column = {described.column: described for described in self.all}

    def having(self, *roles: str) -> list[Column]:
        if roles not in self._by_roles:  # Thousands of columns may each ask.
            self._by_roles[roles] = [d.column for d in self.all if d.role in roles]
        return list(self._by_roles[roles])

    def first(self, *roles: str) -> Column | None:
        return next(iter(self.having(*roles)), None)

    @cached_property
    def texts(self) -> list[Column]:
        """The columns of words whose names say nothing."""
        return [column for column in self.having("") if not holds_numbers(column)]

    def chosen(self, asked: Setting, role: str = "") -> Column | None:
        """The column that the user named, else the first with the role."""
        if not asked.value:
            return self.first(role) if role else None
        renamed = (described.column for described in self.all if described.name == asked.value)
        column = self.table.find(asked.value) or next(renamed, None)
        if column is None:
            raise InputError(
                f"'{self.table.name}' has no column '{asked.value}'; choose one of "
                f"{self.names(20)} as {asked.name}."
            )
        return column

    def description(self, column: Column) -> Described:
        return self._by_column[column]

    def names(self, most: int = 12) -> str:
        return listed([described.name[:30] for described in self.all], most)

    def naming_remedy(self, options: TableOptions) -> str:
        """How the user can point out the column of values."""
        quantity, setting = self.quantity, options.flow_column.name
        if setting:
            return f"name the column of {quantity.plural} as {setting}"
        return f"call the column of {quantity.plural} '{quantity.column}'"

    def units_above(self) -> list[Unit]:
        """The distinct units that the lines above the table state for the quantity."""
        lines, quantity = self.table.above, self.quantity
        if not quantity.is_weather:
            return units_stated(lines)
        titles = [line for line in lines if quantities_in(line) == {quantity.noun}]
        units = [unit_named(unit_line(lines)), *map(unit_in, titles)]
        return list(dict.fromkeys(unit for unit in units if unit and quantity.takes(unit)))


def _move_notes_above(table: Table) -> None:
    """Cells such as "Station: 12" that end the header, over no values, are a preamble."""
    empty = list(takewhile(lambda column: not column.sample(1), table.columns[:1:-1]))
    if table.rows and any(": " in column.name for column in empty):
        table.above += [column.name for column in reversed(empty)]
        del table.columns[-len(empty) :]


def _described(column: Column, name: str, wanted: Quantity) -> Described:
    beneath = [cell for cell in column.beneath if not re.fullmatch(r"\d+[sdn]", cell)]
    texts = [text for text in (name, *beneath) if "/" not in text or not unit_named(text)]
    role = words.role_of(name or " ".join(beneath[-1:]))
    if role == "station" and name.casefold() == "pegel" and has_decimals(column):
        return Described(column, name, wanted, "", "stage")  # The German word means both.
    if name in _RIVERS_TOO and has_decimals(column):
        role = ""
    if role == "parameter" and all(map(words.names_only_a_step, column.sample())):
        role = "other"
    units = [unit_in(name), *(unit_named(cell) or unit_in(cell) for cell in beneath)]
    if re.search(r"(?:discharge|streamflow)_spec", name):  # As the CAMELS sets call it.
        units.append(unit_named("mm/day"))
    unit = next(filter(None, units), None)
    if not any(units) and len(name) > 2:
        unit = unit_named(name) if "/" in name or name.islower() else None
    content = next(filter(None, (words.content_of(text, wanted) for text in texts)), "")
    statistic = next(filter(None, (words.statistic_for(text, wanted) for text in texts)), "")
    return Described(column, name, wanted, role, content, statistic, unit)


def _has_plain_dates(column: Column) -> bool:
    cells = column.sample(20)
    return (
        sum(len(cell) > 9 and not cell.isdigit() and is_date(cell) for cell in cells)
        > len(cells) / 2
    )


def has_decimals(column: Column) -> bool:
    return any(re.fullmatch(r"-?\d+[.,]\d+", text) for text in column.sample())


def _guessed(table: Table) -> list[tuple[Column, str]]:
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
    return list(zip(table.columns, roles))


def counts_or_locates(column: Column, days: Days) -> bool:
    """Whether a column counts the rows or a part of their dates, or repeats one coordinate."""
    cells = column.sample(5)
    if len(cells) == 1 and len(days) > 2:
        is_axis = column.name.lower() in ("x", "y")
        if is_axis or (len(days) >= _ENOUGH_ROWS and _COORDINATE.fullmatch(cells[0])):
            return len(column.sample()) == 1
    if len(cells) < 2 or not all(map(str.isdecimal, cells)):
        return False
    dated = ~np.isnat(days)
    values, days = column.numbers(".")[0][dated][:1000], days[dated][:1000]
    month, year = days.astype("M8[M]"), days.astype("M8[Y]")
    length = month_length(days)
    # A count of measured days falls short of the month now and then.
    if len(values) > 2 and (values <= length).all() and (values == length).mean() > 0.7:
        return True
    if len(values) < _ENOUGH_ROWS or np.isinf(values).any():
        return False
    parts = (days - month, days - year, month - year, year.astype(int) + 1969)
    if any((values == part.astype(int) + 1).all() for part in parts):
        return True
    steps, restarts = np.diff(values), np.isin(values[1:], (0, 1))
    counts_on = ((steps == 1) | restarts).all() and (steps == 1).mean() > 0.8
    return bool(counts_on and values.min() <= 1)
