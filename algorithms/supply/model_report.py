"""The report on a streamflow model: the paper's validation, and droughts."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...core.streamflow.validation import EXCEEDED, BlockValidation, Check
from ...core.support.arrays import Array
from ..io.log import counted
from ..report import plots
from ..report.page import Page
from ..report.units import FLOW
from .record import PeriodRecord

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


def model_report(record: PeriodRecord, validation: BlockValidation) -> Page:
    """The page on what the model keeps of the record."""
    checks = validation.checks
    page = Page("Streamflow model", _lead(record, checks))
    _verdicts(page, record, checks)
    periods = np.arange(1.0, record.flow.shape[1] + 1)
    page.section("Mean flow")
    _station_curves(page, record, validation, "mean", periods, "Period")
    page.section("Standard deviation")
    _station_curves(page, record, validation, "spread", periods, "Period")
    page.section("Flow duration")
    _station_curves(
        page, record, validation, "duration", 100 * EXCEEDED, "Exceeded (% of the time)"
    )
    page.section("Correlation in space and time")
    _correlation_matrices(page, validation)
    _correlation_profile(page, validation)
    _years_and_droughts(page, record, checks)
    return page


def _is_kept(check: Check) -> bool:
    return bool(check.outside.mean() <= _KEPT)


def _lead(record: PeriodRecord, checks: dict[str, Check]) -> list[str]:
    sentences = [
        f"The model has learnt {counted(len(record.stations), 'station')} from {record.years[0]} "
        f"to {record.years[-1]}."
    ]
    if lost := [title for name, title in _STATISTICS.items() if not _is_kept(checks[name])]:
        sentences.append(f"It fails to keep {', '.join(lost)}.")
    else:
        sentences.append("It keeps every statistic that is checked below.")
    if all(_is_kept(checks[name]) for name in ("annual", "length", "depth")):
        sentences.append("Its droughts are like the record's, so it can be used for shortage risk.")
    else:
        sentences.append(
            "Its droughts differ from the record's at some stations; check those first."
        )
    return sentences


def _verdicts(page: Page, record: PeriodRecord, checks: dict[str, Check]) -> None:
    blocks = len(checks["mean"].blocks)
    page.section(
        "What it keeps",
        f"The record is set against {blocks:,} simulated ones of the same length. Chance alone "
        "puts 5 % of its values outside their 95 % band. The model knows no trend, and no change "
        "in climate or use.",
    )
    rows = []
    for name, title in _STATISTICS.items():
        check = checks[name]
        verdict = "kept" if _is_kept(check) else "not kept"
        outside_by_station = check.outside.reshape(-1, len(record.stations)).mean(axis=0)
        missed_at = ", ".join(record.named(outside_by_station > 2 * _KEPT))
        rows.append((title, 100 * float(check.outside.mean()), check.ratio, verdict, missed_at))
    page.table(
        ["Statistic", "Outside the band, %", "Simulated over observed", "Verdict", "Missed at"],
        rows,
    )


def _station_curves(
    page: Page,
    record: PeriodRecord,
    validation: BlockValidation,
    statistic: str,
    x: Array,
    x_label: str,
) -> None:
    """Draws a statistic of the record over the band of the blocks, in a panel for each station."""
    check = validation.checks[statistic]
    figure, axes = plots.panels(len(validation.shown), 4, 2.3)
    for plot, station in zip(axes, validation.shown):
        band = FLOW(check.band[..., station])
        plots.band(plot, x, band, plots.BLUE, "Simulated")
        plot.plot(x, FLOW(check.observed[:, station]), ".", color="black", ms=4, label="Observed")
        never_dry = band[0].min() > 0
        plot.set_yscale("log" if statistic == "duration" and never_dry else "linear")
        plots.label(plot, x_label, FLOW.unit, record.stations[station])
    plots.legend(axes[0])
    page.figure(
        figure, "The record, and the mean and 95 % band of the blocks, at up to eight stations."
    )


def _correlation_matrices(page: Page, validation: BlockValidation) -> None:
    panels = [
        ("Observed", validation.observed_correlation, "diverging", -1, 1),
        ("Model", validation.model_correlation, "diverging", -1, 1),
        ("Simulated: mean of the blocks", validation.simulated_correlation, "diverging", -1, 1),
        (
            "Simulated: standard deviation",
            validation.simulated_correlation_sd,
            "uncertainty",
            0,
            0.3,
        ),
    ]
    periods = len(validation.observed_correlation) / len(validation.shown)
    extent = (0.5, periods + 0.5, 0.5, periods + 0.5)
    figure, axes = plots.panels(4, 2, 4)
    for plot, (title, matrix, ramp, least, most) in zip(axes, panels):
        colours = plots.colours(ramp)
        image = plot.imshow(matrix, colours, vmin=least, vmax=most, origin="lower", extent=extent)
        plots.colour_bar(plot, image, "")
        plots.label(plot, "Period", "Period", title)
    page.figure(
        figure,
        "Between all stations and periods of a year. Each period holds the stations shown above.",
    )


def _correlation_profile(page: Page, validation: BlockValidation) -> None:
    mean = validation.simulated_correlation[0]
    spread = validation.simulated_correlation_sd[0]
    band = np.array([mean - spread, mean, mean + spread])
    period = 1 + np.arange(len(mean)) / len(validation.shown)
    figure, (plot,) = plots.panels(1, 1)
    plots.band(plot, period, band, plots.BLUE, "Simulated, ± 1 sd")
    plot.plot(
        period, validation.model_correlation[0], color=plots.ORANGE, lw=1, ls="--", label="Model"
    )
    plot.plot(
        period, validation.observed_correlation[0], ".", color="black", ms=3, label="Observed"
    )
    plots.label(plot, "Period", "Correlation")
    plots.legend(plot)
    page.figure(figure, "The profile of the first station's first period with all the others.")


def _years_and_droughts(page: Page, record: PeriodRecord, checks: dict[str, Check]) -> None:
    page.section(
        "Years and droughts",
        "A drought is a run of periods that are dry, or below the flow that one year in five falls "
        "short of.",
    )
    labels = [plots.literal(station[:20]) for station in record.stations]
    no_labels = [""] * len(labels)
    observed_sd = np.where(checks["annual"].observed > 0, checks["annual"].observed, 1)
    figure, (annual, length, depth) = plots.panels(3, height=1.2 + 0.22 * len(labels))
    _draw_bands(annual, checks["annual"], "Annual sd over the observed", labels, unit=observed_sd)
    _draw_bands(length, checks["length"], "Longest drought (periods)", no_labels)
    _draw_bands(depth, checks["depth"], "Deepest (days of mean flow)", no_labels)
    page.figure(figure, "The record in black, and the mean and 95 % band of the blocks in blue.")


def _draw_bands(
    plot: Axes, check: Check, title: str, labels: list[str], unit: Array | float = 1.0
) -> None:
    """Draws a row for each station, with the record's value on the band of the blocks."""
    rows = np.arange(len(labels))
    low, middle, high = check.band / unit
    plot.hlines(rows, low, high, color=plots.BLUE, alpha=0.3, lw=6)
    plot.plot(middle, rows, "|", color=plots.BLUE)
    plot.plot(check.observed / unit, rows, ".", color="black")
    plot.set_yticks(rows)
    plot.set_yticklabels(labels)
    plots.label(plot, title)
