"""basinwise:yieldstability"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from .parameters import account_parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class YieldStability(Algorithm):
    key = "yieldstability"
    title = "Stability of water yield"
    family = GROUP
    summary = (
        "Shows how much one year's yield depends on which stations there are. It drops a random "
        "share of each zone's stations, fits and kriges again, and repeats that many times."
    )
    example = "Give what you gave 'Water yield', and a year; a range of a few per cent is stable."
    keywords = "stability, sensitivity, jackknife, network, stations, water yield"
    numbers = {
        "RANGE_PERCENT": "Largest less smallest annual yield, over the estimate (%)",
        "YIELD_KM3": "The year's yield from all stations, without fixed zones (km³)",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            *account_parameters(),
            p.integer("YEAR", "Year", "By default the one with the most stations."),
            *p.advanced(
                p.integer(
                    "REPEATS",
                    "Repeats",
                    "How many times stations are dropped.",
                    100,
                    least=2,
                    most=10_000,
                ),
                p.number(
                    "DROP",
                    "Share to drop",
                    "The share of each zone's stations that is left out in a repeat, for the "
                    "whole year.",
                    0.1,
                    least=0,
                    most=0.9,
                ),
                p.seed(),
            ),
            p.layer_output(
                "OUTPUT",
                "Repeats",
                "A table of repeat, zone, month and yield_km3.",
                p.TABLE,
                optional=False,
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.wateryield.stability import best_year, drop_stations
        from ..framework.results import write_report
        from ..framework.workers import executor_for
        from ..io.log import blaming
        from .fitting import fit_model
        from .inputs import read_account_inputs
        from .results import write_repeats

        executor = executor_for(job)
        job.step("Reading", 5)
        inputs = read_account_inputs(job)

        model = fit_model(inputs, executor, job.step("Fitting variograms", 20), job.log)
        year = job.optional_integer("YEAR") or best_year(model)
        repeats, share, seed = job.integer("REPEATS"), job.number("DROP"), job.integer("SEED")
        progress = job.step(f"Dropping stations in {year}", 97)
        with blaming(inputs.layer_name):
            stability = drop_stations(
                model, inputs.ground.layout, year, repeats, share, seed, executor, progress
            )

        zone_names = [model.zones[zone].name for zone in stability.zones]
        write_repeats(job, stability, zone_names)

        if job.wants("REPORT"):
            from .report import stability_report

            write_report(job, stability_report(stability, zone_names, year, share))
