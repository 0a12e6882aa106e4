"""The JSON that users save: versioned, and checked field by field when read."""

from __future__ import annotations

import json
import math
from collections.abc import Collection
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from .arrays import Array
from .errors import InputError

_Record = TypeVar("_Record")


def dump(kind: str, version: int, content: dict[str, Any], indent: int | None = 2) -> str:
    """The text of a document: `content` under a header that gives the kind and the version."""
    document = {"format": f"basinwise-{kind}", "format_version": version, **content}
    return json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False) + "\n"


def load(text: str, kind: str, newest: int) -> dict[str, Any]:
    """The content of a document, which must be of `kind` and no later than version `newest`."""
    remedy = f"choose a {kind} file that Basinwise saved"
    try:
        document = json.loads(text.lstrip("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The file is not valid JSON ({error}); {remedy}.") from None
    if not isinstance(document, dict) or document.get("format") != f"basinwise-{kind}":
        raise InputError(f"The file holds no {kind.replace('-', ' ')}; {remedy}.")
    version = document.get("format_version")
    if type(version) is not int or version < 1:
        raise InputError(f"The file has no valid format_version; {remedy}.")
    if version > newest:
        raise InputError(
            f"The {kind} was saved by a newer version of Basinwise (format_version {version}; "
            f"this one reads up to {newest}); update the plugin."
        )
    return document


def damaged(key: str, expected: str) -> InputError:
    """The error for a field that does not hold what is `expected`."""
    return InputError(f"The file's '{key}' must be {expected}; correct it, or save the file again.")


def number(document: dict[str, Any], key: str) -> float:
    """The field `key`, which must be a finite number."""
    value = document.get(key)
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        raise damaged(key, "a number")
    if abs(value) > 1e300 or not math.isfinite(value):
        raise damaged(key, "a finite number")
    return float(value)


def text(document: dict[str, Any], key: str) -> str:
    """The field `key`, which must be text."""
    value = document.get(key)
    if not isinstance(value, str):
        raise damaged(key, "text")
    return value


def choice(document: dict[str, Any], key: str, options: Collection[str]) -> str:
    """The field `key`, which must be one of `options`."""
    if text(document, key) not in options:
        raise damaged(key, " or ".join(options))
    return text(document, key)


def record(document: dict[str, Any], key: str, kind: type[_Record]) -> _Record:
    """The field `key` as a dataclass of numbers. None may be left to the class's defaults."""
    named = document.get(key)
    if not isinstance(named, dict):
        raise damaged(key, "numbers with their names")
    usual: Any = kind()
    values: dict[str, Any] = {}
    for name in (field.name for field in fields(usual)):
        default = getattr(usual, name)
        if isinstance(default, tuple):
            values[name] = tuple(array(named, name, (len(default),)).tolist())
        else:
            values[name] = type(default)(number(named, name))
    return kind(**values)


def array(
    document: dict[str, Any],
    key: str,
    shape: tuple[int, ...],
    least: float = -1e30,
    most: float = 1e30,
) -> Array:
    """The field `key`, which must be numbers from `least` to `most` in the given shape."""
    dimensions = " × ".join(map(str, shape)) or "1"
    refusal = damaged(
        key, f"{dimensions} {'numbers' if shape else 'number'} from {least:g} to {most:g}"
    )
    try:
        values = np.array(document.get(key))
    except (ValueError, OverflowError):
        raise refusal from None
    is_numeric = values.dtype.kind in "fi"
    if not is_numeric or values.shape != shape:
        raise refusal
    if not ((values >= least) & (values <= most)).all():
        raise refusal
    return values.astype(float)
