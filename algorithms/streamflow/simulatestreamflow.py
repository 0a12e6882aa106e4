"""basinwise:simulatestreamflow"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job

_MOST_ROWS = 200_000_000
_MOST_IN_MEMORY = 5_000_000


class SimulateStreamflow(Algorithm):
    key = "simulatestreamflow"
    title = "Simulate streamflow"
    family = GROUP
    summary = (
        "Draws many years of flow at all the stations of a fitted model. They hold droughts that "
        "the record could have had, and did not."
    )
    example = "Give the model from 'Fit streamflow model', and the table to 'Shortage risk'."
    keywords = "stochastic, synthetic streamflow, simulate, monte carlo, drought"

    def parameters(self) -> list[p.Parameter]:
        return [
            p.file("MODEL", "Streamflow model", "From 'Fit streamflow model'.", p.JSON),
            p.integer(
                "YEARS",
                "Years",
                "With 1,000, a risk is good to about 3 points in 100.",
                1000,
                least=1,
                most=1_000_000,
            ),
            *p.advanced(p.seed()),
            p.layer_output(
                "OUTPUT",
                "Simulated flows",
                "A table of station_id, year, period and flow_m3s.",
                p.TABLE,
                optional=False,
            ),
        ]

    def execute(self, job: Job) -> None:
        from collections.abc import Iterator

        import numpy as np

        from ...core import InputError, StreamflowModel
        from ..framework.results import write_table
        from ..io.documents import read_document
        from ..io.write_layers import Columns

        model, years = (
            read_document(job.path("MODEL"), StreamflowModel.from_json),
            job.integer("YEARS"),
        )
        rows, names = (
            years * model.periods * len(model.stations),
            np.array(model.stations, dtype=object),
        )
        if rows > (_MOST_ROWS if job.outputs["OUTPUT"].path else _MOST_IN_MEMORY):
            raise InputError(
                f"{years:,} years make {rows:,} rows, and the limit is {_MOST_ROWS:,} in a file "
                "and "
                f"{_MOST_IN_MEMORY:,} in a temporary layer; use fewer YEARS, or a file."
            )

        def chunks() -> Iterator[Columns]:
            first = 1
            for flow in model.simulate(
                years, seed=job.integer("SEED"), progress=job.step("Simulating", 100)
            ):
                year, period, station = np.indices(flow.shape).reshape(3, -1)
                yield {
                    "station_id": names[station],
                    "year": year + first,
                    "period": period + 1,
                    "flow_m3s": flow.ravel(),
                }
                first += len(flow)

        write_table(job, "OUTPUT", chunks())
