"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
from itertools import chain
from pathlib import Path

from ....core import InputError
from ..log import Log
from ..settings import Setting

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(path: Path, asked: Setting, log: Log) -> str:
    """The encoding that the file marks, else the user's, else the one that its bytes suggest."""
    with path.open("rb") as file:
        start = file.read(4096)
        for mark, encoding in _MARKS:
            if start.startswith(mark):
                return encoding
        if asked.value:
            return _known_encoding(asked)
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        if start.count(0) > 8:
            raise InputError(f"'{path.name}' is no text file; save it as CSV, xlsx or ods.")
        blocks = chain([start], iter(lambda: file.read(2**22), b""))
        try:
            for _ in codecs.iterdecode(blocks, "utf-8"):
                log.check()
        except UnicodeError:
            log.warn(
                f"'{path.name}' is not UTF-8, and is read as Western European (cp1252). "
                f"If names look wrong, {encoding_remedy(asked)}."
            )
            return "cp1252"
    return "utf-8"


def encoding_remedy(asked: Setting) -> str:
    return f"give its {asked.name}, or save it as UTF-8" if asked.name else "save it as UTF-8"


def _known_encoding(asked: Setting) -> str:
    try:
        "".encode(asked.value)
    except (LookupError, ValueError):
        raise InputError(
            f"'{asked.value}' is no {asked.name}; use a name such as cp1250, cp1251 or gbk."
        ) from None
    return asked.value
