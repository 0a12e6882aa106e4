"""The report on floods at ungauged basins."""

from __future__ import annotations

import numpy as np

from ...core import Floods
from ..report.flood_plots import add_flood_validation, flood_verdict
from ..report.page import Page, percent, ranged
from ..report.units import AREA, FLOW
from .region import FloodRegion

_MOST_DONORS = 4


def region_report(region: FloodRegion, targets: tuple[list[str], Floods] | None) -> Page:
    model, validation = region.model.regional, region.model.validation
    page = Page("Floods at ungauged basins", flood_verdict(validation))
    add_flood_validation(page, validation)
    if targets:
        ids, floods = targets
        rows = np.unique([0, np.abs(floods.return_periods - 100).argmin()])
        page.section(
            "Each ungauged basin",
            f"Floods are in {FLOW.unit}, with their 95 % limits. The output has every return "
            "period.",
        )
        page.table(
            ["Basin", *(f"{floods.return_periods[row]:g} years" for row in rows), "Leans on"],
            [
                (
                    name,
                    *(
                        ranged(
                            FLOW(floods.flow[row, basin]),
                            FLOW(floods.lower[row, basin]),
                            FLOW(floods.upper[row, basin]),
                        )
                        for row in rows
                    ),
                    "; ".join(
                        f"{region.stations[g]} ({percent(weights[g])})"
                        for g in np.argsort(-weights)[:_MOST_DONORS]
                        if weights[g] > 0.02
                    ),
                )
                for basin, (name, weights) in enumerate(zip(ids, floods.weights))
            ],
        )
    page.section(
        "Each gauge",
        f"Floods in {FLOW.unit} from the gauge's own peaks, and from the other gauges.",
    )
    observed, estimated = FLOW(validation.observed), FLOW(validation.estimated)
    page.table(
        [
            "Gauge",
            "Role",
            AREA.named("Area"),
            "Median flood",
            "Estimated",
            "100-year flood",
            "Estimated",
        ],
        zip(
            region.stations,
            model.roles.names,
            AREA(model.gauges.area),
            observed[0],
            estimated[0],
            observed[1],
            estimated[1],
        ),
    )
    return page
