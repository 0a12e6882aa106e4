"""The report on shortage risk, with the paper's Figure 12 for each subdivision."""

from __future__ import annotations

import calendar

import numpy as np
from matplotlib.axes import Axes

from ...core import RiskMeasures
from ...core.support import Array
from ..io.log import counted
from ..report import plots
from ..report.page import Page, percent
from ..report.units import AREA, FLOW, VOLUME
from .assessment import Assessed
from .river_report import add_duration_curves, add_sketch, add_storage, add_what_if
from .shortage_inputs import ShortageInputs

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
    figure, axes = plots.panels(len(scenarios), height=min(1.3 + 0.2 * len(ids), 14))
    for plot, (scenario, measures) in zip(axes, scenarios.items()):
        extent = (0.5, len(measures.risk) + 0.5, len(ids) - 0.5, -0.5)
        image = plot.imshow(
            measures.risk.T,
            plots.colours("risk"),
            vmin=0,
            vmax=1,
            aspect="auto",
            extent=extent,
            interpolation="nearest",
        )
        ticks = range(0, len(ids), len(ids) // _MOST_DRAWN + 1)
        plot.set_yticks(ticks)
        plot.set_yticklabels([plots.literal(ids[tick][:20]) for tick in ticks], size=8)
        _by_month(plot, len(measures.risk), "", scenario.capitalize())
    plots.colour_bar(axes, image, "Risk of a shortage")
    page.figure(figure, "The share of years with any shortage.")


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
