"""The report on an abstraction licence or a run-of-river plant."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.flows.statistics import EXCEEDANCE, mean_and_exceeded
from ...core.supply.hydropower import Plant
from ...core.support.arrays import Array
from ...core.support.progress import Progress, tracked
from ..report import flow_plots, plots
from ..report.page import Page, measured, percent, ranged, shown
from ..report.units import FLOW, HEIGHT, VOLUME
from .licence import Licence, design_curve

_MOST_DRAWN = 20
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
_LOADS = np.linspace(0, 1, 201)


def licence_report(licence: Licence, progress: Progress) -> Page:
    title = "Abstraction and hydropower" if licence.plant else "Abstraction"
    page = Page(title, licence_lead(licence))
    add_licence(page, licence, progress)
    return page


def licence_lead(licence: Licence) -> list[str]:
    """The sentences that give the first station's answer."""
    name, row = licence.stations[0], licence.summaries[0]
    lead = [
        f"At {name}, abstraction must stop on {_stated(row, 'stop_days')} days a year, and can "
        f"take {_stated(row, 'volume_mcm')} {VOLUME.unit}.",
        f"That gives {_stated(row, 'energy_mwh')} MWh." * bool(licence.plant),
        (
            f"The installed power is {shown(row['installed_kw'])} kW, and the capacity factor "
            f"{_stated(row, 'capacity_factor')} %."
        )
        * bool(row["installed_kw"] > 0),
        _capacity_in_words(licence),
        "The ranges are 95 % limits, from the error of the flows." * licence.has_members,
    ]
    if np.isnan(row["stop_days"]):
        lead = [f"The record of {name} lacks some month of the year, so it has no yearly results."]
    if licence.scenario:
        lead += [licence.scenario, "The hands-off flow and the intake's size stay today's."]
    return list(filter(None, lead))


def add_licence(page: Page, licence: Licence, progress: Progress) -> None:
    """The sections on the rule, on the plant, and on each station."""
    rows = licence.summaries
    _add_rule(page, licence, rows)
    if licence.plant:
        page.section("The plant", _plant_in_words(licence.plant))
        page.table(
            ["Station", *_plant_header()],
            [
                (name, *_plant_cells(most, row))
                for name, most, row in zip(licence.stations, licence.max_take, rows)
            ],
        )
    for station, name in enumerate(tracked(licence.stations[:_MOST_DRAWN], progress)):
        page.section(name if len(licence.stations) > 1 else f"Through the year at {name}")
        _add_months(page, licence, station)
        if licence.plant and licence.plant.head:
            _add_sizes(page, licence, licence.plant, station)


def _stated(row: Mapping[str, float], field: str) -> str:
    """A result in the report's units, with its limits if it has any."""
    stem = field.partition("_")[0]
    factor = {"volume": VOLUME(1.0), "capacity": 100}.get(stem, 1)
    values = [factor * row[x] for x in (field, f"{stem}_lower", f"{stem}_upper") if x in row]
    return ranged(*values) if len(values) > 1 else shown(values[0])


def _add_rule(page: Page, licence: Licence, rows: list[dict[str, float]]) -> None:
    has_limit = bool(np.isfinite(licence.max_take).all())
    capacity = "the mean flow" if licence.is_sized_to_mean else measured(FLOW, licence.max_take[0])
    page.section(
        "The rule, and what it yields",
        f"On each day, {percent(licence.share)} of the flow above the hands-off flow is taken"
        + f", up to {capacity}" * has_limit
        + f", and nothing if that is under {measured(FLOW, licence.min_take)}"
        * bool(licence.min_take)
        + ". The results are those of a mean year.",
    )
    page.table(
        [
            "Station",
            FLOW.named("Hands-off"),
            *[FLOW.named("Capacity")] * has_limit,
            "Stop days",
            VOLUME.named("Volume"),
        ],
        [
            (
                name,
                "by month" if np.ptp(hands_off) else FLOW(hands_off[0]),
                *[FLOW(most)] * has_limit,
                _stated(row, "stop_days"),
                _stated(row, "volume_mcm"),
            )
            for name, hands_off, most, row in zip(
                licence.stations, licence.hands_off, licence.max_take, rows
            )
        ],
    )
    page.text("The driest year is the one in which least can be taken.")
    page.table(
        [
            "Station",
            "Driest year",
            "Its stop days",
            VOLUME.named("Its volume"),
            "Longest stop (days)",
        ],
        [
            (
                name,
                f"{row['dry_year']:.0f}".replace("nan", "–"),
                row["dry_stop_days"],
                VOLUME(row["dry_volume_mcm"]),
                row["longest_stop_days"],
            )
            for name, row in zip(licence.stations, rows)
        ],
    )


def _plant_in_words(plant: Plant) -> str:
    head = f"The net head is {measured(HEIGHT, plant.head)} at every flow."
    if plant.gross_head > plant.head:
        head = (
            f"The gross head is {measured(HEIGHT, plant.gross_head)}. Friction grows with the "
            f"square of the flow, and leaves {measured(HEIGHT, plant.head)} at the design flow."
        )
    efficiency = f"From the water to the grid, the efficiency is {percent(plant.efficiency)}"
    if not plant.turbine:
        return f"{head} {efficiency} at every flow, as no kind of turbine is named."
    return (
        f"{head} {efficiency} at best, and follows the curve of one {plant.turbine.title()} "
        "turbine in the RETScreen textbook (CANMET, 2004). The plant stops where that is zero."
    )


def _plant_header() -> list[str]:
    return [
        FLOW.named("Design flow"),
        "Installed power (kW)",
        "Energy (MWh a year)",
        "Capacity factor (%)",
    ]


def _plant_cells(design: float, row: Mapping[str, float]) -> tuple[float, float, str, str]:
    energy, factor = _stated(row, "energy_mwh"), _stated(row, "capacity_factor")
    return FLOW(design), row["installed_kw"], energy, factor


def _capacity_in_words(licence: Licence) -> str:
    most = licence.max_take[0]
    if licence.is_sized_to_mean:
        return f"The plant is sized to the mean flow, {measured(FLOW, most)}."
    return "The intake has no limit, so that volume includes every flood." * bool(np.isnan(most))


def _duration_curve(licence: Licence, flow: Array) -> Array:
    """Of flows by [date, series]; that of `flowstatistics`, if every month was measured."""
    flow = flow[:, :1] if licence.has_central else flow
    curve = mean_and_exceeded(flow, licence.dates, EXCEEDANCE)[1:]
    if np.isnan(curve).any():
        curve = np.median(np.nanquantile(flow, 1 - EXCEEDANCE, axis=0), axis=1)
    return curve


def _add_months(page: Page, licence: Licence, station: int) -> None:
    figure, axes = plots.panels(2 + bool(licence.plant), height=2.9)
    found, flow = licence.at(station), licence.flow[station]
    curves = [_duration_curve(licence, x) for x in (flow, flow - found.take)]
    flow_plots.duration_curve(axes[0], EXCEEDANCE, curves[0], "Before")
    flow_plots.duration_curve(axes[0], EXCEEDANCE, curves[1], "After", plots.ORANGE)
    flow_plots.flow_axis(axes[0], np.array(curves))
    plots.legend(axes[0])
    for plot, values, title in zip(axes[1:], found.monthly[::2], ("Stop days", "Energy (MWh)")):
        plots.band(plot, range(12), licence.limited(values)[[1, 0, 2]], plots.BLUE, "")
        plots.month_axis(plot, title)
        plot.set_ylim(bottom=0)
    page.figure(
        figure,
        "The duration curve before and after, and the days of each month on which nothing can be "
        "taken." + " The last panel has each month's energy." * bool(licence.plant),
    )
    if np.ptp(hands_off := licence.hands_off[station]):
        page.table(["Month", *_MONTHS.split()], [(FLOW.named("Hands-off"), *FLOW(hands_off))])


def _add_sizes(page: Page, licence: Licence, plant: Plant, station: int) -> None:
    curve, chosen = design_curve(licence, station), licence.max_take[station]
    designs, energy = curve["max_take_m3s"], curve["energy_mwh"]
    page.section(f"The size of the plant at {licence.stations[station]}")
    figure, axes = plots.panels(2, height=2.9)
    limits = [curve.get("energy_lower", energy), energy, curve.get("energy_upper", energy)]
    plots.band(axes[0], FLOW(designs), np.array(limits), plots.BLUE, "")
    axes[0].plot(FLOW(chosen), energy[designs == chosen], "o", color=plots.ORANGE)
    plots.label(axes[0], FLOW.named("Design flow"), "Energy (MWh a year)")
    axes[1].plot(FLOW(chosen * _LOADS), 100 * plant.efficiency_at(_LOADS), color=plots.BLUE)
    plots.label(axes[1], FLOW.named("Flow through the plant"), "Efficiency (%)")
    axes[0].set_ylim(bottom=0)
    axes[1].set_ylim(0, 100)
    page.figure(
        figure,
        "The energy of plants of other sizes, with a dot for this one, and this one's efficiency. "
        "Each has the same net head at its own design flow.",
    )
    rows = [dict(zip(curve, values)) for values in zip(*curve.values())]
    page.table(_plant_header(), [_plant_cells(row["max_take_m3s"], row) for row in rows])
