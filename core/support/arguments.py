"""Checks on the arguments of public functions. Each error names the argument at fault."""

from __future__ import annotations

from numbers import Real
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Mask, as_floats
from .errors import InputError


def flows(flow: ArrayLike) -> Array:
    """Flows by [year, period, station], with NaN for a gap."""
    values = as_floats(flow, "flow")
    if values.ndim != 3 or not values.size:
        raise InputError(f"Give flow by [year, period, station]; its shape is {values.shape}.")
    if (values < 0).any() or np.isinf(values).any():
        raise InputError("Some flows are negative or infinite; correct them, or make them NaN.")
    return values


def amounts(**settings: float) -> None:
    for name, value in settings.items():
        if not (isinstance(value, Real) and 0 <= float(value) < np.inf):
            raise InputError(f"Give {name} as one number of zero or more, not {value!r}.")


def whole(value: float, name: str, least: int) -> int:
    if not (isinstance(value, Real) and least <= float(value) < np.inf and value == int(value)):
        raise InputError(f"Give {name} as a whole number of {least} or more, not {value!r}.")
    return int(value)


def shares(**settings: float) -> None:
    for name, value in settings.items():
        if not (isinstance(value, Real) and 0 <= float(value) <= 1):
            raise InputError(f"Give {name} as one number from 0 to 1, not {value!r}.")


def binary_file(file: IO[bytes], mode: str) -> IO[bytes]:
    if not hasattr(file, "read") or hasattr(file, "encoding"):
        raise InputError(f"Give a file that is open for bytes, as by open(path, '{mode}').")
    return file


def flags(values: ArrayLike | None, name: str, count: int) -> Mask:
    """True or False for each of `count` things. None, and NaN, is False."""
    return np.asarray(verdicts(values, name, count) == 1)


def verdicts(values: ArrayLike | None, name: str, count: int) -> Array:
    """1 for True and 0 for False, for each of `count` things. None, and NaN, is left open: NaN."""
    numbers = np.full(count, np.nan) if values is None else as_floats(values, name)
    if numbers.shape != (count,):
        raise InputError(f"Give {name} a True or a False for each gauge, {count} in all.")
    return np.asarray(np.sign(np.abs(numbers)))


def require_fitted(model: object, last_attribute: str) -> None:
    """Refuses a model that lacks the attribute which its `fit` sets last."""
    if not hasattr(model, last_attribute):
        raise InputError("The model is not fitted yet; call fit first.")
