"""The report on a streamflow model: the paper's validation, and droughts."""

from __future__ import annotations

import numpy as np

from ...core.streamflow import EXCEEDED, BlockValidation, Check
from ..framework.job import Job
from ..framework.results import write_report
from ..report import plots
from ..report.page import Page
from .record import Record

_STATISTICS = {
    "mean": "the period means",
    "spread": "the period standard deviations",
    "together": "the correlation between stations",
    "lag": "the correlation from one period to the next",
    "annual": "the spread of annual flow",
    "duration": "the flow-duration curves",
    "length": "the longest drought",
    "depth": "the deepest drought",
}
_KEPT = 0.15
"""Chance puts 5 % of a statistic's values outside their band; up to this share counts as kept."""


def write_streamflow_report(job: Job, record: Record, found: BlockValidation) -> None:
    checks, blocks = found.checks, len(found.checks["mean"].blocks)
    missed = {name: float(checks[name].outside.mean()) for name in _STATISTICS}
    lost = [title for name, title in _STATISTICS.items() if missed[name] > _KEPT]
    droughts = max(missed[name] for name in ("annual", "length", "depth")) <= _KEPT
    lead = [
        f"The model has learnt {len(record.stations)} station(s) from {record.years[0]} to "
        f"{record.years[-1]}.",
        f"It fails to keep {', '.join(lost)}."
        if lost
        else "It keeps every statistic that is checked below.",
        "Its droughts are like the record's, so it can be used for shortage risk."
        if droughts
        else "Its droughts differ from the record's at some stations; check those first.",
    ]
    page = Page("Streamflow model", lead)
    page.section(
        "What it keeps",
        f"The record is set against {blocks:,} simulated ones of the same length. Chance alone "
        "puts 5 % of its "
        "values outside their 95 % band. The model knows no trend, and no change in climate or "
        "use.",
    )
    page.table(
        ["Statistic", "Outside the band, %", "Simulated over observed", "Verdict", "Missed at"],
        [
            (
                title,
                100 * missed[name],
                _ratio(checks[name]),
                "kept" if missed[name] <= _KEPT else "not kept",
                _missed_at(checks[name], record),
            )
            for name, title in _STATISTICS.items()
        ],
    )
    periods = np.arange(record.flow.shape[1]) + 1
    for name, title, x, axis in (
        ("mean", "Mean flow", periods, "Period"),
        ("spread", "Standard deviation", periods, "Period"),
        ("duration", "Flow duration", 100 * EXCEEDED, "Exceeded (% of the time)"),
    ):
        page.section(title)
        figure, axes = plots.panels(len(found.shown), 4, 2.3)
        for plot, station in zip(axes, found.shown):
            low, middle, high = checks[name].band[..., station]
            plots.band(plot, x, np.array([low, middle, high]), plots.BLUE, "Simulated")
            plot.plot(
                x, checks[name].observed[:, station], ".", color="black", ms=4, label="Observed"
            )
            plot.set_yscale("log" if name == "duration" and low.min() > 0 else "linear")
            plots.label(plot, axis, "m³/s", record.stations[station])
        plots.legend(axes[0])
        page.figure(
            figure, "The record, and the mean and 95 % band of the blocks, at up to eight stations."
        )
    _correlations(page, found)
    _years_and_droughts(page, record, checks)
    write_report(job, page)


def _ratio(check: Check) -> float:
    known = check.observed > 0
    return float(np.median(check.band[1][known] / check.observed[known])) if known.any() else np.nan


def _missed_at(check: Check, record: Record) -> str:
    shares = check.outside.reshape(-1, len(record.stations)).mean(axis=0)
    return ", ".join(name for name, share in zip(record.stations, shares) if share > 2 * _KEPT)


def _correlations(page: Page, found: BlockValidation) -> None:
    page.section("Correlation in space and time")
    figure, axes = plots.panels(4, 2, 4)
    titles = ("Observed", "Model", "Simulated: mean of the blocks", "Simulated: standard deviation")
    for plot, matrix, title, top in zip(axes, found.matrices, titles, (1, 1, 1, 0.3)):
        ramp, periods = "diverging" if top == 1 else "uncertainty", len(matrix) / len(found.shown)
        image = plot.imshow(
            matrix,
            plots.colours(ramp),
            vmin=-(top == 1),
            vmax=top,
            origin="lower",
            extent=(0.5, periods + 0.5) * 2,
        )
        plots.colour_bar(plot, image, "")
        plots.label(plot, "Period", "Period", title)
    page.figure(
        figure,
        "Between all stations and periods of a year. Each period holds the stations shown above.",
    )
    figure, (plot,) = plots.panels(1, 1)
    observed, model, mean, spread = (matrix[0] for matrix in found.matrices)
    x = 1 + np.arange(len(mean)) / len(found.shown)
    plots.band(
        plot, x, np.array([mean - spread, mean, mean + spread]), plots.BLUE, "Simulated, ± 1 sd"
    )
    plot.plot(x, model, color=plots.ORANGE, lw=1, ls="--", label="Model")
    plot.plot(x, observed, ".", color="black", ms=3, label="Observed")
    plots.label(plot, "Period", "Correlation")
    plots.legend(plot)
    page.figure(figure, "The profile of the first station's first period with all the others.")


def _years_and_droughts(page: Page, record: Record, checks: dict[str, Check]) -> None:
    page.section(
        "Years and droughts",
        "A drought is a run of periods below the flow that one year in five falls short of.",
    )
    figure, axes = plots.panels(3, height=1.2 + 0.22 * len(record.stations))
    rows = np.arange(len(record.stations))
    unit = np.where(checks["annual"].observed > 0, checks["annual"].observed, 1)
    titles = (
        "Annual sd over the observed",
        "Longest drought (periods)",
        "Deepest (days of mean flow)",
    )
    for plot, name, title, scale in zip(
        axes, ("annual", "length", "depth"), titles, np.array([unit, unit**0, unit**0])
    ):
        low, middle, high = checks[name].band / scale
        plot.hlines(rows, low, high, color=plots.BLUE, alpha=0.3, lw=6)
        plot.plot(middle, rows, "|", color=plots.BLUE)
        plot.plot(checks[name].observed / scale, rows, ".", color="black")
        plot.set_yticks(rows)
        plot.set_yticklabels([plots.literal(s[:20]) * (name == "annual") for s in record.stations])
        plots.label(plot, title)
    page.figure(figure, "The record in black, and the mean and 95 % band of the blocks in blue.")
