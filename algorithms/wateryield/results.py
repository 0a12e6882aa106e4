"""The outputs of `wateryield`."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.scores import correlation, percent_bias
from ...core.support import Array
from ...core.wateryield import Account, compared
from ..framework.job import Job
from ..framework.results import open_surface, write_surface, write_table
from .fitted import Fitted


def write_series(job: Job, fitted: Fitted, account: Account) -> None:
    """Runs the account, with each band going to disk as it is made."""
    depths, output_grid = fitted.model.depths, fitted.ground.output_grid
    months, years = (
        [depths.calendar(m) for m in range(len(depths.depth))],
        list(map(str, depths.years)),
    )
    series = {
        "MONTHLY": (months, "mm", "water"),
        "MONTHLY_SE": (months, "mm", "uncertainty"),
        "ANNUAL": (years, "mm", "water"),
        "ANNUAL_SE": (years, "mm", "uncertainty"),
    }
    writers = {
        n: open_surface(job, n, output_grid.grid, output_grid.frame, *how)
        for n, how in series.items()
        if job.wants(n)
    }
    for surface in account.surfaces(fitted.executor, job.step("Kriging", 92)):
        name, band = (
            ("ANNUAL", surface.year) if surface.month is None else ("MONTHLY", surface.month)
        )
        for output, values in ((name, surface.value), (f"{name}_SE", surface.se)):
            if output in writers:
                writers[output].write(band, values)
    for writer in writers.values():
        writer.close()
    if not account.complete.any():
        raise InputError(
            f"Layer '{fitted.layer}' has no year with stations in all twelve months, so no annual "
            "yield can be summed; add stations, or fill the months that are truly dry with zeros."
        )
    for zone, complete in zip(fitted.ground.zones, account.complete.T):
        if not complete.any():
            job.log.warn(
                f"Zone '{zone.name}' has no complete year, so the mean yield leaves it out."
            )


def write_totals(job: Job, fitted: Fitted, account: Account) -> Array | None:
    """The mean surfaces and the yields. Returns the share of each region that is too uncertain."""
    grid, frame = fitted.ground.output_grid.grid, fitted.ground.output_grid.frame
    mean, se = account.mean_surface()
    write_surface(job, "OUTPUT", grid, frame, mean, "Mean annual runoff", "mm/year")
    write_surface(job, "OUTPUT_SE", grid, frame, se, "Standard error", "mm/year", "uncertainty")
    annual, regions, years = (
        account.annual_yield(),
        fitted.ground.regions,
        fitted.model.depths.years,
    )
    columns = {
        "region": np.repeat(np.array(regions, dtype=object), len(years)),
        "year": np.tile(years, len(regions)),
        "yield_km3": annual.value[:, :-1].T.ravel(),
        "lower_km3": annual.lower[:, :-1].T.ravel(),
        "upper_km3": annual.upper[:, :-1].T.ravel(),
        "area_km2": np.repeat(account.region_km2.sum(axis=0)[:-1], len(years)),
    }
    shares = None
    if job.given("CUTOFF"):
        flagged = account.too_uncertain(job.number("CUTOFF"))
        write_surface(
            job,
            "UNCERTAIN",
            grid,
            frame,
            flagged,
            "Too uncertain (1) or not (0)",
            "",
            "uncertainty",
        )
        shares = account.share_of_regions(flagged)
        columns["uncertain"] = np.repeat(shares[:-1], len(years))
        job.give(UNCERTAIN_SHARE=shares[-1])
    write_table(job, "YIELD", columns)
    total = account.mean_yield()
    job.give(YIELD_KM3=total.value[-1], LOWER_KM3=total.lower[-1], UPPER_KM3=total.upper[-1])
    return shares


def give_scores(job: Job, fitted: Fitted) -> None:
    model, checks = fitted.model, fitted.checks
    if left_out := compared(model.depths.depth, model.left_out):
        job.give(LOO_BIAS_PERCENT=percent_bias(left_out), COVERAGE=left_out.scores().coverage)
    if checks and model.withheld and (withheld := compared(checks.depths.depth, model.withheld)):
        scores = withheld.scores()
        job.give(
            VALIDATION_R=correlation(withheld),
            VALIDATION_ME=scores.bias,
            VALIDATION_RMSE=scores.rmse,
        )
