"""What a report says of the weather: what it gained, and what a changed climate does."""

from __future__ import annotations

import calendar
from collections.abc import Sequence

import numpy as np

from ...core import BasinFlows, ModelledRunoff, flow_statistics
from ...core.flows import median
from ...core.ungauged import RegionalFlows, gain_of_guess
from ..report import plots
from ..report.page import Page
from ..report.units import AREA, DEPTH, FLOW

MOST_COMPARED = 12


def add_gain(page: Page, model: RegionalFlows) -> None:
    if not model.gauges.has_guess:
        return
    alone, guessed = gain_of_guess(model)
    page.section(
        "What the weather gained",
        "At the natural gauges, each without its own record. The gauges alone have no score unless "
        "two of them measured on the same days.",
    )
    page.table(
        ["From", "Median NSE"],
        [
            ("The weather and the other gauges", median(model.skill.nse[model.roles.is_donor])),
            ("The other gauges alone", median(alone)),
            ("The weather alone", median(guessed)),
        ],
    )


def add_change(
    page: Page, names: Sequence[str], before: BasinFlows, after: BasinFlows, runoff: ModelledRunoff
) -> None:
    page.section(
        "In the changed climate",
        "The flows and their statistics in every output are for the changed climate. The scores "
        "are for the observed one.",
        "The scenario scales and warms the days that were observed. It cannot show new kinds of "
        "storm, longer dry spells, vanishing glaciers, changed plants, or what people will do. It "
        "is one possible future and no forecast, and the intervals leave out the doubt about the "
        "scenario.",
    )
    largest = int(before.area_km2.argmax())
    figure, (regime, snow) = plots.panels(2, height=3.2)
    for climate, (flows, name, colour) in enumerate(
        ((before, "Observed", plots.BLUE), (after, "Changed", plots.ORANGE))
    ):
        monthly = flow_statistics(flows.flow[:, largest], flows.dates).monthly[:, 0]
        regime.plot(range(12), FLOW(monthly), color=colour, label=name)
        if runoff.snow_mm is not None:
            snow.plot(range(12), DEPTH(runoff.snow_mm[climate].mean(axis=1)), color=colour)
    for plot, label in (
        (regime, FLOW.named("Mean flow")),
        (snow, DEPTH.named("Water in the snow")),
    ):
        plots.label(plot, "", label)
        plot.set_xticks(range(12))
        plot.set_xticklabels([name[0] for name in calendar.month_abbr[1:]])
        plot.set_ylim(bottom=0)
    plots.legend(regime)
    page.figure(figure, f"The regime of {names[largest]}, and the mean snow of the modelled land.")
    columns = [FLOW(x.statistics[name][0]) for name in ("mean", "q95") for x in (before, after)]
    change = 100 * (columns[1] / np.maximum(columns[0], 1e-12) - 1)
    page.table(
        [
            "Place",
            AREA.named("Area"),
            FLOW.named("Mean"),
            "Changed",
            "By (%)",
            FLOW.named("Q95"),
            "Changed",
        ],
        zip(names, AREA(before.area_km2), *columns[:2], change, *columns[2:]),
    )
