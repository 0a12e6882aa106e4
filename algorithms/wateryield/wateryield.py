"""basinwise:wateryield"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP
from .parameters import account_parameters

if TYPE_CHECKING:
    from ..framework.job import Job


class WaterYieldAlgorithm(Algorithm):
    key = "wateryield"
    title = "Water yield"
    step = 2
    family = GROUP
    summary = (
        "Gives each region's yield of water in each year, with a 95 % interval. It kriges the "
        "runoff depth of every month, as Statistics Canada does, and sums the surfaces."
    )
    example = "Give the two layers from 'Monthly runoff depth', and your river basins as regions."
    keywords = (
        "water yield, water account, renewable freshwater, volume, kriging, statistics canada"
    )
    numbers = {
        "YIELD_KM3": "Mean annual yield of the regions together, or of the whole area (km³)",
        "LOWER_KM3": "Lower 95 % limit of the mean annual yield (km³)",
        "UPPER_KM3": "Upper 95 % limit of the mean annual yield (km³)",
        "LOO_BIAS_PERCENT": "Leave-one-out total above (+) or below (−) the observed (%)",
        "COVERAGE": p.SCORES["COVERAGE"],
        "VALIDATION_R": "Correlation at the validation stations",
        "VALIDATION_ME": "Mean of observed minus predicted at the validation stations (mm)",
        "VALIDATION_RMSE": "Root mean square error at the validation stations (mm)",
        "VALIDATION_COVERAGE": "Share of the validation months inside their 95 % interval",
        "UNCERTAIN_SHARE": "Share of the area beyond the cut-off",
    }

    def parameters(self) -> list[p.Parameter]:
        cutoff = "Flags cells whose standard error is above this share of their mean annual runoff."
        return [
            *account_parameters(),
            *p.advanced(p.number("CUTOFF", "Uncertainty cut-off", cutoff, least=0)),
            p.raster_output(
                "OUTPUT",
                "Mean annual runoff",
                "In mm a year, each zone over its own complete years.",
                optional=False,
            ),
            p.raster_output("OUTPUT_SE", "Standard error of mean annual runoff", "In mm a year."),
            p.raster_output("ANNUAL", "Annual runoff", "In mm, a band a year.", usual=False),
            p.raster_output(
                "ANNUAL_SE", "Standard error of annual runoff", "In mm, a band a year.", usual=False
            ),
            p.raster_output("MONTHLY", "Monthly runoff", "In mm, a band a month.", usual=False),
            p.raster_output(
                "MONTHLY_SE",
                "Standard error of monthly runoff",
                "In mm, a band a month.",
                usual=False,
            ),
            p.raster_output(
                "UNCERTAIN", "Too uncertain", "1 in cells beyond the cut-off, else 0.", usual=False
            ),
            p.raster_output(
                "EXTRAPOLATED",
                "Extrapolated",
                "1 in cells that lie beyond the stations, else 0.",
                usual=False,
            ),
            p.layer_output(
                "YIELD",
                "Yield",
                "A table of region, year, yield_km3, lower_km3, upper_km3, area_km2 and the "
                "extrapolated share of that area; with a cut-off, also the uncertain share.",
                p.TABLE,
            ),
            p.report(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.wateryield.account import Account
        from ...core.wateryield.validation import left_out_predictions, withheld_predictions
        from ..framework.results import write_report
        from ..framework.workers import executor_for
        from . import results
        from .fitting import check_complete_years, fit_model
        from .inputs import read_account_inputs

        executor = executor_for(job)
        job.step("Reading", 5)
        inputs = read_account_inputs(job)

        model = fit_model(inputs, executor, job.step("Fitting variograms", 45), job.log)
        left_out = left_out_predictions(model)
        withheld = None
        if inputs.withheld:
            withheld = withheld_predictions(
                model,
                inputs.withheld.depths,
                executor,
                lambda _: job.log.check(),
                km2=inputs.withheld.area_km2,
                gauged_km2=inputs.area_km2,
            )

        account = Account(model, inputs.ground.layout)
        results.write_series(job, inputs, account.surfaces(executor, job.step("Kriging", 92)))
        check_complete_years(inputs, account, job.log)
        results.write_mean_runoff(job, inputs.ground, account)
        uncertain_shares = results.write_uncertain(job, inputs.ground, account)
        extrapolated_shares = results.write_extrapolated(job, inputs.ground, account)
        shares = results.RegionShares(extrapolated_shares, uncertain_shares)
        results.write_yields(job, inputs, account, shares)
        results.give_scores(job, left_out, withheld)

        if job.wants("REPORT"):
            from .report import yield_report

            job.step("Writing the report", 100)
            page = yield_report(inputs, model, account, shares, left_out, withheld)
            write_report(job, page)
