"""The report on a site, which says all that is needed to check it and sign it."""

from __future__ import annotations

import calendar
from dataclasses import replace
from datetime import date

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from ...core.floods.frequency import RETURN_PERIODS
from ...core.rivers.available import Terms
from ...core.support.arrays import Array, Indices, Mask
from ...core.support.progress import Progress, tracked
from ...core.ungauged.answers import monthly_band
from ..framework.about import version
from ..io.geometry import polygons_of
from ..io.log import counted, listed
from ..io.rasters.river_models import PlacedModel
from ..report import plots
from ..report.flow_plots import frequency_curve
from ..report.page import Page, measured, percent
from ..report.units import AREA, DEPTH, DISTANCE, FLOW, HEIGHT
from . import site_facts as facts
from .available import METHOD, in_words
from .headline import DRY, add_each_verdict, add_headline, known
from .messages import SCENARIO, model_doubts
from .sites import Site, Sites, donors_of, site_at
from .works_report import AS_USED, add_works_above, use_sentence, works_above

_MOST_SITES = 20
_MM_A_YEAR = 365.25 * 86_400 / 1000
"""The runoff of 1 m³/s from 1 km²."""
_KRIGED = (
    "Mean flow is kriged between the gauges' basins, allowing for any climate that was given, and "
    "balanced so that it adds up along the rivers. The course through time is weighted from the "
    "gauges that are nearest and most alike."
)
_VALIDATED = "Intervals were sized by estimating each gauge without its own record."
_BORROWED = "Intervals are those that held in other regions with as few gauges."
_LEFT_OUT = "They leave out errors that all gauges share, and any dam that the model does not know."
_WEATHER = "Modelled runoff gives each basin a first guess, which any gauges correct."
_FLOODS = (
    "The median flood and the shape of its growth curve are kriged from the gauges' annual "
    "peaks, and joined in a generalised extreme value distribution. Where a year has no peak, "
    "its highest daily mean is raised to one."
)
_GUESSED_FLOODS = (
    "The yearly maxima of the modelled runoff give a first guess of the floods, which is corrected "
    "by what gauges on four continents show."
)

_MOST_SEGMENTS = 40_000


def site_page(site: Site) -> Page:
    page = Page(f"Flows at {site.id}", _lead(site))
    _add_site(page, site, "")
    add_headline(page, site.placed.rivers.regional, [facts.verdict(site)])
    _add_method(page, site.placed)
    return page


def site_html(site: Site) -> str:
    """The report by itself, for a site that no run gave."""
    return site_page(site).brief_html(f"Basinwise {version()}")


def sites_page(placed: PlacedModel, sites: Sites, terms: Terms, progress: Progress) -> Page:
    told = [
        replace(site_at(placed, int(sites.nodes[row]), sites.stated_km2[row], terms), id=name)
        for row, name in enumerate(tracked(sites.ids[:_MOST_SITES], progress))
    ]
    if len(told) == 1:
        return site_page(told[0])
    lead = [f"Flows were estimated at {counted(len(sites.ids), 'site')}."]
    if len(told) < len(sites.ids):
        lead.append(f"The first {len(told)} are described here; select others and run it again.")
    regional, verdicts = placed.rivers.regional, [facts.verdict(site) for site in told]
    page = Page("Flows at sites", lead)
    page.table(
        ["Site", AREA.named("Area"), FLOW.named("Mean flow"), "95 % interval", "Warnings"],
        [
            (
                own.id,
                AREA(own.flows.area_km2[0]),
                *facts.statistic_rows(own)[0][1:],
                len(facts.cautions(own)),
            )
            for own in told
        ],
    )
    add_headline(page, regional, verdicts, "sites" if len(lead) == 1 else "described sites")
    add_each_verdict(page, regional, sites.ids, verdicts)
    for site in told:
        page.section(site.id, *_lead(site))
        _add_site(page, site, f"{site.id}: ")
    _add_method(page, placed)
    return page


def _lead(site: Site) -> list[str]:
    lead = []
    mean, low = (facts.known_flow(site, site.flows.statistics[name]) for name in ("mean", "q95"))
    if mean[1] and low[1]:
        at_low_flow = (
            "at the low flow Q95 the river is dry"
            if low[0] == DRY
            else f"the low flow Q95 is {low[0]} {FLOW.unit}"
        )
        lead.append(
            f"Mean flow is {mean[0]} {FLOW.unit} (95 % interval: {mean[1]}), and {at_low_flow}"
            + ("." if low[1] == DRY else f" ({low[1]} {FLOW.unit}).")
        )
    return [*lead, *filter(None, [use_sentence(site)]), facts.description(site)]


def _add_site(page: Page, site: Site, prefix: str) -> None:
    shared = [SCENARIO, *model_doubts(site.placed)]
    page.warn(*(text if text in shared else prefix + text for text in facts.cautions(site)))
    page.section(f"{prefix}The basin")
    page.figure(site_map(site), "The site (dot), its basin, the rivers, and gauges (triangles).")
    page.table(["", ""], _basin_rows(site))
    page.section(f"{prefix}Flows")
    page.table(
        [*facts.statistic_header(), "Meaning"],
        [(*row, facts.MEANINGS[row[0]]) for row in facts.statistic_rows(site)],
    )
    figure, (duration, series) = plots.panels(2, height=2.8)
    facts.draw_site(site, duration, series)
    page.figure(figure, "The duration curve, and the last years of flow, with their 95 % bands.")
    add_works_above(page, site, prefix)
    page.section(f"{prefix}Water available", in_words(site.available), METHOD)
    _add_months(page, site, prefix)
    _add_floods(page, site, prefix)
    _add_gauges(page, site, prefix)


def _basin_rows(site: Site) -> list[tuple[str, str]]:
    placed, km2 = site.placed, site.flows.area_km2[0]
    land, network = placed.rivers.land, placed.rivers.network
    own, digits = land.mapped(site.node), 5 * placed.crs.isGeographic()
    x, y = (f"{value:.{digits}f}" for value in site.outlet)
    natural = site.flows.natural or site.flows
    runoff, limits = known(*DEPTH(natural.statistics["mean"][:, 0] * _MM_A_YEAR / km2))
    rows = [
        ("Place", f"{x}, {y} in {placed.crs.userFriendlyIdentifier()}"),
        ("Area", measured(AREA, km2)),
    ]
    if km2 != land.area[site.node]:
        rows.append(("Area of the outline on the grid", measured(AREA, land.area[site.node])))
    if np.isfinite(own["elevation"]):
        basin = slice(site.node, site.node + network.sizes[site.node])
        highest = np.nanmax(land.mapped(basin)["elevation"])
        rows.append(("Mean height", measured(HEIGHT, round(own["elevation"]))))
        rows.append(("Mean height of its highest headwater", measured(HEIGHT, round(highest))))
    for name, title in (
        ("precipitation", "Yearly precipitation"),
        ("pet", "Yearly potential evaporation"),
    ):
        depth = own[name]
        rows.append(
            (title, measured(DEPTH, round(depth)) if depth >= 0 else "No map of it was given")
        )
    if own["lakes"] > 0:
        rows.append(("Lakes", percent(own["lakes"])))
    title = "Natural yearly runoff" if works_above(site) else "Yearly runoff"
    return [*rows, (title, f"{runoff} {DEPTH.unit} ({limits})" if limits else runoff)]


def _add_months(page: Page, site: Site, prefix: str) -> None:
    band = monthly_band(site.flows)
    page.section(f"{prefix}Flows by month")
    figure, (plot,) = plots.panels(1, across=1, height=2.4)
    plots.band(plot, range(12), FLOW(band[[1, 0, 2]]), plots.BLUE, "")
    plots.month_axis(plot, FLOW.named("Mean flow"))
    plot.set_ylim(bottom=0)
    page.figure(figure, "The mean of each month, with its 95 % interval.")
    rows = [(name, *facts.known_flow(site, x)) for name, x in zip(calendar.month_abbr[1:], band.T)]
    header = ["Month", FLOW.named("Flow"), "95 % interval"]
    page.table(header * 2, [first + second for first, second in zip(rows[:6], rows[6:])])


def _add_floods(page: Page, site: Site, prefix: str) -> None:
    rivers, periods = site.placed.rivers, np.array(RETURN_PERIODS, dtype=float)
    floods = site.floods(periods)
    if floods is None:
        page.section(
            f"{prefix}Floods",
            "The model has none, as they need annual peaks, or four years of daily flows or of "
            "daily weather.",
        )
        return
    rows = np.hstack([floods.flow, floods.lower, floods.upper])
    page.section(f"{prefix}Floods", facts.flood_source(rivers))
    if rivers.floods and np.isfinite(rivers.floods.errors).all():
        median, rare = rivers.floods.errors
        page.text(
            f"Estimated without their own peaks, two in three were right within a factor of "
            f"{median:.2f} for the median flood, and {rare:.2f} for the 100-year flood."
        )
    page.table(
        ["Return period (years)", FLOW.named("Flood"), "95 % interval"],
        [(f"{years:g}", *known(*FLOW(row))) for years, row in zip(periods, rows)],
    )
    figure, (plot,) = plots.panels(1, across=1, height=2.6)
    frequency_curve(plot, periods, rows.T, "")
    page.figure(figure, "Design floods, with their 95 % band.")


def _add_gauges(page: Page, site: Site, prefix: str) -> None:
    rivers = site.placed.rivers
    if not rivers.stations:
        return
    page.section(f"{prefix}How sure it is")
    page.text("The weights are the gauges' shares in the rise and fall of the site's flows.")
    page.table(facts.DONOR_HEADER, facts.donor_rows(site))
    skill, regional = rivers.regional.skill, rivers.regional
    if not np.isfinite(skill.nse).any():
        return
    nearest, roles = regional.nearest_skill, regional.roles.names
    own, simple = skill.overall()[0], nearest.overall()[0]
    verdict = "did better than this model, with" if simple > own else "reaches"
    page.text(
        f"Each gauge was estimated without its own record, with a median NSE of {own:.2f}. An NSE "
        "of 1 is perfect, and 0 is no better than the mean. "
        + f"The nearest gauge, scaled by area, {verdict} {simple:.2f}. " * bool(np.isfinite(simple))
        + "These gauges are most like the site in size, height and lakes."
    )
    basin, _ = rivers.basins(np.array([site.node]), site.flows.area_km2)
    alike = rivers.regional.alike_gauges(basin)[0]
    page.table(
        [
            "Like gauge",
            "Role",
            AREA.named("Area"),
            "NSE",
            "NSE of its nearest gauge",
            "Dates inside the 95 % band",
        ],
        [
            (
                rivers.stations[g],
                roles[g],
                AREA(regional.gauges.area[g]),
                round(skill.nse[g], 2),
                round(nearest.nse[g], 2),
                percent(skill.coverage[g]),
            )
            for g in alike
        ],
    )

    def explained(gauges: Indices) -> str:
        return listed([f"{rivers.stations[g]} ({regional.reasons[g]})" for g in gauges], 10)

    if aside := explained(alike[~regional.roles.is_donor[alike]]):
        page.text(
            f"Set aside, to speak for their own river alone: {aside}. Their scores "
            "count, as the site may be such a place too."
        )
    if peculiar := explained(alike[regional.peculiar[alike] > 0]):
        page.text(f"Natural, but unlike their neighbours, so given less weight: {peculiar}.")


def _add_method(page: Page, placed: PlacedModel) -> None:
    rivers, made = placed.rivers, placed.model.about.get("made_with")
    made = made if isinstance(made, dict) else {}
    intervals = _VALIDATED if np.isfinite(rivers.regional.skill.nse).any() else _BORROWED
    page.section(
        "Method and inputs",
        _WEATHER * rivers.regional.gauges.has_guess,
        _KRIGED * bool(rivers.stations),
        f"{intervals} {_LEFT_OUT}",
        AS_USED * bool(len(rivers.works)),
        _FLOODS * bool(rivers.floods),
        _GUESSED_FLOODS * bool(rivers.flood_guess),
    )
    dates = rivers.regional.timeline.dates
    page.table(
        ["", ""],
        [
            ("River model", placed.name),
            ("Gauges", f"{len(rivers.stations):,}"),
            ("Period", f"{dates[0]} to {dates[-1]}"),
            ("Its inputs", str(made.get("BASINWISE_SETTINGS", "Not recorded"))),
            *(("Source", text) for text in placed.remarks("sources")),
            *(("Warned of in the fit", text) for text in placed.remarks("warnings")),
            ("Made with", f"Basinwise {made.get('BASINWISE_VERSION', 'of an unknown version')}"),
            ("This report", f"Basinwise {version()}, {date.today()}"),
        ],
    )


def site_map(site: Site) -> Figure:
    """The basin from close up, beside its place among the gauges."""
    rivers = site.placed.rivers
    rings = [_from_site(site, polygon[0]) for polygon in polygons_of(site.basin)[0]]
    nodes = _from_site(site, site.placed.places(np.arange(len(rivers.network))))
    donors = [donor.gauge for donor in donors_of(site.flows, 0)]
    gauges = nodes[rivers.gauge_nodes[donors]]
    figure, axes = plots.panels(2, height=4.4)
    views = {
        "The basin": rings,
        "The gauges that it leans on" if donors else "Around it": [*rings, gauges],
    }
    for plot, (title, held), margin in zip(axes, views.items(), (0.55, 0.65)):
        low, high = np.vstack(held).min(axis=0), np.vstack(held).max(axis=0)
        middle, reach = (low + high) / 2, margin * (high - low).max()
        for ring in rings:
            plot.add_patch(Polygon(ring, facecolor="#fdf0c8", edgecolor="#9a3412", lw=0.8))
        _draw_rivers(plot, site, nodes, np.abs(nodes - middle).max(axis=1) < 1.1 * reach)
        plot.plot(*gauges.T, "^", color="#1f2937", ms=7)
        for gauge, place in zip(donors, gauges):
            name = plots.literal(rivers.stations[gauge])
            plot.annotate(name, place, xytext=(5, 5), textcoords="offset points", fontsize=9)
        plot.plot(0, 0, "o", color=plots.ORANGE, mec="white", ms=9)
        plot.set(xlim=(middle[0] - reach, middle[0] + reach), aspect="equal")
        plot.set_ylim(middle[1] - reach, middle[1] + reach)
        plots.label(plot, DISTANCE.named("East of the site"), DISTANCE.named("North"), title)
    return figure


def _draw_rivers(plot: Axes, site: Site, nodes: Array, in_view: Mask) -> None:
    rivers, seen = site.placed.rivers, np.flatnonzero(in_view)
    seen = seen[np.argsort(-rivers.land.area[seen], kind="stable")[:_MOST_SEGMENTS]]
    segments = np.stack([nodes[seen], nodes[rivers.network.below[seen]]], axis=1)
    widths = 0.3 + 2.2 * np.sqrt(rivers.mean[seen] / rivers.mean[seen].max())
    plot.add_collection(
        LineCollection(list(segments), linewidths=widths, colors=plots.BLUE, capstyle="round")
    )


def _from_site(site: Site, points: Array) -> Array:
    """East and north of the site, in the unit that is shown, whatever the unit of the CRS."""
    network, placement = site.placed.rivers.network, site.placed.placement
    row = network.places(np.array([site.node]))[0, 0]
    metres = np.array([network.widths[row], network.heights[row]])
    cell = np.hypot(placement[1:3], placement[4:6])
    return np.asarray(DISTANCE((np.asarray(points) - site.outlet) * metres / cell / 1000))
