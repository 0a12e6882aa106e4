"""The report on a site, which says all that is needed to check it and sign it."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ...core.floods.frequency import RETURN_PERIODS
from ...core.rivers.available import Terms
from ...core.rivers.basin import basin_facts
from ...core.support.arrays import Indices, Mask
from ...core.support.progress import Progress, tracked
from ...core.support.units import depth_of
from ...core.ungauged.answers import monthly_band, monthly_flows
from ..framework.about import version
from ..io.log import counted, listed
from ..io.rasters.river_models import PlacedModel
from ..report import plots
from ..report.document import Heading, Listing
from ..report.flow_plots import frequency_curve
from ..report.page import Page, measured, percent, ranged, without_names
from ..report.units import AREA, DEPTH, FLOW, HEIGHT
from . import site_facts as facts
from .available import METHOD, in_words
from .headline import DRY, add_each_verdict, add_headline, known
from .messages import SCENARIO, model_doubts
from .riverflows import RiverFlows
from .site_map import site_map
from .sites import Site, Sites, site_at
from .works_report import AS_USED, add_works_above, use_sentence, works_above

MOST_SITES = 20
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
_RAIN_MISSED = "The weather misses some precipitation, or water comes from ice or other land"


def site_page(site: Site) -> Page:
    page = Page(f"Flows at {site.id}", site_lead(site))
    _add_site(page, site, "")
    add_headline(page, site.placed.rivers.regional, [facts.verdict(site)])
    add_method(page, site.placed)
    add_model_inputs(page, site.placed)
    return page


def site_html(site: Site) -> str:
    """The report by itself, for a site that no run gave."""
    return site_page(site).brief_html(f"Basinwise {version()}")


def sites_page(placed: PlacedModel, sites: Sites, terms: Terms, progress: Progress) -> Page:
    told = [
        replace(site_at(model, int(node), km2, terms), id=name)
        for name, model, node, km2 in zip(
            tracked(sites.ids[:MOST_SITES], progress), sites.models, sites.nodes, sites.stated_km2
        )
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
        page.section(site.id, *site_lead(site))
        _add_site(page, site, f"{site.id}: ")
    add_method(page, placed)
    add_model_inputs(page, placed)
    return page


def site_lead(site: Site) -> list[str]:
    lead = []
    mean, low = (facts.known_flow(site.flows, site.flows.statistics[x]) for x in ("mean", "q95"))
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
    warn_of(page, site, prefix)
    with prefixed(page, prefix):
        page.section("The basin")
        page.figure(site_map(site), map_caption(site))
        page.table(["", ""], basin_rows(site))
        add_flows(page, site)
        add_works_above(page, site)
        add_available(page, site)
        add_months(page, site)
        add_floods(page, site)
        add_gauges(page, site)


@contextmanager
def prefixed(page: Page, prefix: str) -> Iterator[None]:
    """What is added in this block is headed with a site's name."""
    start = len(page.parts)
    yield
    for place, part in enumerate(page.parts[start:], start):
        if isinstance(part, Heading):
            page.parts[place] = replace(part, title=prefix + part.title)
        elif isinstance(part, Listing):
            page.parts[place] = replace(part, name=prefix + part.name)


def warn_of(page: Page, site: Site, prefix: str) -> None:
    shared = [SCENARIO, *model_doubts(site.placed)]
    page.warn(*(text if text in shared else prefix + text for text in facts.cautions(site)))


def map_caption(site: Site) -> str:
    works = ", works upstream (squares)" * bool(works_above(site))
    return f"The site (dot), its basin, the rivers{works} and gauges (triangles)."


def basin_rows(site: Site) -> list[tuple[str, str]]:
    placed, km2 = site.placed, site.flows.area_km2[0]
    land, basin = placed.rivers.land, basin_facts(placed.rivers, site.node)
    x, y = (f"{value:.{5 * placed.crs.isGeographic()}f}" for value in site.outlet)
    rows = [
        ("Place", f"{x}, {y} in {placed.crs.userFriendlyIdentifier()}"),
        ("Area", measured(AREA, km2)),
    ]
    if km2 != land.area[site.node]:
        rows.append(("Area of the outline on the grid", measured(AREA, land.area[site.node])))
    heights = {"Lowest": basin.lowest_m, "Mean": basin.mean_m, "Highest": basin.highest_m}
    rows += [(f"{x} height", measured(HEIGHT, m)) for x, m in heights.items() if np.isfinite(m)]
    if np.isfinite(basin.slope_percent):
        title = f"Mean slope, on cells of {measured(HEIGHT, basin.cell_m)}"
        rows.append((title, percent(basin.slope_percent / 100)))
    if (lakes := land.mapped(site.node)["lakes"]) > 0:
        rows.append(("Lakes", percent(lakes)))
    runoff = depth_of((site.flows.natural or site.flows).statistics["mean"][:, 0], km2)
    balance: dict[str, Any] = {
        "Yearly precipitation": [basin.precipitation_mm],
        "Natural yearly runoff" if works_above(site) else "Yearly runoff": runoff,
        "Precipitation less runoff": basin.precipitation_mm - runoff[[0, 2, 1]],
        "Yearly potential evaporation": [basin.pet_mm],
    }
    rows += [(title, measured(DEPTH, *mm)) for title, mm in balance.items() if np.isfinite(mm[0])]
    if np.isnan(basin.precipitation_mm):
        rows.append(("Yearly precipitation", "The model has no map of it, and no daily weather"))
    elif basin.precipitation_mm < runoff[0]:
        rows.append(("Why more runs off than falls", _RAIN_MISSED))
    return rows


def add_flows(page: Page, site: Site) -> None:
    page.section("Flows")
    page.table(
        [*facts.statistic_header(), "Meaning"],
        [(*row, facts.MEANINGS[row[0]]) for row in facts.statistic_rows(site)],
    )
    figure, (duration, series) = plots.panels(2, height=2.8)
    facts.draw_site(site, duration, series)
    page.figure(figure, "The duration curve, and the last years of flow, with their 95 % bands.")


def add_available(page: Page, site: Site) -> None:
    page.section("Water available", in_words(site.available), METHOD)


def add_months(page: Page, site: Site) -> None:
    band, low = monthly_band(site.flows), monthly_flows(site.flows)[1]
    page.section("Flows by month")
    figure, (plot,) = plots.panels(1, across=1, height=2.4)
    plots.band(plot, range(12), FLOW(band[[1, 0, 2]]), plots.BLUE, "Mean")
    plot.plot(FLOW(low), color=plots.ORANGE, lw=1, label="Q95")
    plots.month_axis(plot, FLOW.named("Flow"))
    plots.legend(plot)
    plot.set_ylim(bottom=0)
    page.figure(figure, "The mean of each month, with its 95 % interval, and its own Q95.")
    page.table(
        ["Month", FLOW.named("Mean"), "95 % interval", FLOW.named("Q95")],
        [
            (name, *facts.known_flow(site.flows, mean), FLOW(q95))
            for name, mean, q95 in zip(calendar.month_abbr[1:], band.T, low)
        ],
    )


def add_floods(page: Page, site: Site, allowance: float | None = None) -> None:
    """`allowance` is the per cent that is added for climate, in further columns."""
    rivers, periods = site.placed.rivers, np.array(RETURN_PERIODS, dtype=float)
    floods = site.floods(periods)
    if floods is None:
        page.section(
            "Floods",
            "The model has none, as they need annual peaks, or four years of daily flows or of "
            "daily weather.",
        )
        return
    rows = np.hstack([floods.flow, floods.lower, floods.upper])
    page.section("Floods", facts.flood_source(rivers))
    if rivers.floods and np.isfinite(rivers.floods.errors).all():
        median, rare = rivers.floods.errors
        page.text(
            f"Estimated without their own peaks, two in three were right within a factor of "
            f"{median:.2f} for the median flood, and {rare:.2f} for the 100-year flood."
        )
    header = ["Return period (years)", FLOW.named("Flood"), "95 % interval"]
    cells = [[int(years), *known(*FLOW(row))] for years, row in zip(periods, rows)]
    if allowance:
        header.append(FLOW.named(f"With {allowance:g} % for climate"))
        for own, row in zip(cells, FLOW(rows) * (1 + allowance / 100)):
            own.append(ranged(*row))
    page.table(header, cells)
    figure, (plot,) = plots.panels(1, across=1, height=2.6)
    frequency_curve(plot, periods, rows.T, "")
    plot.set_ylim(0, FLOW(rows.max()) * 1.05 or 1)  # The whole band, as the table gives it.
    page.figure(figure, "Design floods, with their 95 % band.")


def add_gauges(page: Page, site: Site) -> None:
    rivers = site.placed.rivers
    if not rivers.stations:
        return
    page.section("How sure it is")
    page.text("The weights are the gauges' shares in the rise and fall of the site's flows.")
    page.table(facts.DONOR_HEADER, facts.donor_rows(site, by_name=True), "Donors")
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
                facts.gauge_name(site.placed, g),
                roles[g],
                AREA(regional.gauges.area[g]),
                round(skill.nse[g], 2),
                round(nearest.nse[g], 2),
                percent(skill.coverage[g]),
            )
            for g in alike
        ],
        "Like gauges",
    )

    def explained(gauges: Indices) -> str:
        return listed(
            [f"{rivers.stations[g]} ({regional.reasons[g] or roles[g]})" for g in gauges], 10
        )

    if aside := explained(_alike_first(alike, ~regional.roles.is_donor)):
        page.text(
            f"Set aside, to speak for their own river alone: {aside}. Where they are like "
            "the site their scores count, as it may be such a place too."
        )
    if peculiar := explained(alike[regional.peculiar[alike] > 0]):
        page.text(f"Natural, but unlike their neighbours, so given less weight: {peculiar}.")


def _alike_first(alike: Indices, is_chosen: Mask) -> Indices:
    gauges = np.append(alike, np.setdiff1d(np.arange(len(is_chosen)), alike))
    return gauges[is_chosen[gauges]]


def add_method(page: Page, placed: PlacedModel, sources: Sequence[str] = ()) -> None:
    rivers, made = placed.rivers, _made_with(placed)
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
            *(("Source", text) for text in (*placed.remarks("sources"), *sources)),
            *(("Warned of in the fit", without_names(x)) for x in placed.remarks("warnings")),
            ("Made with", f"Basinwise {made.get('BASINWISE_VERSION', 'of an unknown version')}"),
            ("This report", f"Basinwise {version()}, {date.today()}"),
        ],
    )


def add_model_inputs(page: Page, placed: PlacedModel) -> None:
    """What the model was made from, by the labels of the form, without the usual settings."""
    form = {own.name(): own for own in RiverFlows().parameters()}
    settings = str(_made_with(placed).get("BASINWISE_SETTINGS", ""))
    rows = [
        (form[name].description(), value)
        for name, value in re.findall(r"([A-Z_\d]+)=(.*?)(?:; (?=[A-Z_\d]+=)|$)", settings)
        if name in form and value != str(form[name].defaultValue())
    ]
    page.table(["The model's input", "Value"], rows or [("All", "Not recorded")])


def _made_with(placed: PlacedModel) -> dict[str, str]:
    made = placed.model.about.get("made_with")
    return made if isinstance(made, dict) else {}
