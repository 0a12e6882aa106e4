"""The answer for one clicked site in words, tables and plots, for the dock and for its page."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...core.ungauged import duration_band
from ..framework.about import version
from ..report import flow_plots, plots
from ..report.page import Page, shown
from .messages import CAUTIONS
from .sites import Site, donors_of

NAMES = {
    "mean": "Mean flow",
    "q10": "Q10, high flow",
    "q50": "Q50, median",
    "q95": "Q95, low flow",
    "mam7": "MAM7",
    "q710": "7Q10",
    "bfi": "Baseflow index",
}
STATISTIC_HEADER = ("Flows in m³/s", "Estimate", "95 % interval")
DONOR_HEADER = ("Leans on gauge", "Weight", "Distance")


def headline(site: Site) -> str:
    first, last = site.flows.dates[[0, -1]].astype("M8[Y]")
    area, gauge, nse = (site.columns[x][0] for x in ("area_km2", "influenced_by", "alike_nse"))
    kind = f"Influenced flows, as at gauge {gauge}," if gauge else "Natural flows"
    skill = f" Like gauges were estimated with an NSE of {nse:.2f}." if np.isfinite(nse) else ""
    climate = ", in a changed climate" * site.placed.rivers.is_changed
    return f"The basin covers {shown(area)} km². {kind} of {first} to {last}{climate}.{skill}"


def caution(site: Site) -> str:
    """Why the intervals cannot be trusted; empty if they can."""
    marks = site.columns["extrapolated"][0]
    if not marks:
        return ""
    reasons = "; ".join(CAUTIONS[mark] for mark in marks.split(", "))
    return f"This is an extrapolation, and may be off by more than its intervals say: {reasons}."


def statistic_rows(site: Site) -> list[tuple[str, str, str]]:
    rows = []
    for name, values in site.flows.statistics.items():
        value, lower, upper = map(shown, values[:, 0])
        rows.append(
            (NAMES[name], value, f"{lower} to {upper}" if np.isfinite(values).all() else "")
        )
    for years in (2, 10, 100) if site.placed.rivers.floods else ():
        value, lower, upper = (
            shown(site.columns[f"flood{years}_{x}"][0]) for x in ("m3s", "lower", "upper")
        )
        rows.append((f"{years}-year flood", value, f"{lower} to {upper}"))
    return rows


def donor_rows(site: Site) -> list[tuple[str, str, str]]:
    stations = site.placed.model.stations
    return [(stations[g], f"{w:.0%}", f"{km:.0f} km") for g, w, km in donors_of(site.flows, 0)]


def draw_site(site: Site, duration: Axes, series: Axes) -> None:
    flows = site.flows
    exceedance, curve = duration_band(flows, 0)
    flow_plots.duration_curve(duration, exceedance, curve)
    flow_plots.flow_axis(duration, curve[0])
    rows = np.array([flows.flow[:, 0], flows.lower[:, 0], flows.upper[:, 0]])
    is_daily = site.placed.rivers.regional.timeline.is_daily
    steps = flow_plots.last_years(rows[0], flows.dates, 2 if is_daily else 15)
    flow_plots.hydrograph(series, flows.dates[steps], rows[:, steps])
    flow_plots.flow_axis(series, rows[0, steps])


def site_page(site: Site) -> str:
    """One page of HTML."""
    x, y = site.outlet
    crs = site.placed.crs.authid() or "the model's CRS"
    lead = [f"The site lies at {x:.7g}, {y:.7g} in {crs}.", headline(site), caution(site)]
    page = Page("Flows at an ungauged site", lead)
    page.table(STATISTIC_HEADER, statistic_rows(site))
    figure, (duration, series) = plots.panels(2, height=2.6)
    draw_site(site, duration, series)
    page.figure(figure, "The duration curve, and the last years of flow, with their 95 % bands.")
    page.table(DONOR_HEADER, donor_rows(site))
    return page.brief_html(f"Basinwise {version()}, from the model {site.placed.name}")
