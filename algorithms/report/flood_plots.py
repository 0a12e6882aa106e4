"""Plots and tables of floods, for any report that has some."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ...core import FloodValidation
from ...core.support import Array
from ..io.log import counted
from . import plots
from .page import Page, trust
from .units import FLOW

_TICKS = (1.1, 2, 5, 10, 25, 100, 500)


def reduced(return_periods: Array | Sequence[float]) -> Array:
    """Gumbel's reduced variate, on which his distribution is a straight line."""
    return np.asarray(-np.log(-np.log(1 - 1 / np.asarray(return_periods))))


def frequency_curve(plot: Axes, return_periods: Array, rows: Array, name: str) -> None:
    """From the rows of flood, lower and upper limit. A limit far above the floods is cut off."""
    rows = FLOW(rows)
    plots.band(plot, reduced(return_periods), rows[[1, 0, 2]], plots.BLUE, name)
    ticks = [years for years in _TICKS if return_periods.min() <= years <= return_periods.max()]
    plot.set_xticks(reduced(ticks))
    plot.set_xticklabels([f"{years:g}" for years in ticks])
    plot.set_ylim(0, min(rows[2].max() * 1.05, rows[0].max() * 2.5) or 1)
    plots.label(plot, "Return period (years)", FLOW.named("Flood"))


def flood_verdict(validation: FloodValidation) -> list[str]:
    scored = int(np.isfinite(validation.estimated[0]).sum())
    if not scored:
        return ["The floods could not be checked, as there is no second natural gauge with peaks."]
    median, rare = validation.factorial_errors
    return [
        f"At {counted(scored, 'gauge')}, each estimated without its own peaks, two in three median "
        f"floods are right within a factor of {median:.2f}, and 100-year floods within {rare:.2f}.",
        trust(validation.coverage[1], scored),
    ]


def add_flood_validation(page: Page, validation: FloodValidation) -> None:
    if np.isnan(validation.estimated).all():
        return
    figure, axes = plots.panels(2, height=3.8)
    for plot, observed, estimated, title in zip(
        axes,
        FLOW(validation.observed),
        FLOW(validation.estimated),
        ("Median flood", "100-year flood"),
    ):
        ends = [np.nanmin([observed, estimated]) / 1.5, np.nanmax([observed, estimated]) * 1.5]
        plot.loglog(ends, ends, color=plots.GREY, lw=0.8)
        plot.plot(observed, estimated, "o", color=plots.BLUE, ms=3.5)
        plots.label(
            plot, FLOW.named("From its own peaks"), FLOW.named("From the other gauges"), title
        )
    page.figure(figure, "A gauge's own 100-year flood is uncertain too, which adds to the scatter.")
