"""Names and ids, compared as people mean them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.support.arrays import Indices

_SHAPEFILE_NAME = 10
_FORMULA = re.compile(r"\s*(?:[=@]|[+-](?![\d.,]*(?:[eE][+-]?\d+)?$))")


def find_name(names: Sequence[str], *wanted: str) -> str | None:
    """The first wanted name that is there: exactly, in any case, or cut off by a shapefile."""
    for name in wanted:
        if name in names:
            return name
        for candidate in filter(None, (simplified(name), simplified(name[:_SHAPEFILE_NAME]))):
            for existing in names:
                if candidate in (simplified(existing), header_key(existing)):
                    return existing
    return None


@lru_cache(maxsize=4096)
def header_key(name: str) -> str:
    """The simplified name, without a unit in brackets."""
    return simplified(re.sub(r"[(\[].*?[)\]]", "", name))


@lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """The name without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


def id_text(value: Any) -> str:
    """An id as text, whether it was stored as text or as a number; empty for NULL."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value)).strip()


def defused(text: str) -> str:
    """The text behind an apostrophe if a spreadsheet would take it for a formula."""
    return "'" + text if _FORMULA.match(text.removeprefix("of:")) else text


def match_ids(ids: Sequence[str], known: Sequence[str]) -> Indices:
    """The position of each id among the known ones, or -1.

    A number has lost its leading zeros, so 1013500 matches 01013500 unless that is ambiguous.
    """
    exact = {name: index for index, name in reversed(list(enumerate(known))) if name}
    claimed = set(ids)
    loose: dict[str, int] = {}
    for name, index in exact.items():
        if name not in claimed or _loosely(name) != name:
            loose[_loosely(name)] = -1 if _loosely(name) in loose or name in claimed else index
    return np.array([exact.get(name, loose.get(_loosely(name), -1)) for name in ids], dtype=np.intp)


def _loosely(name: str) -> str:
    whole = re.fullmatch(r"(?:USGS-)?0*(\d+?)(?:\.0+)?", name)
    return whole[1] if whole else name.casefold()
