"""The report on storage and yield."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...core.support.progress import Progress, tracked
from ..io.log import counted
from ..report import plots
from ..report.page import Page, measured, shown
from ..report.units import FLOW, VOLUME
from .storage import USUAL_SHARES, Sizing

_MOST_DRAWN = 24
_RELIABILITIES = (0.9, 1.0)


def storage_report(sizings: list[Sizing], progress: Progress) -> Page:
    site = sizings[0].site
    page = Page("Storage for a yield", [*_lead(sizings), site.scenario])
    page.section("The curves", f"The first {_MOST_DRAWN} stations." * (len(sizings) > _MOST_DRAWN))
    add_storage_curves(page, sizings, progress)
    page.section(
        "The figures",
        "The usable flow is the mean, less what must pass the dam. Under a scenario it is today's, "
        "where the table has today's flows. The reliability is the share of later years in which "
        "the supply can be expected to hold.",
    )
    has_members = site.has_members
    page.table(
        [
            "Station",
            "Years",
            FLOW.named("Usable flow"),
            FLOW.named("Yield"),
            "Reliability",
            VOLUME.named("Storage"),
            *("Lower limit", "Upper limit") * has_members,
        ],
        [
            (
                sizing.site.station,
                sizing.site.years,
                FLOW(sizing.site.todays_mean),
                FLOW(supply),
                _in_percent(reliability),
                *map(VOLUME, storage),
            )
            for sizing in sizings
            for supply, reliability, *storage in zip(
                sizing.yields, sizing.reliability, sizing.storage, *sizing.limits[: 2 * has_members]
            )
        ],
    )
    return page


def add_storage_curves(page: Page, sizings: list[Sizing], progress: Progress) -> None:
    site = sizings[0].site
    is_river_left_dry = not any(
        own.site.by_step["environmental_flow"].any() or own.site.dam["release"] for own in sizings
    )
    figure, axes = plots.panels(min(len(sizings), _MOST_DRAWN), height=2.9)
    for plot, sizing in zip(axes, tracked(sizings[:_MOST_DRAWN], progress)):
        _draw(plot, sizing)
    plots.legend(axes[0], loc="upper left")
    page.figure(
        figure,
        "The storage that each yield needs."
        + " Evaporation is not counted." * (not site.by_step["evaporation_mm"].any())
        + " Nothing is left for the river but what spills." * is_river_left_dry,
    )


def _in_percent(reliability: float) -> str:
    return f"{100 * reliability:g} %"


def _lead(sizings: list[Sizing]) -> list[str]:
    sizing = next(sizing for sizing in sizings if np.isfinite(sizing.storage).any())
    site, middle = sizing.site, min(len(sizing.yields) // 2, np.isfinite(sizing.storage).sum() - 1)
    lead = [
        f"At {site.station}, a supply of {measured(FLOW, sizing.yields[middle])} that holds in "
        f"{_in_percent(sizing.reliability[middle])} of the years needs "
        f"{measured(VOLUME, sizing.storage[middle])} of storage."
    ]
    if sizing.reliability[middle] < sizing.asked:
        lead.append(
            f"With {counted(site.years, 'whole year')}{' to a member' * site.has_members}, the "
            "flows are too short to bear the reliability that was asked for."
        )
    if site.has_members:
        low, high = VOLUME(sizing.limits[:, middle])
        most = shown(high) if np.isfinite(high) else "more than the river can fill"
        return [
            f"{lead[0][:-1]}, and between {shown(low)} and {most} allowing for the error of the "
            "flows.",
            *lead[1:],
        ]
    if sizing.short_records is None:
        return [*lead, "These flows hold few droughts; simulated flows have more."]
    low, high = VOLUME(sizing.short_records[:, middle])
    most = f"{shown(high)} {VOLUME.unit}" if np.isfinite(high) else "more than any storage can give"
    return [
        *lead,
        f"One record of {site.record_years} years could have said anything from {shown(low)} to "
        f"{most}.",
    ]


def _draw(plot: Axes, sizing: Sizing) -> None:
    site, yields = sizing.site, USUAL_SHARES * sizing.site.todays_mean
    if len(sizing.yields) == 1 and 0 < 3 * sizing.yields[0] < site.todays_mean:
        yields = USUAL_SHARES * 3 * sizing.yields[0]  # Else its dot would be lost in the corner.
    is_usual = np.array_equal(yields, sizing.yields)
    spread = sizing.short_records if is_usual else site.short_records(yields, sizing.asked)
    if spread is not None:
        low, high = np.where(np.isfinite(spread), spread, np.nan)
        name = f"Nine in ten records of {site.record_years} years"
        plot.fill_between(
            FLOW(yields), VOLUME(low), VOLUME(high), color=plots.BLUE, alpha=0.2, lw=0, label=name
        )
    if site.has_members:
        low, high = sizing.limits if is_usual else site.storage(yields, sizing.asked)[0][1:]
        high = np.nan_to_num(
            high, nan=1.5 * np.nanmax([*high, *low, *sizing.storage])
        )  # Unbounded.
        plot.fill_between(
            FLOW(yields),
            VOLUME(low),
            VOLUME(high),
            color=plots.BLUE,
            alpha=0.2,
            lw=0,
            label="95 % limits",
        )
    for reliability in sorted({*_RELIABILITIES, sizing.asked}, reverse=True):
        is_asked = reliability == sizing.asked
        storage, borne = sizing.storage, sizing.reliability
        if not (is_asked and is_usual):
            (storage, *_), borne = site.storage(yields, reliability)
        name = "No failure in these flows"
        if reliability < 1:
            name = f"{_in_percent(reliability)} of years"
            storage = np.where(borne < reliability, np.nan, storage)
        if np.isfinite(storage).any():
            colour = plots.BLUE if is_asked else plots.GREY
            dashes = "--" if reliability < sizing.asked else "-"
            plot.plot(FLOW(yields), VOLUME(storage), dashes, color=colour, label=name)
    plot.plot(FLOW(sizing.yields), VOLUME(sizing.storage), "o", color=plots.ORANGE, ms=4)
    plot.set_ylim(bottom=0)
    plots.label(plot, FLOW.named("Yield"), VOLUME.named("Storage"), site.station)
