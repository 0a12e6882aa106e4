"""The report on an abstraction licence or a run-of-river plant."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...core.flows.statistics import EXCEEDANCE, mean_and_exceeded
from ...core.support.arrays import Array
from ...core.support.progress import Progress, tracked
from ..report import flow_plots, plots
from ..report.page import Page, measured, percent, ranged, shown
from ..report.units import FLOW, VOLUME
from .licence import Licence, summary_of

_MOST_DRAWN = 20
_DESIGN_FLOWS = 12


def licence_report(licence: Licence, progress: Progress) -> Page:
    rows = [summary_of(licence, licence.at(station)) for station in range(len(licence.stations))]
    rule, has_head = licence.rule, licence.rule["head"] is not None
    has_limit = bool(np.isfinite(licence.max_take).all())
    capacity = "the mean flow" if licence.is_sized_to_mean else measured(FLOW, licence.max_take[0])

    def stated(row: dict[str, float], field: str) -> str:
        stem = field.partition("_")[0]
        names = [field, *(f"{stem}_lower", f"{stem}_upper") * licence.has_members]
        values = [VOLUME(row[name]) if stem == "volume" else row[name] for name in names]
        return ranged(*values) if licence.has_members else shown(values[0])

    lead = [
        f"At {licence.stations[0]}, abstraction must stop on {stated(rows[0], 'stop_days')} days a "
        f"year, and can take {stated(rows[0], 'volume_mcm')} {VOLUME.unit}.",
        f"That gives {stated(rows[0], 'energy_mwh')} MWh." * has_head,
        _capacity_in_words(licence),
        "The ranges are 95 % limits, from the error of the flows." * licence.has_members,
    ]
    if np.isnan(rows[0]["stop_days"]):
        lead = [
            f"The record of {licence.stations[0]} lacks some month of the year, so it has no "
            "yearly results."
        ]
    if licence.table.scenario:
        lead += [licence.table.scenario, "The hands-off flow and the intake's size stay today's."]
    page = Page("Abstraction and hydropower" if has_head else "Abstraction", lead)
    page.section(
        "The rule, and what it yields",
        f"On each day, {percent(rule['share'])} of the flow above the hands-off flow is taken"
        + f", up to {capacity}" * has_limit
        + f", and nothing if that is under {measured(FLOW, rule['min_take'])}"
        * bool(rule["min_take"])
        + ". The driest year is the one in which least can be taken.",
    )
    fields = ["stop_days", "volume_mcm"] + ["energy_mwh"] * has_head
    page.table(
        [
            "Station",
            FLOW.named("Hands-off"),
            *[FLOW.named("Capacity")] * has_limit,
            *["Stop days", VOLUME.named("Volume"), "Energy (MWh)"][: len(fields)],
            "Driest year",
            "Its stop days",
            "Its volume",
            "Longest stop (days)",
        ],
        [
            (
                name,
                FLOW(hands_off),
                *[FLOW(most)] * has_limit,
                *(stated(row, field) for field in fields),
                f"{row['dry_year']:.0f}".replace("nan", "–"),
                row["dry_stop_days"],
                VOLUME(row["dry_volume_mcm"]),
                row["longest_stop_days"],
            )
            for name, hands_off, most, row in zip(
                licence.stations, licence.hands_off, licence.max_take, rows
            )
        ],
    )
    for station, name in enumerate(tracked(licence.stations[:_MOST_DRAWN], progress)):
        page.section(name)
        figure, axes = plots.panels(2 + has_head, height=2.9)
        _draw(licence, station, axes)
        page.figure(
            figure,
            "The duration curve before and after, and the days of each month on which nothing can "
            "be taken."
            + f" A larger plant gives more energy, but less for each {FLOW.unit}."
            * has_head,
        )
    return page


def _capacity_in_words(licence: Licence) -> str:
    if licence.is_sized_to_mean:
        return f"The plant is sized to the mean flow, {measured(FLOW, licence.max_take[0])}."
    return "The intake has no limit, so that volume includes every flood." * bool(
        np.isnan(licence.max_take[0])
    )


def _duration_curve(licence: Licence, flow: Array) -> Array:
    """Of flows by [date, series]; that of `flowstatistics`, if every month was measured."""
    flow = flow[:, :1] if licence.has_central else flow
    curve = mean_and_exceeded(flow, licence.dates, EXCEEDANCE)[1:]
    if np.isnan(curve).any():
        curve = np.median(np.nanquantile(flow, 1 - EXCEEDANCE, axis=0), axis=1)
    return curve


def _draw(licence: Licence, station: int, axes: list[Axes]) -> None:
    found, flow = licence.at(station), licence.flow[station]
    curves = [_duration_curve(licence, x) for x in (flow, flow - found.take)]
    flow_plots.duration_curve(axes[0], EXCEEDANCE, curves[0], "Before")
    flow_plots.duration_curve(axes[0], EXCEEDANCE, curves[1], "After", plots.ORANGE)
    flow_plots.flow_axis(axes[0], np.array(curves))
    plots.legend(axes[0])
    plots.band(axes[1], range(12), licence.limited(found.monthly[0])[[1, 0, 2]], plots.BLUE, "")
    plots.month_axis(axes[1], "Stop days")
    axes[1].set_ylim(bottom=0)
    if len(axes) > 2:
        chosen = np.nan_to_num(licence.max_take[station])
        designs = np.linspace(
            licence.rule["min_take"],
            max(2.5 * np.nanmean(flow), 1.5 * chosen, 2 * licence.rule["min_take"]),
            _DESIGN_FLOWS,
        )
        energy = np.array([licence.at(station, max_take=design).energy_mwh for design in designs])
        plots.band(axes[2], FLOW(designs), licence.limited(energy)[[1, 0, 2]], plots.BLUE, "")
        if chosen:
            axes[2].plot(FLOW(chosen), licence.best(found.energy_mwh), "o", color=plots.ORANGE)
        plots.label(axes[2], FLOW.named("Design flow"), "Energy (MWh a year)")
