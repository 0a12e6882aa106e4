"""The report on shortage risk, with the paper's Figure 12 for each subdivision."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...core.streamflow import LEVELS, Risk
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page
from .shortage import Case

_MOST_DRAWN = 60


def write_shortage_report(job: Job, case: Case, risks: dict[str, Risk]) -> None:
    base, wells, ids = risks["baseline"], risks.get("wells"), case.ids
    worst = int(base.overall.argmax())
    period = int(np.nanargmax(base.risk[:, worst]))
    lead = [
        f"Over {len(case.flow):,} year(s), a subdivision is short in {base.overall.mean():.0%} of "
        "the periods in which it needs water.",
        f"The worst off is {ids[worst]}, at {base.overall[worst]:.0%}, and "
        f"{base.risk[period, worst]:.0%} in period {period + 1}."
        if base.overall.any()
        else "None is ever short.",
        f"The wells bring the average to {wells.overall.mean():.0%}."
        if wells
        else "Give wells or a reservoir to see what they would change.",
    ]
    page = Page("Shortage risk", lead)
    _heat_maps(page, ids, risks)
    _table(page, ids, risks)
    _subdivisions(page, ids, risks)
    write_report(job, page)


def _heat_maps(page: Page, ids: list[str], risks: dict[str, Risk]) -> None:
    page.section("By subdivision and period")
    figure, axes = plots.panels(len(risks), height=min(1.3 + 0.2 * len(ids), 14))
    for plot, (name, risk) in zip(axes, risks.items()):
        extent = (0.5, len(risk.risk) + 0.5, len(ids) - 0.5, -0.5)
        image = plot.imshow(
            risk.risk.T,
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
        plots.label(plot, "Period", "", name.capitalize())
    plots.colour_bar(axes, image, "Risk of a shortage")
    page.figure(figure, "The share of years with any shortage.")


def _table(page: Page, ids: list[str], risks: dict[str, Risk]) -> None:
    page.section(
        "Reliability, resilience and vulnerability",
        "Of the periods with demand, risk is the share that are short and reliability the rest. "
        "Resilience is the chance that a shortage ends with the period, and vulnerability its mean "
        "size.",
    )
    page.table(
        [
            "Subdivision",
            "Scenario",
            "Risk",
            "Monte Carlo error",
            "Reliability",
            "Resilience",
            "Vulnerability",
        ],
        [
            (
                name,
                scenario,
                r.overall[s],
                r.overall_se[s],
                1 - r.overall[s],
                r.resilience[s],
                r.vulnerability[s],
            )
            for s, name in enumerate(ids)
            for scenario, r in risks.items()
        ],
    )


def _subdivisions(page: Page, ids: list[str], risks: dict[str, Risk]) -> None:
    drawn = np.sort(np.argsort(-risks["baseline"].overall, kind="stable")[:_MOST_DRAWN])
    page.section(
        "Each subdivision", f"The {_MOST_DRAWN} with the highest risk." * (len(ids) > _MOST_DRAWN)
    )
    for start in range(0, len(drawn), 8):
        figure, axes = plots.panels(2 * len(drawn[start : start + 8]), 4, 2.0)
        for subdivision, left, right in zip(drawn[start:], axes[::2], axes[1::2]):
            _draw(left, right, ids[subdivision], subdivision, risks)
        plots.legend(axes[1], loc="lower right")
        page.figure(
            figure, "The mean shortage ratio by period, and its distribution in the worst period."
        )


def _draw(left: Axes, right: Axes, name: str, subdivision: int, risks: dict[str, Risk]) -> None:
    worst = int(np.nanargmax(risks["baseline"].mean[:, subdivision]))
    for (scenario, risk), colour in zip(risks.items(), (plots.ORANGE, plots.BLUE)):
        left.plot(np.arange(len(risk.mean)) + 1, risk.mean[:, subdivision], color=colour)
        right.plot(
            LEVELS, risk.ecdf[:, worst, subdivision], color=colour, label=scenario.capitalize()
        )
    left.set_ylim(bottom=0)
    right.set(xlim=(0, 1), ylim=(0, 1.03))
    plots.label(left, "Period", "Mean shortage", name[:24])
    plots.label(right, "Shortage ratio", "Chance of no more", f"{name[:14]}, period {worst + 1}")
