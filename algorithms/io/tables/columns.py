"""A table on its way out, as columns or as rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import qgis.core as qgs
from numpy.typing import NDArray

Columns = Mapping[str, NDArray[Any]]
"""Arrays of floats (NaN is NULL), integers, dates or text, by field name."""
Row = tuple[qgs.QgsGeometry, list[Any]]
"""A feature's geometry and attributes."""


def texts(values: Sequence[str]) -> NDArray[Any]:
    """A column of text, with NULL where there is none."""
    return np.array([value or None for value in values], dtype=object)
