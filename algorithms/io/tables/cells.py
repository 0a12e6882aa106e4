"""Words in a cell that stand for a month, a zero or a missing value, in many languages."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from . import cell_words

_CACHED = 8192
_PLAIN_LETTERS = str.maketrans("łøđı", "lodi")


def folded(text: str) -> str:
    """The text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare).translate(_PLAIN_LETTERS)


def word_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))


def word_set(*lists: str) -> frozenset[str]:
    return frozenset(folded(" ".join(lists)).split())


_MONTHS = {name: n for n, names in enumerate(cell_words.MONTHS, 1) for name in word_set(names)}
_DRY, _MISSING = word_set(cell_words.DRY), word_set(cell_words.MISSING)


@lru_cache(_CACHED)
def month_number(text: str) -> int:
    """1 to 12 for the name of a month, else 0."""
    key = word_key(text)
    numbered = re.fullmatch(r"(0?[1-9]|1[0-2])[月월]", key)
    return int(numbered.group(1)) if numbered else _MONTHS.get(key, 0)


@lru_cache(_CACHED)
def is_dry(cell: str) -> bool:
    """Whether a cell says that the river did not flow."""
    return word_key(cell) in _DRY


@lru_cache(_CACHED)
def is_missing_word(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return "".join(folded(cell).split()) in _MISSING
