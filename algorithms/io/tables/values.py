"""A table's columns as numbers and ids."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from ....core import InputError
from ....core.support.arrays import Array, Mask
from ..log import Log, counted, listed
from ..names import defused, id_text
from ..numbers import MARKS, AmbiguousNumbers, decimal_mark, parse_numbers
from ..sentinels import ANY_NUMBER, Range, find_sentinels
from ..settings import Setting
from .cells import is_dry, is_missing_word, month_number, word_key
from .table import Column, Table


def read_numbers(
    table: Table,
    columns: Sequence[Column],
    data: Mask,
    decimal: Setting,
    log: Log,
    *,
    possible: Range = ANY_NUMBER,
    words: Mapping[str, float] | None = None,
    declared: Sequence[float] = (),
) -> list[Array]:
    """The numbers of columns that share one decimal mark, with NaN for each missing value.

    `words` stand for numbers, as "T" for a trace of rain. `possible` and `declared` are those of
    `find_sentinels`. The log counts what the `data` rows lack.
    """
    mark = _mark(table, columns, decimal)
    meanings = {word_key(word): number for word, number in (words or {}).items()}
    all_values: list[Array] = []
    codes, understood, unknown = Counter[str](), Counter[str](), Counter[str]()
    holder: dict[str, str] = {}
    for column in columns:
        values, worded = column.numbers(mark)
        coded = find_sentinels(np.where(data, values, np.nan), possible, declared).unmistakable
        coded |= np.isinf(values)
        for code, count in zip(*np.unique(values[coded], return_counts=True)):
            codes[f"{code:.10g}"] += int(count)
        values[coded] = np.nan
        rows = np.flatnonzero(worded & data)
        texts, which = column.words_at(rows)
        meant = np.array([meanings.get(word_key(text), np.nan) for text in texts])
        values[rows] = meant[which]
        for text, number, count in zip(texts, meant, np.bincount(which)):
            (unknown if np.isnan(number) else understood)[text[:30]] += int(count)
            holder[text[:30]] = column.name
        all_values.append(values)
    strange = [word for word in unknown if not is_missing_word(word)]
    if strange and not any(np.isfinite(values).any() for values in all_values):
        raise InputError(
            f"Column '{holder[strange[0]]}' of '{table.name}' holds text such as '{strange[0]}' "
            "where numbers belong; choose a column of numbers."
        )
    if missing := sum((codes + unknown).values()):
        shown = listed([f"'{text}'" for text in strange or [*sorted(codes), *unknown]], 5)
        may_be_real = any(float(code) > 0 and float(code) not in declared for code in codes)
        say = log.warn if strange or may_be_real else log.note
        say(
            f"'{table.name}': {counted(missing, 'value')} such as {shown} "
            f"{'counts' if missing == 1 else 'count'} as missing."
        )
    _note_words(table.name, understood, meanings, log)
    return all_values


def _note_words(name: str, counts: Counter[str], meanings: Mapping[str, float], log: Log) -> None:
    said = Counter[tuple[str, float]]()
    for word, count in counts.items():
        meaning = "that the river was dry" if is_dry(word) else f"'{word}'"
        said[meaning, meanings[word_key(word)]] += count
    for (meaning, number), count in said.items():
        log.note(
            f"'{name}': {counted(count, 'value says', 'values say')} {meaning}, "
            f"which is read as {number:g}."
        )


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
    if column.is_numeric and np.isfinite(column.cells.to_numpy()).any():
        return True
    if np.isfinite(parse_numbers(column.sample(2), ".")).any():  # As most are.
        return True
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
    if all(column.is_numeric and column.words is None for column in columns):
        return "."  # Nothing is left to parse.
    try:
        return decimal_mark(chain.from_iterable(c.distinct() for c in columns), table.likely_mark)
    except AmbiguousNumbers as example:
        remedy = f"Set {decimal.name} to point or comma" if decimal.name else "Write it as 1234.0"
        raise InputError(
            f"'{table.name}' has ambiguous numbers: the separator in '{example}' may mark decimals "
            f"or thousands. {remedy}."
        ) from None
