"""What the labels in a row say: whether it holds the quantity, and how well checked that is."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core.flows.records import Days
from ....core.support.arrays import Indices, Mask
from ..headings import unit_in
from ..log import Log, counted, listed
from ..tables.dates import ONE_DAY
from ..tables.table import Column, Texts
from ..tables.values import holds_numbers
from ..units import unit_named
from . import vocabulary as words
from .columns import NoValues, SeriesColumns
from .evidence import Chosen, extreme_bound
from .products import USGS
from .quantities import FLOW, TEMPERATURE, Quantity

_MOST_LABELS = 12
_PEAK_CODES = {
    "MAXDAILYMEAN": "1",
    "ESTIMATED": "2",
    "DAMFAILURE": "3",
    "LESSTHAN": "4",
    "UNKNOWNREGULATION": "5",
    "REGULATED": "6",
    "HISTORIC": "7",
    "GREATERTHAN": "8",
    "EVENT": "9",
    "URBAN": "C",
    "OPPORTUNISTIC": "O",
}
"""The words of the USGS's new service, and the codes that its older files have for them."""


def rows_of_quantity(columns: SeriesColumns, chosen: Chosen, data: Mask, log: Log) -> Mask:
    """The `data` rows, less those that a parameter, statistic or unit marks as something else."""
    quantity, name = columns.quantity, columns.table.name
    is_named = all(columns.description(column).is_wanted for column in chosen.columns)
    says_it, says_other = np.full(len(data), is_named), np.zeros(len(data), bool)
    held: dict[str, None] = {}
    unexplained: dict[str, None] = {}
    must_say_it = bool(columns.having("parameter"))
    for column, role in _labelling_columns(columns, is_named):
        texts, codes = column.coded()
        meanings = np.array([_meaning(columns, role, text) for text in texts])
        says_it |= (meanings == quantity.noun)[codes]
        must_say_it |= role == "parameter" and quantity.noun in meanings
        is_other = (meanings != "") & (meanings != quantity.noun)
        for code in np.unique(codes[data & ~says_other]):
            if is_other[code]:
                held[f"{meanings[code]} ('{texts[code][-40:]}')"] = None
            elif not meanings[code] and role == "parameter":
                unexplained[f"'{texts[code][-40:]}' in column '{column.name}'"] = None
        says_other |= is_other[codes]
    kept = data & ~says_other & (says_it | (not must_say_it))
    skipped = listed(list(held) or list(unexplained))
    if data.any() and not kept.any():
        wanted = "mean flow or discharge" if quantity is FLOW else quantity.name
        raise NoValues(
            f"'{name}' holds {skipped}, and no {wanted}. Download the {quantity.plural}, or write "
            f"'{quantity.name}' in the rows that hold them."
        )
    if count := int((data & ~kept).sum()):
        log.note(
            f"'{name}': {counted(count, 'row is', 'rows are')} left out as no {quantity.name}: "
            f"{skipped}."
        )
    return kept


def bounds_of_rows(columns: SeriesColumns) -> NDArray[np.int8] | None:
    """For temperatures, whether a label calls each row a minimum or a maximum."""
    if columns.quantity is TEMPERATURE:
        for column, _ in _labelling_columns(columns, False):
            bounds = column.each(lambda text: extreme_bound(words.statistic_for(text, TEMPERATURE)))
            if bounds.any():
                return bounds.astype(np.int8)
    return None


def _labelling_columns(columns: SeriesColumns, is_named: bool) -> list[tuple[Column, str]]:
    """The columns that say what a row holds. One with an unknown name shows it by its cells."""
    labelling = []
    for described in columns.all:
        column = described.column
        if described.role in ("parameter", "statistic", "series", "unit"):
            labelling.append((column, described.role))
        elif described.role in ("", "value") and _holds_labels(column, is_named, columns.quantity):
            labelling.append((column, "parameter"))
    return labelling


def _holds_labels(column: Column, is_named: bool, quantity: Quantity) -> bool:
    """Beside a column that is named as flow, "rain" or "peak" may be a remark on the day."""
    if holds_numbers(column):
        return False
    cells = column.sample()
    contents = [words.content_of(cell, quantity) for cell in cells]
    statistics = list(map(words.statistic_of, cells))
    all_known = all(map(any, zip(contents, statistics)))
    if is_named and quantity.is_weather:  # "Rain" or "snow" is the form that the day's depth had.
        return all(statistics) and len(cells) > 1
    if not is_named:
        return all_known or quantity.noun in contents
    all_statistics = all(statistics) and column.each(bool).mean() > 0.5
    return all_known and (quantity.noun in contents or "mean" in statistics or all_statistics)


def _meaning(columns: SeriesColumns, role: str, text: str) -> str:
    """What a label says that its row holds: the quantity's noun, something else, or nothing."""
    quantity, is_usgs = columns.quantity, columns.product.name == USGS.name
    if role == "unit":
        unit = unit_named(text) or unit_in(text)
        if unit is None or quantity.takes(unit):
            return quantity.noun if unit and unit.kind in ("flow", "temperature") else ""
        return f"values in {unit.name}"
    if role == "series" and text.isdigit():
        return ""
    if role == "statistic" and text.isdigit():  # Its codes are not those of the parameters.
        code = text.zfill(5) if is_usgs else text
        return quantity.refuses(words.statistic_of(code))
    if text.isdigit() and is_usgs:
        text = text.zfill(5)  # A spreadsheet drops the leading zeros of a code.
    elif role == "parameter":
        text = columns.product.codes.get(text, text.rpartition("/measures/")[2])
    content = words.content_of(text, quantity)
    if content not in ("", quantity.noun):
        return content
    return quantity.refuses(words.statistic_for(text, quantity)) or content


def rows_of_months(columns: SeriesColumns, station: Indices, days: Days, data: Mask) -> Mask:
    """The rows of a label that only ever repeats the first or last day of a month of days."""
    monthly = np.zeros(len(data), bool)
    for column in columns.having("parameter", "statistic", "series", "other") + columns.texts:
        if not 1 < len(column.sample(_MOST_LABELS + 1)) <= _MOST_LABELS:
            continue
        label, month = column.coded()[1], days.astype("M8[M]")
        within = data & (days != month) & ((days + ONE_DAY).astype("M8[M]") == month)
        suspect = data & (np.bincount(label, within) == 0)[label]
        if within.any() and suspect.any():
            key = (station.astype(np.int64) << 32) + days.astype(np.int64)
            repeats = np.isin(key[suspect], key[data & ~suspect])
            monthly |= suspect & np.isin(label, label[suspect][repeats])
    return monthly


def rows_of_day_means(columns: SeriesColumns, minutes: NDArray[np.int16], data: Mask) -> Mask:
    """The rows that a label calls a mean, and that all have one time among readings of many."""
    means = np.zeros(len(data), bool)
    for column in columns.having("parameter", "statistic"):
        means |= data & _says_mean(columns, column)
    return means & (len(np.unique(minutes[means])) == 1)


def _says_mean(columns: SeriesColumns, column: Column) -> Mask:
    codes = columns.product.codes
    return column.each(lambda text: words.statistic_of(codes.get(text, text)) == "mean")


def rank_of_rows(columns: SeriesColumns) -> NDArray[np.float32] | None:
    """Checked values come before raw ones, a day's mean before its readings, then the main series.

    The main series is the longest, so that the order of the rows does not matter.
    """
    ranks: list[NDArray[Any]] = [
        column.each(words.version_rank) * 100 for column in columns.having("version")
    ]
    for column in columns.having("flag"):
        ranks.append(column.each(rank_of_flag) * 100)
    for column in columns.having("parameter", "statistic"):
        ranks.append(_says_mean(columns, column) * 50)
    for column in columns.having("series"):
        names, series = column.coded()
        place = np.argsort(
            np.lexsort((np.array(names), -np.bincount(series, minlength=len(names))))
        )
        ranks.append(place[series].clip(max=10_000) / -1000)
    ranks = [rank for rank in ranks if np.ptp(rank)]
    return np.sum(ranks, axis=0, dtype=np.float32) if ranks else None


def rank_of_flag(text: str) -> int:
    word = text.partition("/")[0]
    return 0 if word[:1].isdigit() else words.version_rank(word)


def flags_of(columns: SeriesColumns, column: Column, chosen: Chosen, rows: Indices) -> Texts:
    """The flags in the column named after the values, or next to them, or the table's only ones."""
    table, flags = columns.table, columns.having("flag")
    if columns.quantity.is_annual:  # Another agency's letters would be mistaken for the USGS's.
        coded = table.find("peak_cd", "codes", "qualifier", "qualifiers")
        texts, codes = coded.words_at(rows) if coded else ([""], np.zeros(len(rows), "i4"))
        is_daily_mean = "daily" in words.spaced(column.name).split()
        return [_peak_codes(text) + "1" * is_daily_mean for text in texts], codes
    own = [flag for flag in flags if flag.name.startswith(column.name) and column.name]
    following = table.columns[table.columns.index(column) + 1 :][:1]
    general = [flag for flag in flags if not words.quantity_of(flag.name)]
    candidates = own + [c for c in following if c in flags] + general * (len(chosen.columns) == 1)
    return candidates[0].words_at(rows) if candidates else ([""], np.zeros(len(rows), "i4"))


def _peak_codes(cell: str) -> str:
    """A cell's codes as single characters. A word is no code, though its letters would be."""
    named = re.sub("[A-Za-z]{2,}", lambda word: _PEAK_CODES.get(word[0].upper(), ""), cell)
    return re.sub(r"[\W_]", "", named)
