"""Hydrographs, duration curves and floods, for reports and the dock. They take flows in m³/s."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from scipy import special

from ...core import FloodValidation
from ...core.flows.records import Days
from ...core.support.arrays import Array
from ..io.log import counted
from . import plots
from .page import Page, shown, trust
from .units import FLOW

_PERCENTS = (0.1, 1, 10, 50, 90, 99)

_TICKS = (1.1, 2, 5, 10, 25, 100, 500)


def hydrograph(
    plot: Axes, days: Days, flow: Array, name: str = "", colour: str = plots.BLUE
) -> None:
    """One series, or the rows of an estimate and its band."""
    time, flow = dates.date2num(days), FLOW(flow)
    if flow.ndim == 2:
        plot.fill_between(time, flow[1], flow[2], color=colour, alpha=0.25, lw=0)
    width = 0.5 if len(days) > 1500 else 0.9
    plot.plot(time, np.atleast_2d(flow)[0], color=colour, lw=width, label=name or None)
    plot.set_xlim(time[0], max(time[-1], time[0] + 1))
    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    plot.xaxis.set_major_locator(locator)
    plot.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))
    plot.set_ylabel(FLOW.named("Flow"))


def duration_curve(
    plot: Axes, exceedance: Array, flow: Array, name: str = "", colour: str = plots.BLUE
) -> None:
    """One curve, or the rows of an estimate and its band, on a normal probability axis."""
    scores, flow = special.ndtri(exceedance), FLOW(flow)
    if flow.ndim == 2:
        plot.fill_between(scores, flow[1], flow[2], color=colour, alpha=0.25, lw=0)
    plot.plot(scores, np.atleast_2d(flow)[0], color=colour, label=name or None)
    plot.set_xticks(special.ndtri(np.array(_PERCENTS) / 100))
    plot.set_xticklabels([f"{percent:g}" for percent in _PERCENTS])
    plot.set(xlabel="Time exceeded (%)", ylabel=FLOW.named("Flow"))


def flow_axis(plot: Axes, flow: Array) -> None:
    """A logarithmic axis that suits these flows, and turns linear near zero if some are zero."""
    flow = FLOW(flow)
    positive = flow[flow > 0]
    if not len(positive):
        return
    least, most = max(positive.min(), positive.max() / 1e5), positive.max()
    if (flow < least).any():
        plot.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(least)), linscale=0.5)
        plot.set_ylim(0, 1.5 * most)
    else:
        plot.set_yscale("log")
        plot.set_ylim(least / 1.5, 1.5 * most)
        if most < 30 * least:
            plot.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    plot.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: shown(value)))
    plot.yaxis.set_minor_formatter(ticker.NullFormatter())


def last_years(known: Array, days: Days, years: int = 2) -> slice:
    """The last stretch of a series that has values."""
    end = days[np.flatnonzero(np.isfinite(known))[-1]]
    return slice(*np.searchsorted(days, end + np.array([-365 * years, 1], "m8[D]")))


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
