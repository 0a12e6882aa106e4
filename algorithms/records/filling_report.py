"""The report on filled records."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core import FlowSkill
from ..io.log import counted
from ..report import flow_plots, plots
from ..report.page import Page, trust
from .results import Completed

_MOST_DRAWN = 12
_STEPS_DRAWN = 730


def filling_report(parts: Sequence[Completed], skill: FlowSkill) -> Page:
    counts = np.concatenate([part.filled.filled[part.steps].sum(axis=0) for part in parts])
    places = [(part, station) for part in parts for station in range(len(part.stations))]
    stations = [part.stations[station] for part, station in places]
    donors = [", ".join(part.donors[station][:4]) for part, station in places]
    nse, _, coverage = skill.overall()
    lead = [
        f"{counts.sum():,} flows were filled, at {counted(np.count_nonzero(counts), 'station')}."
    ]
    if np.isfinite(nse):
        lead.append(f"Years that were withheld and then filled have a median NSE of {nse:.2f}.")
        lead.append(trust(coverage, int(skill.steps.sum() // 100) + 1))
    else:
        lead.append("No year could be withheld and filled, so the skill is unknown.")
    page = Page("Filled flow records", lead)
    page.section(
        "Each station",
        "NSE and KGE are 1 for a perfect match. An NSE of 0 is no better than the station's mean.",
    )
    scores = zip(stations, counts.tolist(), skill.nse, skill.kge, skill.coverage, donors)
    page.table(
        ["Station", "Filled", "NSE", "KGE", "Coverage", "Best correlated gauges"],
        list(scores),
    )
    drawn = [s for s in np.argsort(-counts, kind="stable")[:_MOST_DRAWN] if counts[s]]
    if drawn:
        page.section("The stations with the most filled flows")
        figure, axes = plots.panels(len(drawn), across=2, height=2.2)
        for plot, number in zip(axes, drawn):
            part, station = places[number]
            filled, steps = part.filled, part.steps
            is_filled = filled.filled[:, station]
            joins = np.flatnonzero(np.diff(is_filled) & steps[1:])
            start = max((joins[-1] if len(joins) else steps.argmax()) - _STEPS_DRAWN // 2, 0)
            shown = slice(start, start + _STEPS_DRAWN)
            rows = np.array([t[shown, station] for t in (filled.flow, filled.lower, filled.upper)])
            flow_plots.hydrograph(plot, filled.dates[shown], rows, "Filled", plots.ORANGE)
            observed = np.where(is_filled[shown], np.nan, rows[0])
            flow_plots.hydrograph(plot, filled.dates[shown], observed, "Observed")
            flow_plots.flow_axis(plot, rows[0])
            plot.set_title(plots.literal(stations[number]), fontsize=10)
        plots.legend(axes[0])
        page.figure(figure, "Where filled flows, with their 95 % band, meet observed ones.")
    return page
