"""The answer for one site in words, rows and plots, for the dock and for the site report."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress

import numpy as np
from matplotlib.axes import Axes

from ...core import BasinFlows
from ...core.rivers.fitted import FittedRivers
from ...core.support.arrays import Array
from ...core.ungauged.answers import duration_band
from ...core.ungauged.grades import Verdict
from ..io.log import counted, listed
from ..io.rasters.river_models import PlacedModel
from ..report import flow_plots, plots
from ..report.page import Printed, measured, percent
from ..report.units import AREA, DISTANCE, FLOW
from .headline import DRY, known, verdicts_on_rivers
from .messages import FEW_GAUGES, SCENARIO, doubt_of, model_doubts
from .sites import Site, donors_of, gauge_shares
from .works_report import flood_caution, works_above

NAMES = {
    "mean": "Mean flow",
    "q10": "Q10, high flow",
    "q50": "Q50, median",
    "q95": "Q95, low flow",
    "mam7": "MAM7",
    "q710": "7Q10",
    "bfi": "Baseflow index",
}
_NATURAL = {"mean": "Natural mean", "q95": "Natural Q95"}
_FLOODS = {2: "2-year flood", 10: "10-year flood", 100: "100-year flood"}
MEANINGS = {
    NAMES["mean"]: "The average over the whole period.",
    NAMES["q10"]: "Exceeded a tenth of the time.",
    NAMES["q50"]: "Exceeded half of the time.",
    NAMES["q95"]: "Exceeded 95 % of the time.",
    NAMES["mam7"]: "The driest seven days of an average year.",
    NAMES["q710"]: "The driest seven days that come once in ten years.",
    NAMES["bfi"]: "The share of the flow that comes slowly, from storage.",
    **dict.fromkeys(_NATURAL.values(), "Without the works upstream."),
    **{name: f"Has a chance of 1 in {years} in any year." for years, name in _FLOODS.items()},
}
DONOR_HEADER = ("Leans on gauge", "Weight", "Centres apart")

_SAME_NSE = 0.005
_MUCH_LAKE = 0.05
_MUCH_WEIGHT = 0.5


def verdict(site: Site) -> Verdict:
    return verdicts_on_rivers(site.placed, site.flows, site.columns)[0]


def description(site: Site) -> str:
    first, last = site.flows.dates[[0, -1]].astype("M8[Y]")
    area, gauge, nse = (site.columns[x][0] for x in ("area_km2", "influenced_by", "alike_nse"))
    kind = f"Influenced flows, as at gauge {gauge}," if gauge else "Natural flows"
    if works_above(site):
        use = "with the proposed works" if site.placed.rivers.proposed else "as used today"
        kind = f"Flows {use}, in the weather"
    skill = f" Like gauges were estimated with an NSE of {nse:.2f}." if np.isfinite(nse) else ""
    climate = ", in a changed climate" * site.placed.rivers.is_changed
    return f"The basin covers {measured(AREA, area)}. {kind} of {first} to {last}{climate}.{skill}"


def cautions(site: Site) -> list[str]:
    """Every warning that bears on this site."""
    rivers, columns = site.placed.rivers, site.columns
    regional, said = rivers.regional, [SCENARIO * rivers.is_changed, *model_doubts(site.placed)]
    said += [doubt_of("flows", columns["extrapolated"][0]), *_gauge_cautions(site)]
    said += _area_cautions(site)
    if not regional.timeline.is_daily:
        said.append(
            "The model has monthly or ten-day means. Single days fall below Q95 and rise above Q10 "
            "more often, and the statistics of seven days are not known."
        )
    if np.isnan(columns["alike_nse"][0]):
        said.append(
            "No gauge could be estimated without its own record, so nothing checks these flows."
        )
    if columns["nearest_nse"][0] > columns["alike_nse"][0] + _SAME_NSE:
        said.append(
            "At like gauges the nearest gauge, scaled by area, did better than this model, with an "
            f"NSE of {columns['nearest_nse'][0]:.2f} against {columns['alike_nse'][0]:.2f}."
        )
    if (lakes := rivers.land.mapped(site.node)["lakes"]) > _MUCH_LAKE:
        said.append(f"Lakes cover {percent(lakes)} of the basin, and may even out its flows.")
    if np.isnan(site.flows.flow).any():
        said.append("Some dates have no estimate, as no natural gauge has a flow on them.")
    return [text for text in (*said, *_flood_cautions(site)) if text]


def _area_cautions(site: Site) -> Iterable[str]:
    rivers, km2 = site.placed.rivers, site.flows.area_km2[0]
    if km2 != rivers.land.area[site.node]:
        return
    gauged_km2 = rivers.areas(rivers.gauge_nodes, rivers.regional.gauges.area)
    for gauge in np.flatnonzero((rivers.gauge_nodes == site.node) & (gauged_km2 != km2)):
        yield (
            f"The flows are for the basin on the grid, but the gauge {rivers.stations[gauge]} here "
            f"drains {measured(AREA, gauged_km2[gauge])}. Give 'Flows at sites' that area."
        )


def _gauge_cautions(site: Site) -> Iterable[str]:
    rivers, regional = site.placed.rivers, site.placed.rivers.regional
    for gauge in np.flatnonzero(rivers.conflicts_at(np.array([site.node]))[0]):
        yield (
            f"At the gauge {rivers.stations[gauge]}, the model's mean flow differs from the "
            f"record's by {rivers.conflicts[gauge]:+.0%}."
        )
    if (name := site.columns["influenced_by"][0]) and not regional.roles.has_no_natural:
        gauge = site.flows.influenced_by[0]
        yield (
            f"The flows follow the gauge {name}, which is not taken as natural: "
            f"{regional.reasons[gauge]}. They hold only while the cause goes on as it did."
        )
    nodes, shares = rivers.gauge_nodes, gauge_shares(site.flows, 0)
    is_cut = rivers.network.is_cut[nodes] & (regional.gauges.area == rivers.land.area[nodes])
    if shares @ is_cut > _MUCH_WEIGHT and not rivers.network.is_cut[site.node]:
        names = listed(list(compress(rivers.stations, is_cut & (shares > 0))))
        yield (
            f"The flows lean on {names}, whose land may go on beyond the edge of the grid. They "
            "are then too high; give the gauges' stated areas."
        )
    if rivers.stations and (count := len(regional.natural.flow)) < FEW_GAUGES:
        kind = "gauge" if regional.roles.has_no_natural else "natural gauge"
        yield (
            f"The model rests on {counted(count, kind)}, so its intervals lean on what other "
            "regions show."
        )


def _flood_cautions(site: Site) -> Iterable[str]:
    rivers = site.placed.rivers
    if not rivers.has_floods:
        return
    yield doubt_of("floods", site.columns["flood_extrapolated"][0])
    if gauge := site.columns["flood_influenced_by"][0]:
        yield f"The floods follow the regulated or unusual gauge {gauge}."
    yield flood_caution(site)
    if rivers.is_changed:
        yield "The floods are those of the observed climate."


def known_flow(flows: BasinFlows, rows: Array) -> tuple[str, str]:
    """A flow and its interval, from its estimate and its limits in m³/s."""
    return known(*FLOW(np.append(rows, flows.statistics["mean"][0])))


def ranged_flow(flows: BasinFlows, rows: Array) -> str:
    """`known_flow` as one text."""
    own, limits = known_flow(flows, rows)
    return Printed(own if limits in ("", DRY) else f"{own} ({limits})", FLOW(np.ravel(rows)))


def gauge_name(placed: PlacedModel, gauge: int) -> str:
    """Its id, and its name if its layer had one."""
    station, names = placed.rivers.stations[gauge], placed.model.about.get("names")
    name = names.get(station) if isinstance(names, dict) else None
    return f"{station} {name}" if name and name != station else station


def statistic_header() -> tuple[str, str, str]:
    return f"Flows in {FLOW.unit}", "Estimate", "95 % interval"


def statistic_rows(site: Site) -> list[tuple[str, str, str]]:
    rows = [
        (NAMES[name], *(known(*values[:, 0]) if name == "bfi" else known_flow(site.flows, values)))
        for name, values in site.flows.statistics.items()
    ]
    if (natural := site.flows.natural) and works_above(site):
        rows += [
            (title, *known_flow(natural, natural.statistics[x])) for x, title in _NATURAL.items()
        ]
    return rows


def flood_source(rivers: FittedRivers) -> str:
    sources = []
    if rivers.floods:
        sources.append(f"the annual floods of {counted(len(rivers.floods.stations), 'gauge')}")
    if rivers.flood_guess:
        sources.append(f"{rivers.flood_guess.years} years of modelled runoff")
    return f"From {' and '.join(sources)}."


def flood_rows(site: Site) -> list[tuple[str, str, str]]:
    return [
        (
            name,
            *known(
                *(FLOW(site.columns[f"flood{years}_{x}"][0]) for x in ("m3s", "lower", "upper"))
            ),
        )
        for years, name in _FLOODS.items()
        if site.placed.rivers.has_floods
    ]


def donor_rows(site: Site, *, by_name: bool = False) -> list[tuple[str, str, str]]:
    """The weights add up to 100 %, as they are rounded."""
    stations, donors = site.placed.model.stations, donors_of(site.flows, 0)
    names = [gauge_name(site.placed, x.gauge) if by_name else stations[x.gauge] for x in donors]
    names += ["Other gauges", "The modelled runoff"]
    apart = [f"{DISTANCE(x.distance_km):.0f} {DISTANCE.unit}" for x in donors] + ["", ""]
    running = np.cumsum([0, *(donor.weight for donor in donors)])
    percents = np.diff(np.round(100 * np.append(running, [gauge_shares(site.flows, 0).sum(), 1])))
    return [(name, f"{own:.0f} %", km) for name, own, km in zip(names, percents, apart) if own]


def draw_site(site: Site, duration: Axes, series: Axes) -> None:
    flows = site.flows
    exceedance, curve = duration_band(flows, 0)
    flow_plots.duration_curve(duration, exceedance, curve, "As used")
    shown = curve[0]
    if flows.natural and works_above(site):
        natural = duration_band(flows.natural, 0)[1][0]
        flow_plots.duration_curve(duration, exceedance, natural, "Natural", plots.ORANGE)
        duration.legend(frameon=False, fontsize="small")
        shown = np.append(shown, natural)
    flow_plots.flow_axis(duration, shown)
    rows = np.array([flows.flow[:, 0], flows.lower[:, 0], flows.upper[:, 0]])
    is_daily = site.placed.rivers.regional.timeline.is_daily
    steps = flow_plots.last_years(rows[0], flows.dates, 2 if is_daily else 15)
    flow_plots.hydrograph(series, flows.dates[steps], rows[:, steps])
    flow_plots.flow_axis(series, rows[0, steps])
