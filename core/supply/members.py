"""One result, with its 95 % limits, from the results of equally likely members."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from ..support.arrays import Array
from .risk import RiskMeasures


def with_limits(values: Array) -> Array:
    """From values by [member, ...], the rows of the median and its lower and upper limit.

    NaN stands for more than any number, as a storage that nothing serves. Each of 40 members
    stands for 2.5 % of the cases, so a limit lies between the outermost two.
    """
    ordered = np.sort(values, axis=0)
    places = np.clip(np.array([0.5, 0.025, 0.975]) * len(values) - 0.5, 0, len(values) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    return np.asarray(below + (above - below) * (places % 1).reshape(-1, *[1] * (values.ndim - 1)))


def mean_measures(members: Sequence[RiskMeasures], have_own_years: bool) -> RiskMeasures:
    """The risk over all members together. Only years of their own lessen its standard error."""
    means = {}
    for field in fields(RiskMeasures):
        values = np.array([getattr(member, field.name) for member in members])
        count = np.isfinite(values).sum(axis=0)
        means[field.name] = np.nansum(values, axis=0) / np.where(count, count, np.nan)
        if field.name.endswith("_se") and have_own_years:
            means[field.name] /= np.sqrt(len(members))
    return RiskMeasures(**means)
