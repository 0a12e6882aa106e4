"""The report on shortage risk, with the paper's Figure 12 for each subdivision."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...core import RiskMeasures, ShortageAssessment
from ...core.support import Array
from ..report import plots
from ..report.page import Page
from .results import named_scenarios
from .river_report import add_duration_curves, add_sketch, add_storage, add_what_if
from .shortage_inputs import ShortageInputs

_MOST_DRAWN = 60
_DRAWN_PER_FIGURE = 8


def shortage_report(inputs: ShortageInputs, assessment: ShortageAssessment, what_if: Array) -> Page:
    """The page on the subdivisions' risk, without the wells and with any."""
    ids, scenarios = inputs.subdivisions.ids, named_scenarios(assessment)
    lead = _lead(ids, len(inputs.years), assessment.baseline, assessment.with_wells)
    page = Page("Shortage risk", lead)
    add_sketch(page, inputs)
    _heat_maps(page, ids, scenarios)
    _table(page, ids, scenarios)
    add_what_if(page, what_if)
    add_storage(page, inputs, assessment)
    add_duration_curves(page, inputs, assessment)
    _subdivisions(page, ids, scenarios)
    return page


def _lead(
    ids: list[str], years: int, baseline: RiskMeasures, with_wells: RiskMeasures | None
) -> list[str]:
    sentences = [
        f"Over {years:,} year(s), a subdivision is short in {baseline.overall_risk.mean():.0%} of "
        "the periods in which it needs water."
    ]
    if baseline.overall_risk.any():
        worst = int(baseline.overall_risk.argmax())
        period = int(np.nanargmax(baseline.risk[:, worst]))
        sentences.append(
            f"The worst off is {ids[worst]}, at {baseline.overall_risk[worst]:.0%}, and "
            f"{baseline.risk[period, worst]:.0%} in period {period + 1}."
        )
    else:
        sentences.append("None is ever short.")
    if with_wells is None:
        sentences.append("Give wells to see what they would change.")
    else:
        sentences.append(f"The wells bring the average to {with_wells.overall_risk.mean():.0%}.")
    return sentences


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
        plots.label(plot, "Period", "", scenario.capitalize())
    plots.colour_bar(axes, image, "Risk of a shortage")
    page.figure(figure, "The share of years with any shortage.")


def _table(page: Page, ids: list[str], scenarios: dict[str, RiskMeasures]) -> None:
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
    plots.label(left, "Period", "Mean shortage", name[:24])
    plots.label(
        right, "Shortage ratio", "Chance of no more", f"{name[:14]}, period {worst_period + 1}"
    )
