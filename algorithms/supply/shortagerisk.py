"""basinwise:shortagerisk"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class ShortageRisk(Algorithm):
    key = "shortagerisk"
    title = "Shortage risk"
    family = GROUP
    summary = (
        "Says how often each subdivision runs short of water, by how much, and what wells would "
        "change. It shares out simulated or observed flows by priority, day by day, and "
        "with the stations' basins it follows the water down the river."
    )
    example = "Give simulated flows, and subdivisions with a priority and a demand_mcm field."
    keywords = (
        "shortage, risk, reliability, resilience, vulnerability, irrigation, allocation, wells, "
        "environmental flow, climate change"
    )
    numbers = {
        "RISK": "Mean risk of the subdivisions",
        "RISK_WELLS": "Mean risk of the subdivisions with the wells",
    }
    first_run = {
        "Give the water": "FLOWS FLOW_UNIT",
        "Give its users": "DEMAND ID_FIELD PRIORITY_FIELD DEMAND_FIELD DEMAND_UNIT",
        "To follow the water down the river": "INTAKES INTAKE_FIELD",
        "If the scheme has them": "RESERVOIRS WELLS",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.flows("Flows", f"Simulated or observed. {parameters.WITH_MEMBERS}"),
            *_subdivisions(),
            *_river(),
            p.layer(
                "WELLS",
                "Wells",
                "Wells with a pumping rate. The risk is then computed a second time, with their "
                "water added.",
                p.TABLE,
                optional=True,
            ),
            *p.advanced(
                p.field(
                    "WELL_RATE_FIELD",
                    "Well rate field",
                    "Million m³ a period, unless its name states a unit. By default rate_mcm, or "
                    "rate with another unit.",
                    "WELLS",
                ),
                p.field(
                    "WELL_TARGET_FIELD",
                    "Well subdivision field",
                    "By default subdivision_id, or else the one that a well lies in or nearest to.",
                    "WELLS",
                ),
                *_rules(),
                *map(p.added, _what_if()),
                p.number(
                    "THRESHOLD",
                    "Severe shortage",
                    "A shortage counts as severe, for the field p_exceed, if more than this share "
                    "of the demand is not met.",
                    0.3,
                    least=0,
                    most=1,
                ),
                p.choice(
                    "STEP",
                    "Step",
                    "The periods of the results, and of a demand in million m³. Monthly flows "
                    "always give months.",
                    ["ten-day", "month"],
                ),
                p.number(
                    "LEAST_SHARE",
                    "Least share of days",
                    "A month with ten-day means for a smaller share of its days counts as missing. "
                    "Of daily flows, every day counts.",
                    0.8,
                    least=0,
                    most=1,
                ),
            ),
            *parameters.by_month(),
            *p.flow_options(),
            *_outputs(),
        ]

    def execute(self, job: Job) -> None:
        from ..framework.results import write_report
        from .assessment import assess
        from .results import write_flows_left, write_risks
        from .shortage_inputs import read_shortage_inputs

        job.step("Reading", 30)
        inputs = read_shortage_inputs(job)
        assessed = assess(inputs, job.step("Allocating", 65))
        write_risks(job, inputs.subdivisions, assessed)
        write_flows_left(job, inputs, assessed)
        if job.wants("REPORT"):
            from ...core.supply.shortage import risk_by_factors
            from .shortage_report import shortage_report

            what_if = risk_by_factors(
                inputs.of_member(assessed.middle), job.step("Asking what if", 95)
            )
            write_report(job, shortage_report(inputs, assessed, what_if))

    def mistake(self, job: Job) -> str:
        if job.optional_number("RESERVOIR_CAPACITY") and any(
            map(job.given, ("INTAKES", "RESERVOIRS"))
        ):
            return (
                f"{job.label('RESERVOIR_CAPACITY')} is one reservoir for everybody, which has no "
                f"place along a river; put it at its station in {job.label('RESERVOIRS')}."
            )
        return ""


def _subdivisions() -> list[p.Parameter]:
    return [
        p.layer(
            "DEMAND",
            "Subdivisions",
            "The users of the water, such as towns or irrigated blocks: any layer or table with a "
            "record for each.",
            p.TABLE,
        ),
        p.field(
            "ID_FIELD",
            "Subdivision id field",
            "A name or a number that is different for each subdivision.",
            "DEMAND",
            optional=False,
            usual="subdivision_id",
        ),
        p.field(
            "PRIORITY_FIELD",
            "Priority field",
            "Priority 1 is served first. Subdivisions with the same priority share in proportion "
            "to their demand.",
            "DEMAND",
            optional=False,
            usual="priority",
        ),
        p.field(
            "DEMAND_FIELD",
            "Demand field",
            "The same in every period. By default demand_mcm, demand_m3s, or demand with "
            "another unit, such as demand_ls.",
            "DEMAND",
        ),
        p.added(
            p.choice(
                "DEMAND_UNIT",
                "Unit of demand",
                "Million m³ in each period, or a steady rate. Auto takes the unit from the name of "
                "the field, and else million m³.",
                ["auto", "mcm", "m3/s"],
            )
        ),
        p.layer(
            "DEMAND_TABLE",
            "Demand table",
            "Rows of subdivision_id, period or month, and demand_mcm or demand_m3s. Other periods "
            "take the demand field if you name it, or else none.",
            p.TABLE,
            optional=True,
        ),
        p.field(
            "INTAKE_FIELD",
            "Intake field",
            "The station that each draws from. By default intake or station_id. Without such a "
            "field, all stations feed one supply.",
            "DEMAND",
        ),
    ]


def _river() -> list[p.Parameter]:
    return [
        p.layer(
            "INTAKES",
            "Basins of the stations",
            "The whole basin of each station in the flows. A station is upstream of another if its "
            "basin lies inside the other's, and water taken there is missing below.",
            p.POLYGONS,
            optional=True,
        ),
        p.field(
            "RETURN_FIELD",
            "Return share field",
            "The share, 0 to 1, of a subdivision's water that comes back just below its intake. "
            "By default returned or return_share.",
            "DEMAND",
        ),
        p.layer(
            "RESERVOIRS",
            "Reservoirs",
            "Rows of station_id and capacity_mcm, and perhaps area_km2 when full, dead_mcm, "
            "release_m3s and owner. Each serves the subdivisions that owner lists, or else those "
            "at its station, or if there are none, those below.",
            p.TABLE,
            optional=True,
        ),
        *p.advanced(
            p.field("INTAKE_ID_FIELD", "Basin id field", "By default station_id.", "INTAKES"),
            p.field(
                "ENVIRONMENTAL_FIELD",
                "Environmental flow field (m³/s)",
                "What must stay in the river at each station; by default environmental_m3s. "
                "Where it is NULL, the general environmental flow applies.",
                "INTAKES",
            ),
        ),
    ]


def _what_if() -> list[p.Parameter]:
    return [
        p.number(
            "FLOW_FACTOR", "Factor on flows", "0.8 asks what a fifth less water does.", 1, least=0
        ),
        p.number(
            "DEMAND_FACTOR",
            "Factor on demand",
            "1.2 asks what a fifth more demand does.",
            1,
            least=0,
        ),
    ]


def _rules() -> list[p.Parameter]:
    return [
        p.number(
            "INTAKE_SHARE",
            "Share that can be taken",
            "The share, 0 to 1, of the flow above the environmental flow that may be taken at a "
            "station.",
            1,
            least=0,
            most=1,
        ),
        p.number(
            "ENVIRONMENTAL_FLOW",
            "Environmental flow",
            "The flow that must stay in the river at every station, before any water is taken.",
            unit="m³/s",
            least=0,
        ),
        p.number(
            "RESERVOIR_CAPACITY",
            "Reservoir capacity",
            "For a district without basins: one reservoir stores the surplus, and serves all.",
            unit="mcm",
            least=0,
        ),
        p.number(
            "RESERVOIR_START",
            "Share of a reservoir that is full at the start",
            "0 is empty. By default a reservoir is warmed up on the flows.",
            least=0,
            most=1,
        ),
        p.number(
            "INITIAL_SHARE",
            "Initial share",
            "Every subdivision gets this share of its demand, in order of priority, before any "
            "gets more. With 1, priority is strict.",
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
            "with risk_se and exceed_se. Members add risk_lower and risk_upper.",
            p.TABLE,
            optional=False,
        ),
        p.layer_output(
            "SUMMARY",
            "Risk map",
            "The subdivisions with risk, risk_se, reliability, resilience and vulnerability, "
            "and the same ending in _wells. Members add risk_lower and risk_upper.",
            p.GEOMETRY,
        ),
        p.layer_output(
            "ECDF",
            "Distribution of shortage",
            "A table of subdivision_id, scenario, period, shortage and the probability of no more.",
            p.TABLE,
            usual=False,
        ),
        p.layer_output(
            "OUTPUT_FLOWS",
            "Flows left in the river",
            "A series of the flow just below each station's intakes, before their own water "
            "returns. Every algorithm takes it as flows.",
            p.TABLE,
            usual=False,
        ),
        p.report(),
    ]
