"""basinwise:simulatestreamflow"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class SimulateStreamflow(Algorithm):
    key = "simulatestreamflow"
    title = "Simulate synthetic flows"
    step = 2
    family = GROUP
    summary = (
        "Draws many years of flow at all the stations of a fitted model. They hold droughts that "
        "the record could have had, and did not."
    )
    example = "Give the model from 'Fit synthetic flow model', and the table to 'Shortage risk'."
    keywords = "stochastic, synthetic streamflow, simulate, monte carlo, drought"

    def parameters(self) -> list[p.Parameter]:
        return [
            p.file("MODEL", "Streamflow model", "From 'Fit synthetic flow model'.", p.JSON),
            p.integer(
                "YEARS",
                "Years",
                "With 1,000, a risk is good to about 3 points in 100. Members share them, with at "
                "least 25 each.",
                1000,
                least=1,
                most=1_000_000,
            ),
            *p.advanced(p.seed()),
            p.layer_output(
                "OUTPUT",
                "Simulated flows",
                "A table of station_id, year, period and flow_m3s. A model of daily flows adds "
                "low_share, the lowest day over the mean, and one with members adds member.",
                p.TABLE,
                optional=False,
            ),
        ]

    def execute(self, job: Job) -> None:
        from .inputs import read_simulation_inputs
        from .results import write_simulated_flows

        write_simulated_flows(job, read_simulation_inputs(job), job.step("Simulating", 100))
