"""Numbers as people type them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...core import InputError
from ...core.support.arrays import Array

MARKS = {"point": ".", "comma": ","}

_SPACERS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_NUMERAL = re.compile(r"[+-]?[\d.,]*\d[\d.,]*(?:[eE][+-]?\d+)?")
_OTHER = {".": ",", ",": "."}
_TO_ASCII = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")


class AmbiguousNumbers(InputError):
    """A column whose separator may mark decimals or thousands. Its text is an example."""


def decimal_mark(texts: Iterable[str], likely: str = "") -> str:
    """The decimal mark that a whole column shows. `likely` settles what the column leaves open."""
    votes, undecided, hundreds = {".": 0, ",": 0}, {}, False
    for text in map(_tidy, texts):
        if votes["."] + votes[","] > 1000:
            break
        if not _NUMERAL.fullmatch(text):
            continue
        last = max(text.rfind("."), text.rfind(","))
        if last < 0:
            hundreds |= len(text) == 3
        elif not _GROUPED[text[last]].fullmatch(text):
            votes[text[last]] += 1
        elif text.count(text[last]) > 1:
            votes[_OTHER[text[last]]] += 1
        else:
            undecided[text[last]] = text
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if len(undecided) == 1 and hundreds and (likely or "," in undecided):
        return _OTHER[next(iter(undecided))]  # 950 beside 1,020 marks thousands.
    if likely == "," and "," not in undecided:
        return "."
    if likely == "." and "," in undecided:  # Quoted in a CSV, which every locale does.
        likely = ""
    if "," in undecided and not likely:
        raise AmbiguousNumbers(undecided[","])
    return likely or "."


def parse_numbers(texts: Sequence[str], mark: str) -> Array:
    """The number in each text; NaN where there is none."""
    if mark == "." and "_" not in "".join(texts):
        with suppress(ValueError):  # Most columns are plain, and this is ten times faster.
            return np.array([text or "nan" for text in texts], dtype=float)
    return np.array([_parse(_tidy(text), mark) for text in texts], dtype=float)


def number_or_nan(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return np.nan


def _tidy(text: str) -> str:
    return _SPACERS.sub("", text.strip() if text.isascii() else text.strip().translate(_TO_ASCII))


def _parse(text: str, mark: str) -> float:
    other = _OTHER[mark]
    if other in text:
        whole, _, decimals = text.partition(mark)
        if _GROUPED[other].fullmatch(whole) and other not in decimals:
            text = text.replace(other, "")
        elif mark not in text:
            mark = other  # One value typed the other way, which cannot be thousands.
    text = text.replace(mark, ".")
    return float(text) if _NUMBER.fullmatch(text) else np.nan
