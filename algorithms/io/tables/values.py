"""A table's columns as numbers and ids."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Callable

import numpy as np

from ....core import InputError
from ....core.support import Array, Mask
from ..log import Log, counted, listed
from ..names import defused, id_text
from ..numbers import MARKS, AmbiguousNumbers, decimal_mark, parse_numbers
from ..sentinels import find_sentinels
from ..settings import Setting
from .cells import is_dry, is_missing_word, month_number
from .table import Column, Table


def read_numbers(
    table: Table,
    columns: Sequence[Column],
    data: Mask,
    decimal: Setting,
    log: Log,
    find_codes: Callable[[Array], Mask] = lambda values: find_sentinels(values).unmistakable,
) -> list[Array]:
    """Columns that share one decimal mark. "Dry" is 0. What the `data` rows lack is counted."""
    mark = _mark(table, columns, decimal)
    all_values, missing, dry = [], 0, 0
    words: dict[str, str] = {}
    codes: set[str] = set()
    for column in columns:
        values, worded = column.numbers(mark)
        rows = np.flatnonzero(worded & data)
        texts, which = column.words_at(rows)
        is_zero = np.array([is_dry(text) for text in texts], bool)[which]
        coded = find_codes(np.where(data, values, np.nan)) | np.isinf(values)
        codes.update(f"{code:.10g}" for code in np.unique(values[coded]))
        values[coded] = np.nan
        values[rows[is_zero]] = 0
        words.update({text[:30]: column.name for text in texts if not is_dry(text)})
        missing, dry = missing + coded.sum() + (~is_zero).sum(), dry + is_zero.sum()
        all_values.append(values)
    strange = [word for word in words if not is_missing_word(word)]
    if strange and not any(np.isfinite(values).any() for values in all_values):
        raise InputError(
            f"Column '{words[strange[0]]}' of '{table.name}' holds text such as '{strange[0]}' "
            "where numbers belong; choose a column of numbers."
        )
    if missing:
        shown = listed([f"'{text}'" for text in strange or [*sorted(codes), *words]], 5)
        say = log.warn if strange or any(code[0] != "-" for code in codes) else log.note
        say(
            f"'{table.name}': {counted(missing, 'value')} such as {shown} "
            f"{'counts' if missing == 1 else 'count'} as missing."
        )
    if dry:
        log.note(
            f"'{table.name}': {counted(dry, 'value says', 'values say')} that the river was dry, "
            "which is read as 0."
        )
    return all_values


def whole_numbers(column: Column) -> Array:
    """Each row's whole number, or the number of the month that it names, or NaN."""

    def convert(texts: list[str]) -> Array:
        values = parse_numbers(texts, ".")
        is_whole = (values == np.round(values)) & (np.abs(values) < 1e7)
        named = [np.nan if ok else month_number(t) or np.nan for t, ok in zip(texts, is_whole)]
        return np.where(is_whole, values, named)

    return column.mapped(convert)


def holds_numbers(column: Column) -> bool:
    """Whether a column is one of values. An empty one may be."""
    texts = [text for text in column.sample() if not is_missing_word(text) and not is_dry(text)]
    return not texts or any(np.isfinite(parse_numbers(texts, mark)).any() for mark in ",.")


def refuse_spilt(table: Table, data: Mask) -> None:
    spilt = data & table.overflow.each(lambda text: text[:1].isdigit())
    if spilt.any():
        row = ", ".join(column.at(int(spilt.argmax())) for column in table.columns[:4])
        raise InputError(
            f"In '{table.name}' the row '{row}' has more cells than there are names; if commas "
            "mark decimals or thousands, put the numbers in quotes."
        )


def clean_id(text: str) -> str:
    """Without the guards that keep a spreadsheet from changing an id: ="007" and '007."""
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    guarded = text.startswith("'") and (defused(text[1:]) == text or text[1:].isdigit())
    return id_text(text[1:] if guarded else text)


def _mark(table: Table, columns: Sequence[Column], decimal: Setting) -> str:
    if decimal.value in MARKS:
        return MARKS[decimal.value]
    try:
        return decimal_mark(chain.from_iterable(c.distinct() for c in columns), table.likely_mark)
    except AmbiguousNumbers as example:
        remedy = f"Set {decimal.name} to point or comma" if decimal.name else "Write it as 1234.0"
        raise InputError(
            f"'{table.name}' has ambiguous numbers: the separator in '{example}' may mark decimals "
            f"or thousands. {remedy}."
        ) from None
