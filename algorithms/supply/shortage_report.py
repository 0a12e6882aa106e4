"""The report on shortage risk, with the paper's Figure 12 for each subdivision."""

from __future__ import annotations

import calendar
from itertools import compress

import numpy as np
from matplotlib.axes import Axes

from ...core import RiskMeasures, ShortageAssessment
from ...core.flows.statistics import EXCEEDANCE
from ...core.supply.scheme import paths_of
from ...core.supply.shortage import DEMAND_FACTORS, FLOW_FACTORS, WHAT_IF_YEARS, worst_drought
from ...core.support.arrays import Array, Indices
from ..io.log import counted, listed
from ..report import flow_plots, plots
from ..report.page import Page, measured, percent
from ..report.units import AREA, FLOW, VOLUME
from .assessment import Assessed
from .shortage_inputs import ShortageInputs

_LEAST_TOP_RISK = 0.02  # Or one year in a thousand would be drawn in the darkest red.
_MOST_DRAWN = 60
_DRAWN_PER_FIGURE = 8


def shortage_report(inputs: ShortageInputs, assessed: Assessed, what_if: Array) -> Page:
    """The page on the subdivisions' risk, without the wells and with any."""
    ids, scenarios = inputs.subdivisions.ids, assessed.scenarios
    years = len(inputs.years) * (len(inputs.flows) if inputs.simulated else 1)
    page = Page("Shortage risk", [*filter(None, [inputs.scenario]), *_lead(ids, years, assessed)])
    add_sketch(page, inputs)
    _rules(page, inputs)
    _heat_maps(page, ids, scenarios)
    _table(page, ids, assessed)
    add_what_if(page, what_if)
    if assessed.has_members:
        page.text("That plot, and those of storage and of flow, are for the member of median risk.")
    add_storage(page, inputs, assessed.members[assessed.middle])
    add_duration_curves(
        page, inputs, inputs.flows[assessed.middle], assessed.members[assessed.middle]
    )
    _subdivisions(page, ids, scenarios)
    return page


def _lead(ids: list[str], years: int, assessed: Assessed) -> list[str]:
    baseline, with_wells = assessed.scenarios["baseline"], assessed.scenarios.get("wells")
    risk, cause = baseline.overall_risk.mean(), "the error of the flows"
    lower, upper = assessed.mean_risk_limits()
    if not assessed.has_members:
        reach, cause = (
            1.96 * np.nan_to_num(baseline.overall_risk_se).mean(),
            "chance alone",
        )
        lower, upper = max(risk - reach, 0), min(risk + reach, 1)
    limits = f", and between {percent(lower)} and {percent(upper)} allowing for {cause}"
    if years == 1 and not assessed.has_members:
        limits = ". One year cannot say how far chance moves that"
    sentences = [
        f"Over {counted(years, 'year')}, a subdivision is short in {percent(risk)} of the periods "
        f"in which it needs water{limits * bool(upper)}."
    ]
    if baseline.overall_risk.any():
        worst = int(baseline.overall_risk.argmax())
        period = int(np.nanargmax(baseline.risk[:, worst]))
        sentences.append(
            f"The worst off is {ids[worst]}, at {percent(baseline.overall_risk[worst])}, and "
            f"{percent(baseline.risk[period, worst])} in "
            f"{_period_name(period, len(baseline.risk))}."
        )
    else:
        sentences.append("None is ever short.")
    if with_wells is not None:
        sentences.append(
            f"The wells bring the average to {percent(with_wells.overall_risk.mean())}."
        )
    return sentences


def _period_name(period: int, periods: int) -> str:
    if periods == 12:
        return calendar.month_name[period + 1]
    month, third = divmod(period, 3)
    last = (10, 20, calendar.monthrange(2001, month + 1)[1])[third]
    return f"{10 * third + 1}–{last} {calendar.month_name[month + 1]}"


def _rules(page: Page, inputs: ShortageInputs) -> None:
    given, river = inputs.arguments, inputs.river
    page.section(
        "Demands and rules",
        f"In order of priority, each subdivision first gets {percent(given['initial_share'])} of "
        "its demand, and then the rest.",
    )
    seconds = given["days"].mean(axis=0)[:, None] * 86_400 / 1e6
    mcm = (
        given["demand"] * given["demand_factor"] * (1 if given["demand_unit"] == "mcm" else seconds)
    )
    none = np.zeros(mcm.shape[1])
    page.table(
        [
            "Subdivision",
            "Intake",
            "Priority",
            f"Demand ({VOLUME.unit} a year)",
            FLOW.named("Peak"),
            "Returned (%)",
            f"Wells ({VOLUME.unit} a period)",
        ],
        zip(
            inputs.subdivisions.ids,
            ["all"] * len(none)
            if inputs.intake is None
            else [river.stations[s] for s in inputs.intake],
            given["priority"],
            VOLUME(mcm.sum(axis=0)),
            FLOW((mcm / seconds).max(axis=0)),
            none if given["returned"] is None else 100 * given["returned"],
            none if given["wells"] is None else VOLUME(given["wells"].mean(axis=0)),
        ),
    )
    capacity, surface, dead, release = river.dams.values()
    rows = zip(
        river.stations,
        FLOW(given["environmental_flow"].mean(axis=0)),
        VOLUME(capacity),
        AREA(surface),
        VOLUME(dead),
        FLOW(release),
    )
    page.table(
        [
            "Station",
            FLOW.named("Mean environmental flow"),
            VOLUME.named("Capacity"),
            AREA.named("Surface"),
            VOLUME.named("Dead"),
            FLOW.named("Release"),
        ],
        [row for row in rows if any(row[1:])],
    )


def _by_month(plot: Axes, periods: int, y: str, title: str) -> None:
    plot.set_xticks((np.arange(12) + 0.5) * periods / 12 + 0.5)
    plot.set_xticklabels("JFMAMJJASOND")
    plots.label(plot, "", y, title)


def _heat_maps(page: Page, ids: list[str], scenarios: dict[str, RiskMeasures]) -> None:
    page.section("By subdivision and period")
    top = max(np.nanmax(own.risk, initial=_LEAST_TOP_RISK) for own in scenarios.values())
    figure, axes = plots.panels(len(scenarios), height=min(1.3 + 0.2 * len(ids), 14))
    for plot, (scenario, measures) in zip(axes, scenarios.items()):
        extent = (0.5, len(measures.risk) + 0.5, len(ids) - 0.5, -0.5)
        image = plot.imshow(
            100 * measures.risk.T,
            plots.colours("risk"),
            vmin=0,
            vmax=100 * top,
            aspect="auto",
            extent=extent,
            interpolation="nearest",
        )
        ticks = range(0, len(ids), len(ids) // _MOST_DRAWN + 1)
        plot.set_yticks(ticks)
        plot.set_yticklabels([plots.literal(ids[tick][:20]) for tick in ticks], size=8)
        _by_month(plot, len(measures.risk), "", scenario.capitalize())
    plots.colour_bar(axes, image, "Risk of a shortage (%)")
    page.figure(figure, "The share of years with any shortage. The colours span the risks found.")


def _table(page: Page, ids: list[str], assessed: Assessed) -> None:
    scenarios = assessed.scenarios
    limits = {
        name: assessed.limits(name, "overall_risk")[: 2 * assessed.has_members]
        for name in scenarios
    }
    page.section(
        "Reliability, resilience and vulnerability",
        "Of the periods with demand, risk is the share that are short and reliability the rest. "
        "Resilience is the chance that a shortage ends with the period, and vulnerability its mean "
        "size.",
    )
    headings = [
        "Subdivision",
        "Scenario",
        "Risk",
        *("Lower limit", "Upper limit") * assessed.has_members,
        "Monte Carlo error",
        "Reliability",
        "Resilience",
        "Vulnerability",
    ]
    rows = [
        (
            name,
            scenario,
            measures.overall_risk[index],
            *limits[scenario][:, index],
            measures.overall_risk_se[index],
            measures.reliability[index],
            measures.resilience[index],
            measures.vulnerability[index],
        )
        for index, name in enumerate(ids)
        for scenario, measures in scenarios.items()
    ]
    page.table(headings, rows)


def _subdivisions(page: Page, ids: list[str], scenarios: dict[str, RiskMeasures]) -> None:
    riskiest_first = np.argsort(-scenarios["baseline"].overall_risk, kind="stable")
    drawn = np.sort(riskiest_first[:_MOST_DRAWN])
    remark = f"The {_MOST_DRAWN} with the highest risk." if len(ids) > _MOST_DRAWN else ""
    page.section("Each subdivision", remark)
    for start in range(0, len(drawn), _DRAWN_PER_FIGURE):
        in_figure = drawn[start : start + _DRAWN_PER_FIGURE]
        figure, axes = plots.panels(2 * len(in_figure), 4, 2.0)
        for subdivision, left, right in zip(in_figure, axes[::2], axes[1::2]):
            _draw_subdivision(left, right, ids[subdivision], subdivision, scenarios)
        plots.legend(axes[1], loc="lower right")
        page.figure(
            figure, "The mean shortage ratio by period, and its distribution in the worst period."
        )


def _draw_subdivision(
    left: Axes, right: Axes, name: str, subdivision: int, scenarios: dict[str, RiskMeasures]
) -> None:
    """Draws the mean shortage by period on the left, and the worst period's ECDF on the right."""
    worst_period = int(np.nanargmax(scenarios["baseline"].mean_shortage[:, subdivision]))
    for (scenario, measures), colour in zip(scenarios.items(), (plots.ORANGE, plots.BLUE)):
        mean_shortage = measures.mean_shortage[:, subdivision]
        ecdf = measures.ecdf[:, worst_period, subdivision]
        left.plot(np.arange(len(mean_shortage)) + 1, mean_shortage, color=colour)
        right.plot(measures.ecdf_levels, ecdf, color=colour, label=scenario.capitalize())
    left.set_ylim(bottom=0)
    right.set(xlim=(0, 1), ylim=(0, 1.03))
    periods = len(scenarios["baseline"].risk)
    _by_month(left, periods, "Mean shortage", name[:24])
    plots.label(right, "Shortage ratio", "Chance of no more", _period_name(worst_period, periods))


def add_sketch(page: Page, inputs: ShortageInputs) -> None:
    """A station a row, each joined to the next one down."""
    river, intake = inputs.river, inputs.intake
    if intake is None or not ((river.downstream >= 0).any() or river.capacity.any()):
        return
    page.section("The river, as it was understood")
    order = _from_the_sources(river.downstream)[-2 * _MOST_DRAWN :]
    row = {station: place for place, station in enumerate(order)}
    steps_up = paths_of(river.downstream).sum(axis=1)
    figure, (plot,) = plots.panels(1, across=1, height=0.5 + 0.28 * len(order))
    for station in order:
        x, y, below = -steps_up[station], row[station], river.downstream[station]
        if below >= 0:
            plot.plot([x, x + 1, x + 1], [y, y, row[below]], color=plots.BLUE, lw=1.2)
        capacity = river.capacity[station]
        plot.plot(
            x, y, "v" if capacity else "o", color=plots.ORANGE if capacity else plots.BLUE, ms=8
        )
        users = [name for name, at in zip(inputs.subdivisions.ids, intake) if at == station]
        facts = [f"reservoir of {measured(VOLUME, capacity)}"] * bool(capacity)
        owners = list(compress(inputs.subdivisions.ids, river.owners[station]))
        if owners and owners != users:
            facts[0] += f" for {listed(owners, 3)}"
        facts += [f"supplies {listed(users, 3)}"] * bool(users)
        text = river.stations[station] + (f": {', '.join(facts)}" if facts else "")
        plot.plot([x, -0.5], [y, y], ":", color=plots.GREY, lw=0.5, zorder=0)
        plot.text(-0.4, y, plots.literal(text), va="center", size=9)
    plot.set(xlim=(-steps_up.max() - 0.5, max(steps_up.max(), 8)), ylim=(len(order) - 0.4, -0.6))
    plot.set_axis_off()
    page.figure(figure, "Water runs to the right and down the page. A triangle is a reservoir.")


def add_what_if(page: Page, risks: Array) -> None:
    page.section("What if the rivers were drier, or the demand higher")
    figure, (plot,) = plots.panels(1)
    shades = plots.colours("risk")(np.linspace(0.45, 1, len(DEMAND_FACTORS)))
    for factor, risk, colour in zip(DEMAND_FACTORS, risks, shades):
        plot.plot(FLOW_FACTORS, 100 * risk, ".-", color=colour, label=f"Demand × {factor:g}")
    plot.set_ylim(bottom=0)
    plots.label(plot, "Factor on the flows as given", "Periods that are short (%)")
    plots.legend(plot)
    page.figure(
        figure, f"The subdivisions' mean risk, without wells, over at most {WHAT_IF_YEARS} years."
    )


def add_storage(page: Page, inputs: ShortageInputs, assessment: ShortageAssessment) -> None:
    storage, river = assessment.storage, inputs.river
    if storage is None or not storage.size:
        return
    page.section("The reservoirs through the worst drought")
    years = worst_drought(storage)
    names = [river.stations[station] for station in np.flatnonzero(river.capacity)] or ["Reservoir"]
    volumes = VOLUME(storage[years].reshape(-1, len(names)))
    time = inputs.years[years][0] + np.arange(1, len(volumes) + 1) / storage.shape[1]
    figure, (plot,) = plots.panels(1, across=1)
    for name, volume in zip(names, volumes.T):
        plot.plot(time, volume, label=" " + plots.literal(name))
    plot.set_ylim(bottom=0)
    plot.set_xticks(inputs.years[years])
    plot.ticklabel_format(useOffset=False)
    plots.label(plot, "Start of the year", VOLUME.named("In store"))
    plots.legend(plot, ncol=3)
    page.figure(figure, "The years around the one with the least water in store.")


def add_duration_curves(
    page: Page, inputs: ShortageInputs, flow: Array, assessment: ShortageAssessment
) -> None:
    if assessment.flow_left is None:
        return
    stations = (
        range(len(inputs.river.stations)) if inputs.intake is None else np.unique(inputs.intake)
    )
    drawn = list(stations)[:_MOST_DRAWN]
    page.section("What is left in the river")
    figure, axes = plots.panels(len(drawn), height=2.4)
    for plot, station in zip(axes, drawn):
        left = assessment.flow_left[..., station]
        natural = flow[..., station] * inputs.arguments["flow_factor"]
        if natural.ndim == 3:
            natural = np.nansum(natural, axis=2) / np.maximum(np.isfinite(natural).sum(axis=2), 1)
        curves = np.quantile(
            [each[np.isfinite(left)] for each in (natural, left)], 1 - EXCEEDANCE, axis=1
        )
        flow_plots.duration_curve(plot, EXCEEDANCE, curves[:, 0], "Natural")
        flow_plots.duration_curve(plot, EXCEEDANCE, curves[:, 1], "Influenced", plots.ORANGE)
        flow_plots.flow_axis(plot, np.where(curves > curves.max() / 1e3, curves, 0))
        plot.set_title(plots.literal(inputs.river.stations[station]), fontsize=10)
    plots.legend(axes[0])
    page.figure(
        figure,
        "Duration curves of the periods' means at each intake: natural, and once water is taken.",
    )


def _from_the_sources(downstream: Indices) -> list[int]:
    """The stations, each directly after those upstream of it."""
    order, pending = [], np.flatnonzero(downstream < 0).tolist()
    while pending:
        order.append(pending.pop())
        pending += np.flatnonzero(downstream == order[-1]).tolist()
    return order[::-1]
