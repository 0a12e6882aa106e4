"""The water available at sites, as fields and in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.rivers.available import Available, Terms
from ..framework.job import Job
from ..io.tables.columns import Columns, texts
from ..report.page import measured
from ..report.units import FLOW

METHOD = (
    "The new take stops at its hands-off flow. Every take and reservoir downstream stays whole for "
    "the same share of the time, and one that falls short of that already loses nothing. The "
    "figure is for the central estimate of the flows, and is no surer than they are."
)


def read_terms(job: Job) -> Terms:
    return Terms(job.number("RELIABILITY") / 100, job.optional_number("HANDS_OFF"))


def available_columns(found: Sequence[Available]) -> Columns:
    return {
        "available_m3s": np.array([own.flow_m3s for own in found]),
        "available_above_m3s": np.array([own.hands_off_m3s for own in found]),
        "limited_by": texts(
            [own.limited_by or "this site" * bool(np.isfinite(own.flow_m3s)) for own in found]
        ),
    }


def in_words(found: Available) -> str:
    if np.isnan(found.flow_m3s):
        return "The water available is not known, as some month of the year has no flows."
    amount = f"A new steady take of {measured(FLOW, found.flow_m3s)}"
    hands_off = measured(FLOW, found.hands_off_m3s)
    if found.terms.hands_off_m3s is None:
        hands_off += " (the natural Q95)"
    limit = "The river at this site sets the limit."
    if found.limited_by:
        state = ", which is short already," * found.is_short_already
        limit = f"Downstream, {found.limited_by}{state} sets the limit."
    return (
        f"{amount if found.flow_m3s else 'No new take'} can be had "
        f"{100 * found.terms.reliability:g} % of the time above a hands-off flow of {hands_off}. "
        f"{limit}"
    )
