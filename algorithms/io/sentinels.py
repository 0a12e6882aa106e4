"""Finds the codes, such as -9999, that stand for a missing value in a field of numbers.

A value is suspected for its digits, and judged by how far it lies from the field's other values.
What the quantity can be settles the doubtful ones. This is the one rule for every table and layer.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...core.support.arrays import Array, Mask

_NINES = [
    float("9" * digits + decimals)
    for digits in range(1, 11)
    for decimals in ("", ".9", ".99", ".999", ".9999")
]
_REPEATED_DIGITS = [float(digit * count) for digit in "5678" for count in range(4, 8)]
_NEAR_NINES = [9990.0, 9997.0, 9998.0, 99990.0, 99997.0, 99998.0]
_INTEGER_LIMITS = [2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1, 2)]
_EITHER_SIGN = [*_NINES, *_REPEATED_DIGITS, *_NEAR_NINES, *_INTEGER_LIMITS]
_ONLY_NEGATIVE = [1, 77, 88, 88.8, 98, 666, 777, 888, 888.8, 998, 999.25, 1111, 6999, 8888.8]
_POWERS_OF_TEN = [10.0**power for power in range(4, 11)]
_CODES = np.array(
    [code for code in _EITHER_SIGN if code >= 99]
    + [-code for code in _EITHER_SIGN + _ONLY_NEGATIVE + _POWERS_OF_TEN]
)
# A field of single precision holds -99.9 as -99.900002.
_STORED_CODES = np.append(_CODES, _CODES[np.abs(_CODES) < 1e6].astype(np.float32)).round(4)
# It also rounds 9999.9999 to 10,000, which is an ordinary value.
_STORED_CODES = np.setdiff1d(_STORED_CODES, _POWERS_OF_TEN)

_BEYOND_ANY_MEASURE = 1e19  # Fill values such as 1e20 and -3.4e38.
_ENOUGH_TO_JUDGE = 4
_ENOUGH_TO_SHOW_A_GAP = 30  # distinct values
_FAR_ABOVE = 20  # A flood or a storm is seldom so many times the next largest of its record.

Range = tuple[float, float]
ANY_NUMBER: Range = (-np.inf, np.inf)


class Sentinels(NamedTuple):
    """Where a field holds a code that is `unmistakable`, and one that may be a real value."""

    unmistakable: Mask
    doubtful: Mask


class _Verdict(Enum):
    REAL = "real"
    DOUBTFUL = "doubtful"
    CODE = "code"


def looks_like_code(values: Array) -> Mask:
    """Where a value has the digits of a customary code, whatever the other values are."""
    # A binary search, as np.isin would sort the millions of values of a table.
    rounded = values.round(4)
    is_code = np.zeros(rounded.shape, bool)
    far = (rounded <= -1) | (rounded >= 99)  # No code lies between, and most values do.
    nearest = _STORED_CODES.take(np.searchsorted(_STORED_CODES, rounded[far]), mode="clip")
    is_code[far] = nearest == rounded[far]
    return is_code


def find_sentinels(
    values: Array, possible: Range = ANY_NUMBER, declared: Sequence[float] = ()
) -> Sentinels:
    """The missing-value codes among a field's values. NaN is no code.

    Parameters
    ----------
    possible
        The least and the most that the quantity can be, in the unit of the values. An impossible
        value without a code's digits is no code: it may show a wrong unit.
    declared
        The codes that the file or its product names.
    """
    is_declared = np.isin(values, declared)
    if is_declared.any():
        values = np.where(is_declared, np.nan, values)
    coded, doubtful = _judged_by_the_others(values)
    least, most = possible
    coded |= is_declared | (doubtful & ((values < least) | (values > most)))
    if np.isfinite(most):  # A field of ranks, areas or people may hold any large number.
        coded |= _of_ten_digits(np.where(coded, np.nan, values))
        if doubtful.any():
            usual = np.nanmax(values[~coded & ~doubtful], initial=0)
            coded |= doubtful & (values >= np.clip(_FAR_ABOVE * usual, 99.98, 9999))
        coded |= _recurring_far_out(np.where(coded, np.nan, values))
    return Sentinels(coded, doubtful & ~coded)


def _recurring_far_out(values: Array) -> Mask:
    """An extreme of one digit, as 9.99 or -88.8, that recurs with nothing near it."""
    coded = np.zeros(len(values), bool)
    for extreme in (np.nanmin(values, initial=0), np.nanmax(values, initial=0)):
        if re.fullmatch(r"([89])\1\1+", re.sub(r"\D", "", f"{extreme:g}")):
            holders = values == extreme
            others = values[np.isfinite(values) & ~holders]
            if holders.sum() >= 3 and len(np.unique(others)) >= _ENOUGH_TO_SHOW_A_GAP:
                coded |= holders & (np.abs(others - extreme).min() > _span(others) / 2)
    return coded


def _of_ten_digits(values: Array) -> Mask:
    """Values of ten digits or more that dwarf all the others, whatever their digits are."""
    huge = np.abs(values) >= 1e9
    if not huge.any():
        return huge
    others = np.abs(values[np.isfinite(values) & ~huge])
    return huge & (np.abs(values) > 1000 * others.max(initial=0)) & bool(len(others))


def _judged_by_the_others(values: Array) -> Sentinels:
    unmistakable = np.abs(values) > _BEYOND_ANY_MEASURE
    doubtful = np.zeros(len(values), dtype=bool)
    rounded = np.where(unmistakable, np.nan, values).round(4)
    suspected = looks_like_code(rounded)
    ordinary = values[np.isfinite(rounded) & ~suspected]
    for suspect in np.unique(rounded[suspected]).tolist():
        holders = rounded == suspect
        if suspect < 0:
            verdict = _judge_negative(suspect, ordinary)
        else:
            verdict = _judge_positive(suspect, int(holders.sum()), ordinary)
        if verdict is _Verdict.CODE:
            unmistakable |= holders
        elif verdict is _Verdict.DOUBTFUL:
            doubtful |= holders
    return Sentinels(unmistakable, doubtful)


def _judge_negative(suspect: float, ordinary: Array) -> _Verdict:
    lowest = ordinary.min(initial=0.0)
    if suspect <= -999 and suspect < 2 * lowest:
        return _Verdict.CODE
    if not len(ordinary):
        return _Verdict.DOUBTFUL if suspect < -10 else _Verdict.REAL
    may_be_certain = suspect <= -99 and len(ordinary) >= _ENOUGH_TO_JUDGE
    if lowest == 0:  # No other value is negative.
        return _Verdict.CODE if may_be_certain else _Verdict.DOUBTFUL
    spans_below = (lowest - suspect) / _span(ordinary)
    if may_be_certain and spans_below > 2:
        return _Verdict.CODE
    return _Verdict.DOUBTFUL if suspect < -1 and spans_below > 0.5 else _Verdict.REAL


def _judge_positive(suspect: float, repeats: int, ordinary: Array) -> _Verdict:
    is_long = suspect > 1000
    if not len(ordinary):
        return _Verdict.DOUBTFUL if is_long else _Verdict.REAL
    spans_above = (suspect - ordinary.max()) / _span(ordinary)
    # In a ranking, 999 is a usual way to say "last".
    may_be_certain = suspect >= 999 and len(ordinary) >= _ENOUGH_TO_JUDGE and not _ranks(ordinary)
    if may_be_certain and spans_above > (3 if is_long else 10):
        return _Verdict.CODE
    if spans_above > (1 if suspect < 100 else 0.5):
        return _Verdict.DOUBTFUL
    if is_long and repeats >= 3 and repeats > 2 * _most_repeats(ordinary):
        return _Verdict.DOUBTFUL
    return _Verdict.REAL


def _span(ordinary: Array) -> float:
    """The range of the values, but at least a quarter of their size, as a few may lie close."""
    return max(float(np.ptp(ordinary)), float(np.abs(ordinary).max()) / 4) or 1.0


def _ranks(ordinary: Array) -> bool:
    """Whether the values count 1, 2, 3 and so on."""
    distinct = np.unique(ordinary)
    return np.array_equal(distinct, np.arange(1, len(distinct) + 1))


def _most_repeats(ordinary: Array) -> int:
    """How often the commonest value other than zero occurs."""
    _, counts = np.unique(ordinary[ordinary != 0], return_counts=True)
    return int(counts.max(initial=0))
