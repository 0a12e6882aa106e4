"""basinwise:yieldstability"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, inputs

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
            *inputs.account(),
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
                    "Of each zone's stations, the same ones all year.",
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
        import numpy as np

        from ...core.wateryield import best_year, drop_stations
        from ..framework.results import write_table
        from ..io.log import blaming
        from .fitted import fit_account

        fitted = fit_account(job, until=20)
        year = job.optional_integer("YEAR") or best_year(fitted.model)
        settings = year, job.integer("REPEATS"), job.number("DROP"), job.integer("SEED")
        with blaming(fitted.layer):
            step = job.step(f"Dropping stations in {year}", 97)
            found = drop_stations(
                fitted.model, fitted.ground.layout, *settings, fitted.executor, step
            )
        names = np.array([fitted.ground.zones[zone].name for zone in found.zones], dtype=object)
        repeat, zone, month = np.indices(found.repeats.shape).reshape(3, -1)
        columns = {"repeat": repeat + 1, "zone": names[zone], "month": month + 1}
        write_table(job, "OUTPUT", {**columns, "yield_km3": found.repeats.ravel()})
        job.give(RANGE_PERCENT=found.range_percent, YIELD_KM3=found.estimate.sum())
        if job.wants("REPORT"):
            from .stability_report import write_stability_report

            write_stability_report(job, found, list(names), year)
