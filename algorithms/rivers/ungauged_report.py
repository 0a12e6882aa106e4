"""The reports on flows at ungauged basins and on a river network."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.flows import STATISTICS, median
from ...core.rivers import FittedRivers
from ...core.ungauged import CrossValidation, Region
from ..io.tables.columns import Columns
from ..report import flow_plots, plots
from ..report.page import Page, shown, trust
from .results import Estimated
from .site_report import NAMES


def ungauged_report(
    stations: Sequence[str], region: Region, validation: CrossValidation, targets: Estimated | None
) -> Page:
    page = _validation_page("Flows at ungauged basins", stations, region, validation)
    if targets is None:
        return page
    page.section(
        "Each ungauged basin",
        "Flows are in m³/s, with their 95 % intervals. Each gauge is given with its weight in the "
        "series, and the distance between the centres of the two basins.",
    )
    columns = targets.columns

    def interval(name: str, row: int) -> str:
        value, lower, upper = (
            shown(columns[f"{name}_{x}"][row]) for x in ("m3s", "lower", "upper")
        )
        return f"{value} ({lower} to {upper})"

    page.table(
        ["Basin", "Mean", "Q95", "Leans on", "Beyond the gauges in"],
        [
            (
                name,
                interval("mean", row),
                interval("q95", row),
                "; ".join(f"{stations[g]} ({weight:.0%}, {km:.0f} km)" for g, weight, km in donors),
                columns["extrapolated"][row] or "",
            )
            for row, (name, donors) in enumerate(zip(targets.ids, targets.donors))
        ],
    )
    return page


def network_report(rivers: FittedRivers, validation: CrossValidation, reaches: Columns) -> Page:
    page = _validation_page("Flows on every river", rivers.stations, rivers.region, validation)
    page.section(
        "The network",
        f"It has {len(reaches['reach_id']):,} reaches. On half of them the mean flow is known to "
        f"within ±{median(reaches['mean_error']):.0%} or better. The table compares each gauge "
        "with its place on the network. Where the two areas differ by over 10 %, the network keeps "
        "the gauge's flow for each km², and not its flow.",
    )
    nodes, region = rivers.gauge_nodes, rivers.region
    page.table(
        ["Gauge", "Area (km²)", "On the grid", "Mean flow (m³/s)", "On the network"],
        zip(
            rivers.stations,
            region.gauges.area,
            rivers.land.area[nodes],
            region.signatures.mean,
            rivers.mean[nodes],
        ),
    )
    return page


def _validation_page(
    title: str, stations: Sequence[str], region: Region, validation: CrossValidation
) -> Page:
    nse, kge, coverage = validation.skill.overall()
    nearest_nse, nearest_kge, _ = validation.nearest.overall()
    page = Page(
        title,
        [
            f"Each of the {len(stations):,} gauges was estimated without its own record.",
            f"The median NSE, for which 1 is a perfect match, is {nse:.2f}. The nearest gauge, "
            f"scaled by area, reaches {nearest_nse:.2f}.",
            trust(coverage, len(stations)),
        ],
    )
    page.section(
        "Against the nearest gauge",
        "NSE and KGE are 1 for a perfect match. An NSE of 0 is no better than the gauge's mean.",
    )
    page.table(
        ["Method", "Median NSE", "Median KGE"],
        [
            ("This estimate", nse, kge),
            ("The nearest gauge, scaled by area", nearest_nse, nearest_kge),
        ],
    )
    _skill_plots(page, region, validation)
    _statistics(page, validation)
    _hydrographs(page, stations, region, validation)
    page.section("Each gauge")
    skill = validation.skill
    page.table(
        ["Gauge", "Area (km²)", "NSE", "KGE", "Coverage", "NSE of the nearest gauge"],
        zip(
            stations,
            region.gauges.area,
            skill.nse,
            skill.kge,
            skill.coverage,
            validation.nearest.nse,
        ),
    )
    return page


def _skill_plots(page: Page, region: Region, validation: CrossValidation) -> None:
    figure, (ranked, mapped) = plots.panels(2, height=3.8)
    for skill, name, colour in (
        (validation.skill, "This estimate", plots.BLUE),
        (validation.nearest, "The nearest gauge", plots.ORANGE),
    ):
        scores = np.sort(skill.nse[np.isfinite(skill.nse)])
        ranked.plot(
            np.maximum(scores, -0.5), np.linspace(0, 100, len(scores)), color=colour, label=name
        )
    plots.label(ranked, "NSE", "Gauges that score less (%)")
    plots.legend(ranked)
    scores = np.clip(validation.skill.nse, 0, 1)
    dots = plots.point_map(mapped, 1000 * region.gauges.centre, scores, "", "water")
    plots.colour_bar(mapped, dots, "NSE")
    page.figure(figure, "The gauges' scores, and each score at the centre of its basin.")


def _statistics(page: Page, validation: CrossValidation) -> None:
    page.section(
        "The statistics", "Each interval should hold the truth at about 95 % of the gauges."
    )
    observed = np.where(validation.observed > 0, validation.observed, np.nan)
    errors = 100 * np.abs(validation.estimated / observed - 1)
    page.table(
        ["Statistic", "Median error (%)", "Intervals that held (%)"],
        [
            (NAMES[name], median(error), 100 * held)
            for name, error, held in zip(STATISTICS, errors, validation.held())
        ],
    )


def _hydrographs(
    page: Page, stations: Sequence[str], region: Region, validation: CrossValidation
) -> None:
    scores = validation.skill.nse
    ranked = [gauge for gauge in np.argsort(-scores) if np.isfinite(scores[gauge])]
    if not ranked:
        return
    page.section("The best, the median and the worst gauge")
    figure, axes = plots.panels(3, across=1, height=2.3)
    days = region.timeline.dates
    for plot, gauge in zip(axes, (ranked[0], ranked[len(ranked) // 2], ranked[-1])):
        observed, estimated = region.flow[gauge], validation.series(region, gauge)
        steps = flow_plots.last_years(
            observed + estimated[0], days, 2 if region.timeline.is_daily else 15
        )
        flow_plots.hydrograph(plot, days[steps], estimated[:, steps], "Estimated")
        flow_plots.hydrograph(plot, days[steps], observed[steps], "Observed", plots.ORANGE)
        flow_plots.flow_axis(plot, np.append(observed[steps], estimated[0, steps]))
        plot.set_title(plots.literal(f"{stations[gauge]}: NSE {scores[gauge]:.2f}"), fontsize=10)
    plots.legend(axes[0], ncol=2)
    page.figure(figure, "The last years of each, with the estimate's 95 % band.")
