"""Columns as CSV text, built as one array of bytes.

Hand-written, because it measures over five times as fast as pandas's `to_csv`.
"""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core.support import Array
from ..names import defused
from .columns import Columns

Cells = NDArray[np.uint8]
"""A row of bytes for each cell. Zero bytes are padding."""

_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_MOST_PLACES = 12
_GROUP = 10_000


def csv_header(columns: Columns) -> bytes:
    return (",".join(_quoted(defused(name)) for name in columns) + "\n").encode()


def csv_rows(columns: Columns) -> bytes:
    parts = []
    for values in columns.values():
        parts += [_cells(values), np.full((len(values), 1), ord(","), dtype=np.uint8)]
    parts[-1][:] = ord("\n")
    return np.hstack(parts).tobytes().translate(None, b"\0")


def _cells(values: NDArray[Any]) -> Cells:
    kind = values.dtype.kind
    if kind == "f" and (decimals := _short_decimals(values)) is not None:
        return decimals
    # Any other column has each distinct value formatted once.
    plain = values.astype("M8[D]").view(np.int64) if kind == "M" else values
    import pandas as pd  # Slow to load, and most runs write no CSV.

    codes, distinct = pd.factorize(plain.astype(object) if kind == "U" else plain)
    if kind == "M":
        texts = distinct.view("M8[D]").astype("S").tolist()
    elif kind == "f":
        codes[np.isinf(values)] = -1
        texts = list(map(repr, distinct.tolist()))
    elif kind in "iub":
        texts = list(map(str, distinct.astype(int).tolist()))
    else:
        texts = [_quoted(defused(str(text))).encode() for text in distinct]
    table = np.array([*texts, b""], dtype="S")
    return table[codes].view(np.uint8).reshape(len(values), table.itemsize)


def _short_decimals(values: Array) -> Cells | None:
    """The numbers as plain decimals, if a few places give every one back exactly."""
    known = np.isfinite(values)
    sizes = np.where(known, np.abs(values), 0)
    largest = sizes.max(initial=0)
    for places in range(4, _MOST_PLACES + 1, 4):
        if largest * 10**places >= 2**53:
            return None
        scaled = np.rint(sizes * 10**places)
        if (scaled / 10**places == sizes).all():
            break
    else:
        return None
    whole, fraction = np.divmod(scaled.astype(np.int64), 10**places)
    in_full, without_leading, without_trailing = _digit_tables()
    groups = [np.where(values < 0, _code("-"), 0)]
    for power in reversed(range(0, len(f"{largest:.0f}"), 4)):
        above, group = np.divmod(whole // 10**power, _GROUP)
        groups.append(np.where(above > 0, in_full[group], without_leading[group]))
    groups[-1] = np.where(whole == 0, _code("0"), groups[-1])
    groups.append(np.where(fraction == 0, _code(".0"), _code(".")))
    for power in reversed(range(0, places, 4)):
        group, fraction = np.divmod(fraction, 10**power)
        groups.append(np.where(fraction > 0, in_full[group], without_trailing[group]))
    return (np.column_stack(groups).astype(np.uint32) * known[:, None]).view(np.uint8)


@cache
def _digit_tables() -> list[NDArray[np.uint32]]:
    """The four bytes of each number below 10,000: whole, without leading or trailing zeros."""
    texts = [f"{number:04d}" for number in range(_GROUP)]
    forms = texts, [text.lstrip("0") for text in texts], [text.rstrip("0") for text in texts]
    return [np.array(form, "S4").view(np.uint32) for form in forms]


def _code(text: str) -> int:
    return int(np.array([text], "S4").view(np.uint32)[0])


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
