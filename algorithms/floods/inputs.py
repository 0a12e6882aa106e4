"""What both of the family's algorithms read."""

from __future__ import annotations

import re

import numpy as np

from ...core import InputError
from ...core.floods import RETURN_PERIODS
from ...core.support import Array
from ..framework.job import Job


def read_return_periods(job: Job) -> Array:
    words = re.findall(r"[^\s,;]+", job.text("RETURN_PERIODS"))
    if not all(re.fullmatch(r"\d+\.?\d*", word) and 1 < float(word) <= 1e5 for word in words):
        raise InputError(f"{job.label('RETURN_PERIODS')} must be years above 1, such as 2,10,100.")
    return np.unique(np.array(words or RETURN_PERIODS, dtype=float))
