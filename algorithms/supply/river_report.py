"""The parts of the shortage report on the river: its layout, its flows and its reservoirs."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ...core import ShortageAssessment
from ...core.flows import EXCEEDANCE
from ...core.supply import DEMAND_FACTORS, FLOW_FACTORS, WHAT_IF_YEARS, paths_of, worst_drought
from ...core.support import Array, Indices
from ..io.log import listed
from ..report import flow_plots, plots
from ..report.page import Page, measured
from ..report.units import VOLUME
from .shortage_inputs import ShortageInputs

_MOST_DRAWN = 60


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
