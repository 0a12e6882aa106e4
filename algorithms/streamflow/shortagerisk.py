"""basinwise:shortagerisk"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP

if TYPE_CHECKING:
    from ..framework.job import Job


class ShortageRisk(Algorithm):
    key = "shortagerisk"
    title = "Shortage risk"
    family = GROUP
    summary = (
        "Says how often each subdivision runs short of water, by how much, and what wells would "
        "change. It shares out simulated or observed flows by priority, period by period."
    )
    example = "Give simulated flows, and subdivisions with a priority and a demand_mcm field."
    keywords = (
        "shortage, risk, reliability, resilience, vulnerability, irrigation, allocation, wells"
    )
    numbers = {"RISK": "Mean risk of the subdivisions", "RISK_WELLS": "The same with the wells"}

    def parameters(self) -> list[p.Parameter]:
        return [
            p.flows("Flows", "Simulated or observed."),
            *_subdivisions(),
            p.layer("WELLS", "Wells", "For a second scenario.", p.TABLE, optional=True),
            *p.advanced(
                p.field(
                    "WELL_RATE_FIELD",
                    "Well rate field (mcm a period)",
                    "By default rate_mcm.",
                    "WELLS",
                ),
                p.field(
                    "WELL_TARGET_FIELD",
                    "Well subdivision field",
                    "By default the one that a well lies in, or nearest to.",
                    "WELLS",
                ),
                *_rules(),
                p.number(
                    "THRESHOLD",
                    "Severe shortage",
                    "The shortage ratio that p_exceed is about.",
                    0.3,
                    least=0,
                    most=1,
                ),
                p.choice(
                    "STEP",
                    "Step",
                    "For daily flows. Other flows keep their own, unless this is month.",
                    ["ten-day", "month"],
                ),
                p.least_share(),
            ),
            *p.flow_options(),
            *_outputs(),
        ]

    def execute(self, job: Job) -> None:
        from ...core import shortage_risk
        from ..framework.results import write_report
        from .inputs import read_shortage_inputs
        from .results import named_scenarios, write_risks

        job.step("Reading", 40)
        inputs = read_shortage_inputs(job)
        assessment = shortage_risk(
            inputs.flow,
            inputs.demand,
            inputs.subdivisions.priority,
            intake=inputs.intake,
            wells=inputs.wells,
            intake_share=inputs.intake_share,
            environmental_flow=inputs.environmental_flow,
            reservoir_capacity=inputs.reservoir_capacity,
            reservoir_start=inputs.reservoir_start,
            initial_share=inputs.initial_share,
            threshold=inputs.threshold,
            days=inputs.days,
            progress=job.step("Allocating", 80),
        )
        scenarios = named_scenarios(assessment)
        write_risks(job, inputs.subdivisions, scenarios)
        if job.wants("REPORT"):
            from .shortage_report import shortage_report

            job.step("Writing the report", 100)
            years = len(inputs.flow)
            write_report(job, shortage_report(inputs.subdivisions.ids, years, scenarios))


def _subdivisions() -> list[p.Parameter]:
    return [
        p.layer("DEMAND", "Subdivisions", "Any layer or table, with a record for each.", p.TABLE),
        p.field(
            "ID_FIELD",
            "Subdivision id field",
            "Each must have its own.",
            "DEMAND",
            optional=False,
            usual="subdivision_id",
        ),
        p.field(
            "PRIORITY_FIELD",
            "Priority field",
            "1 is first. Equals share in proportion.",
            "DEMAND",
            optional=False,
            usual="priority",
        ),
        p.field(
            "DEMAND_FIELD",
            "Demand field (mcm a period)",
            "Million m³, the same in every period. By default demand_mcm.",
            "DEMAND",
        ),
        p.layer(
            "DEMAND_TABLE",
            "Demand table",
            "Rows of subdivision_id, period and demand_mcm. Other periods take the demand "
            "field, or else none.",
            p.TABLE,
            optional=True,
        ),
        p.field(
            "INTAKE_FIELD",
            "Intake field",
            "The station that each draws from. By default all stations feed one supply.",
            "DEMAND",
        ),
    ]


def _rules() -> list[p.Parameter]:
    return [
        p.number(
            "INTAKE_SHARE",
            "Share that can be taken",
            "Of the flow above the environmental flow.",
            1,
            least=0,
            most=1,
        ),
        p.number(
            "ENVIRONMENTAL_FLOW",
            "Environmental flow",
            "Stays in the river at each station.",
            unit="m³/s",
            least=0,
        ),
        p.number(
            "RESERVOIR_CAPACITY",
            "Reservoir capacity",
            "One reservoir stores the surplus, and serves all.",
            unit="mcm",
            least=0,
        ),
        p.number(
            "RESERVOIR_START",
            "Share of it full at the start",
            "0 is empty. By default it is warmed up on the flows.",
            least=0,
            most=1,
        ),
        p.number(
            "INITIAL_SHARE",
            "Initial share",
            "Each gets this share of its demand before any gets more.",
            0.7,
            least=0,
            most=1,
        ),
    ]


def _outputs() -> list[p.Parameter]:
    return [
        p.layer_output(
            "OUTPUT",
            "Risk by period",
            "A table of subdivision_id, scenario, period, mean_shortage, risk and p_exceed, "
            "with risk_se and exceed_se.",
            p.TABLE,
            optional=False,
        ),
        p.layer_output(
            "SUMMARY",
            "Risk map",
            "The subdivisions with risk, risk_se, reliability, resilience and vulnerability, "
            "and the same ending in _wells.",
            p.GEOMETRY,
        ),
        p.layer_output(
            "ECDF",
            "Distribution of shortage",
            "A table of subdivision_id, scenario, period, shortage and the probability of no more.",
            p.TABLE,
            usual=False,
        ),
        p.report(),
    ]
