"""What the labels in a row say: whether it holds a mean flow, and how well checked that is."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core.flows import Days
from ....core.support import Indices, Mask
from ..log import Log, counted, listed
from ..tables.dates import ONE_DAY
from ..tables.table import Column
from ..tables.units import unit_in, unit_named
from ..tables.values import holds_numbers
from . import vocabulary as words
from .columns import FlowColumns, other_than_mean
from .evidence import Chosen, NoFlow
from .formats import USGS

_MOST_LABELS = 12


def rows_of_flow(columns: FlowColumns, chosen: Chosen, data: Mask, log: Log) -> Mask:
    """The `data` rows, less those that a parameter, statistic or unit marks as no mean flow."""
    is_named = all(columns.description(column).is_flow for column in chosen.columns)
    says_flow, says_other = np.full(len(data), is_named), np.zeros(len(data), bool)
    held: dict[str, None] = {}
    unexplained: dict[str, None] = {}
    must_say_flow = bool(columns.having("parameter"))
    for column, role in _labelling_columns(columns, is_named):
        texts, codes = column.coded()
        meanings = np.array([_meaning(columns, role, text) for text in texts])
        says_flow |= (meanings == "flow")[codes]
        must_say_flow |= role == "parameter" and "flow" in meanings
        is_other = (meanings != "") & (meanings != "flow")
        for code in np.unique(codes[data & ~says_other]):
            if is_other[code]:
                held[f"{meanings[code]} ('{texts[code][-40:]}')"] = None
            elif not meanings[code] and role == "parameter":
                unexplained[f"'{texts[code][-40:]}' in column '{column.name}'"] = None
        says_other |= is_other[codes]
    kept = data & ~says_other & (says_flow | (not must_say_flow))
    skipped = listed(list(held) or list(unexplained))
    if data.any() and not kept.any():
        raise NoFlow(
            f"'{columns.table.name}' holds {skipped}, and no mean flow or discharge. Download the "
            "discharge, or write 'flow' in the rows that hold it."
        )
    if (data & ~kept).any():
        count = int((data & ~kept).sum())
        log.note(
            f"'{columns.table.name}': {counted(count, 'row is', 'rows are')} left out as no flow: "
            f"{skipped}."
        )
    return kept


def _labelling_columns(columns: FlowColumns, is_named: bool) -> list[tuple[Column, str]]:
    """The columns that say what a row holds. One with an unknown name shows it by its cells."""
    labelling = []
    for described in columns.all:
        if described.role in ("parameter", "statistic", "series", "unit"):
            labelling.append((described.column, described.role))
        elif described.role in ("", "value") and _holds_labels(described.column, is_named):
            labelling.append((described.column, "parameter"))
    return labelling


def _holds_labels(column: Column, is_named: bool) -> bool:
    """Beside a column that is named as flow, "rain" or "peak" may be a remark on the day."""
    if holds_numbers(column):
        return False
    cells = column.sample()
    quantities = list(map(words.quantity_of, cells))
    statistics = list(map(words.statistic_of, cells))
    all_known = all(map(any, zip(quantities, statistics)))
    if not is_named:
        return all_known or "flow" in quantities
    all_statistics = all(statistics) and column.each(bool).mean() > 0.5
    return all_known and ("flow" in quantities or "mean" in statistics or all_statistics)


def _meaning(columns: FlowColumns, role: str, text: str) -> str:
    """What a label says that its row holds: "flow", something else, or nothing."""
    if role == "unit":
        unit = unit_named(text) or unit_in(text)
        if unit is None:
            return ""
        return {"flow": "flow", "other": f"values in {unit.name}"}.get(unit.kind, "")
    if role == "series" and text.isdigit():
        return ""
    if role == "statistic" and text.isdigit():  # Its codes are not those of the parameters.
        return other_than_mean(
            words.statistic_of(text.zfill(5) if columns.format is USGS else text)
        )
    if text.isdigit() and columns.format is USGS:
        text = text.zfill(5)  # A spreadsheet drops the leading zeros of a code.
    elif role == "parameter":
        text = columns.format.codes.get(text, text.rpartition("/measures/")[2])
    quantity, statistic = words.quantity_of(text), words.statistic_of(text)
    if quantity not in ("", "flow"):
        return quantity
    return other_than_mean(statistic) or quantity


def rows_of_months(columns: FlowColumns, station: Indices, days: Days, data: Mask) -> Mask:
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


def rows_of_day_means(columns: FlowColumns, minutes: NDArray[np.int16], data: Mask) -> Mask:
    """The rows that a label calls a mean, and that all have one time among readings of many."""
    means = np.zeros(len(data), bool)
    for column in columns.having("parameter", "statistic"):
        means |= data & _says_mean(columns, column)
    return means & (len(np.unique(minutes[means])) == 1)


def _says_mean(columns: FlowColumns, column: Column) -> Mask:
    codes = columns.format.codes
    return column.each(lambda text: words.statistic_of(codes.get(text, text)) == "mean")


def rank_of_rows(columns: FlowColumns) -> NDArray[np.float32] | None:
    """Checked values come before raw ones, a day's mean before its readings, then by series."""
    ranks: list[NDArray[Any]] = [
        column.each(words.version_rank) * 100 for column in columns.having("version")
    ]
    for column in columns.having("flag"):
        ranks.append(column.each(_rank_of_flag) * 100)
    for column in columns.having("parameter", "statistic"):
        ranks.append(_says_mean(columns, column) * 50)
    for column in columns.having("series"):
        ranks.append(column.coded()[1].clip(max=10_000) / -1000)
    ranks = [rank for rank in ranks if np.ptp(rank)]
    return np.sum(ranks, axis=0, dtype=np.float32) if ranks else None


def _rank_of_flag(text: str) -> int:
    word = text.partition("/")[0]
    return 0 if word[:1].isdigit() else words.version_rank(word)
