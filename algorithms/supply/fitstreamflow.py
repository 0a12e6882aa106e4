"""basinwise:fitstreamflow"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class FitStreamflow(Algorithm):
    key = "fitstreamflow"
    title = "Fit synthetic flow model"
    step = 1
    family = GROUP
    summary = (
        "Learns how the flows at several gauges vary through the year, together and from period "
        "to period. The report says what the model keeps of the record, and what it does not."
    )
    example = "Give decades of daily flows and the gauges, then run 'Simulate synthetic flows'."
    keywords = "stochastic, synthetic streamflow, multisite, drought, pearson, time series"
    numbers = {
        "SKEW": "Skew of the standardised flows",
        "SPACE_RANGE_KM": "Range of their spatial variogram (km)",
        "TIME_RANGE": "Range of their temporal variogram (periods)",
        "NEGATIVE_SHARE": "Share of flows that the pooled model sets to zero",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.flows(
                "Flows",
                "Daily, ten-day or monthly means, over five years or more. Members are handed on.",
            ),
            p.layer(
                "STATIONS",
                "Stations",
                "The gauges to model, or the basins of ungauged sites. Flows of any other station "
                "are left out.",
                p.POINTS,
                p.POLYGONS,
            ),
            p.station_id("STATIONS"),
            p.choice(
                "STEP",
                "Step",
                "The periods that the model simulates. Monthly flows always give months.",
                ["ten-day", "month"],
            ),
            *p.advanced(
                p.choice(
                    "METHOD",
                    "Method",
                    "Site keeps each river's own distributions and its droughts. Pooled is the "
                    "paper's model.",
                    ["site", "pooled"],
                ),
                p.least_share(),
                p.integer(
                    "BLOCKS",
                    "Validation blocks",
                    "How many simulated records, each as long as the observed one, the report "
                    "compares it with.",
                    1000,
                    least=20,
                    most=10_000,
                ),
                p.seed(),
            ),
            *p.flow_options(),
            p.json_output("OUTPUT", "Streamflow model", "For 'Simulate synthetic flows'."),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import StreamflowModel
        from ...core.streamflow.validation import validate
        from ..framework.results import write_report
        from ..io.log import blaming
        from .inputs import read_record
        from .record import describe_record, warn_of_little_overlap
        from .results import write_model

        job.step("Reading", 15)
        inputs = read_record(job)
        record = inputs.record
        progress = job.step("Fitting", 40)
        with blaming(record.name):
            model = StreamflowModel.fit(
                inputs.flow,
                record.stations,
                record.points,
                method=job.choice("METHOD"),
                lowest=inputs.lowest,
                progress=progress,
            )
        describe_record(record, job.log)
        warn_of_little_overlap(record, model.structure.space_range, job.log)
        write_model(job, model, inputs.marks)
        if job.wants("REPORT"):
            from .model_report import model_report

            progress = job.step("Validating", 95)
            validation = validate(
                model, record.flow, job.integer("BLOCKS"), job.integer("SEED"), progress
            )
            write_report(job, model_report(record, validation))
