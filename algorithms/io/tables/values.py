"""A table's columns as numbers and ids."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from ....core import InputError
from ....core.support import Array, Mask
from ..log import Log, listed
from ..names import defused, id_text
from ..numbers import (
    MARKS,
    AmbiguousNumbers,
    decimal_mark,
    is_missing_word,
    missing_codes,
    parse_numbers,
)
from ..settings import TableOptions
from .dates import month_number
from .table import Column, Table


def read_numbers(
    options: TableOptions,
    log: Log,
    table: Table,
    columns: Sequence[Column],
    data: Mask | None = None,
) -> list[Array]:
    """Columns that share one decimal mark. What is missing in the `data` rows is counted."""
    mark = _mark(options, table, columns)
    found, missing, examples = [], 0, {}
    for column in columns:
        values = column.mapped(lambda texts: parse_numbers(texts, mark))
        values[missing_codes(values)] = np.nan
        lost = np.isnan(values) & column.mapped(lambda texts: [bool(text) for text in texts])
        rows = np.flatnonzero(lost if data is None else lost & data)
        examples.update({column.at(row)[:30]: column.name for row in rows[:: len(rows) // 20 + 1]})
        missing += len(rows)
        found.append(values)
    strange = [text for text in examples if not is_missing_word(text) and not text.startswith("-9")]
    if strange and not any(np.isfinite(values).any() for values in found):
        raise InputError(
            f"Column '{examples[strange[0]]}' of '{table.name}' holds text such as '{strange[0]}' "
            "where numbers belong; choose a column of numbers."
        )
    if missing:
        shown = listed([f"'{text}'" for text in strange or examples], 5)
        say = log.warn if strange else log.note
        say(
            f"'{table.name}': {missing:,} value(s) such as {shown} are no number, and count as "
            "missing."
        )
    return found


def whole_numbers(column: Column) -> Array:
    def convert(texts: list[str]) -> Array:
        values = parse_numbers(texts, ".")
        named = [month_number(text) or np.nan for text in texts]
        return np.where((values == np.round(values)) & (np.abs(values) < 1e7), values, named)

    return column.mapped(convert)


def refuse_spilt(table: Table, data: Mask) -> None:
    spilt = data & table.overflow.mapped(lambda texts: [text[:1].isdigit() for text in texts])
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


def _mark(options: TableOptions, table: Table, columns: Sequence[Column]) -> str:
    if options.decimal.value in MARKS:
        return MARKS[options.decimal.value]
    try:
        return decimal_mark(chain.from_iterable(c.distinct() for c in columns), table.likely_mark)
    except AmbiguousNumbers as example:
        raise InputError(
            f"'{table.name}' has ambiguous numbers: the separator in '{example}' may mark decimals "
            "or thousands. Set DECIMAL to point or comma."
        ) from None
