"""The map of a site report: the basin, the rivers, and the gauges that the site leans on."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from ...core.support import Array, Mask
from ..io.geometry import polygons_of
from ..report import plots
from ..report.units import DISTANCE
from .sites import Site, donors_of

_MOST_SEGMENTS = 40_000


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
