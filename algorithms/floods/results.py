"""Writes the outputs and the numbers of the family's algorithms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import Floods, FloodValidation
from ...core.floods.regional import RegionalFloods
from ...core.support.arrays import Array
from ..framework.job import Job
from ..framework.results import write_table
from ..io.tables.columns import Columns, texts
from .gauges import GaugeFits


def write_gauge_floods(job: Job, fits: GaugeFits) -> None:
    floods = list(fits.floods.values())
    rows = np.transpose([(fit.flow, fit.lower, fit.upper) for fit in floods], (1, 2, 0))
    write_table(job, "OUTPUT", _flood_columns(list(fits.floods), floods[0].return_periods, rows))


def write_basin_floods(
    job: Job, ids: Sequence[str], stations: Sequence[str], floods: Floods
) -> None:
    columns = _flood_columns(
        ids, floods.return_periods, np.array([floods.flow, floods.lower, floods.upper])
    )
    marks = {
        "influenced_by": ["" if g < 0 else stations[g] for g in floods.influenced_by],
        "extrapolated": floods.extrapolated,
    }
    count = len(floods.return_periods)
    write_table(
        job,
        "OUTPUT",
        {**columns, **{name: np.repeat(texts(own), count) for name, own in marks.items()}},
    )
    if far := sum(map(bool, floods.extrapolated)):
        job.log.doubt(
            f"The limits cannot be trusted for {far:,} of {len(ids):,} basins, which lie far from "
            "every gauge or are very unlike them in size, climate or covariates; check the units. "
            "The field 'extrapolated' marks them."
        )


def write_flood_scores(
    job: Job, stations: Sequence[str], model: RegionalFloods, validation: FloodValidation
) -> None:
    (median, rare), held = validation.factorial_errors, validation.coverage[1]
    job.give(FSE_MEDIAN=median, FSE_100=rare, COVERAGE=held)
    columns = {"station_id": texts(stations), "role": texts(model.roles.names)}
    for row, name in enumerate(("median", "flood100")):
        columns.update(
            {
                f"{name}_{x}": getattr(validation, x)[row]
                for x in ("observed", "estimated", "lower", "upper")
            }
        )
    write_table(job, "VALIDATION", columns)


def _flood_columns(ids: Sequence[str], periods: Array, rows: Array) -> Columns:
    """From floods by [row, period, station]."""
    return {
        "station_id": np.repeat(texts(ids), len(periods)),
        "return_period": np.tile(periods, len(ids)),
        **{name: values.T.ravel() for name, values in zip(("flow_m3s", "lower", "upper"), rows)},
    }
