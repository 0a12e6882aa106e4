"""The map of a site: its basin and its donors, on the relief and on any base layers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Optional

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from ...core.support.arrays import Array, Mask
from ..io.crs import Crs
from ..io.geometry import polygons_of
from ..report import plots
from ..report.page import shown
from ..report.units import DISTANCE
from .site_facts import gauge_name
from .sites import Site, donors_of

Background = Callable[[Array, Crs], Optional[Array]]
"""Gives the picture, by [row, column, colour], between a lower left and an upper right corner."""

_MOST_SEGMENTS = 40_000
_MOST_PIXELS = 600
_MOST_NAMED, _MOST_LETTERS = 5, 44
_INK, _OUTLINE = "#1f2937", "#9a3412"
_HALO = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 1.5}


def site_map(site: Site, background: Background | None = None) -> Figure:
    """The basin from close up, beside its place among the gauges."""
    rivers = site.placed.rivers
    rings = [_from_site(site, polygon[0]) for polygon in polygons_of(site.basin)[0]]
    nodes = _from_site(site, site.placed.places(np.arange(len(rivers.network))))
    donors = [donor.gauge for donor in donors_of(site.flows, 0)]
    gauges = nodes[rivers.gauge_nodes[donors]]
    above = list(rivers.works.above(site.node))
    works = nodes[rivers.works.nodes[above]]
    figure, axes = plots.panels(2, height=5.0)
    views = {
        "The basin": rings,
        "The gauges that it leans on" if donors else "Around it": [*rings, gauges],
    }
    for plot, (title, held), margin in zip(axes, views.items(), (0.6, 0.7)):
        low, high = np.vstack(held).min(axis=0), np.vstack(held).max(axis=0)
        middle, reach = (low + high) / 2, margin * (high - low).max()
        view = np.array([middle - reach, middle + reach])
        corners = site.outlet + view / _scale(site)
        _draw_relief(plot, site, corners)
        if background and (picture := background(corners, site.placed.crs)) is not None:
            plot.imshow(picture, extent=tuple(view.T.ravel()), alpha=0.8, zorder=0.5)
        for ring in rings:
            plot.add_patch(Polygon(ring, facecolor="#fdd87a44", edgecolor=_OUTLINE, lw=1.2))
        _draw_rivers(plot, site, nodes, np.abs(nodes - middle).max(axis=1) < 1.1 * reach)
        plot.plot(*works.T, "s", color=_OUTLINE, mec="white", ms=7)
        plot.plot(*gauges.T, "^", color=_INK, mec="white", ms=9)
        plot.plot(0, 0, "o", color=plots.ORANGE, mec="white", ms=10)
        plot.set(xlim=view[:, 0], ylim=view[:, 1], aspect="equal", xticks=[], yticks=[])
        if plot is axes[1]:
            names = [gauge_name(site.placed, gauge) for gauge in donors]
            _add_names(plot, gauges, names, view)
        elif len(above) <= _MOST_NAMED:
            _add_names(plot, works, [rivers.works.influences[work].id for work in above], view)
        for side in plot.spines.values():
            side.set_visible(True)
        _draw_scale_bar(plot, view)
        plots.label(plot, title=title)
    return figure


def _draw_relief(plot: Axes, site: Site, corners: Array) -> None:
    placed = site.placed
    if (heights := placed.rivers.heights) is None:
        return
    size = np.array(heights.shape[::-1])
    to_grid = np.array(placed.rivers.network.labels.shape[::-1]) / size
    matrix = np.reshape(placed.placement, (2, 3))
    seen = np.linalg.solve(matrix[:, 1:], (corners - matrix[:, 0]).T).T / to_grid
    first, last = np.clip([seen.min(axis=0) - 1, seen.max(axis=0) + 2], 0, size).astype(int)
    every = 1 + (last - first).max() // _MOST_PIXELS
    window = heights[first[1] : last[1] : every, first[0] : last[0] : every]
    if min(window.shape) < 2 or np.isnan(window).all():
        return
    (left, top), (right, bottom) = _from_site(site, placed.located(to_grid * [first, last]))
    filled = np.nan_to_num(window, nan=np.nanmin(window))
    light = LightSource().hillshade(filled, dy=np.sign(top - bottom), vert_exag=0.01)
    # Stretched to its own range, so that the relief of a plain shows too.
    darkest, lightest = np.quantile(light[np.isfinite(window)], [0.01, 0.99])
    plot.imshow(
        np.where(np.isnan(window), np.nan, light.clip(darkest)),
        extent=(left, right, bottom, top),
        cmap="gray",
        vmin=2 * darkest - lightest,
        vmax=lightest + 1e-9,
        interpolation="bicubic",
    )


def _draw_rivers(plot: Axes, site: Site, nodes: Array, in_view: Mask) -> None:
    rivers, seen = site.placed.rivers, np.flatnonzero(in_view)
    seen = seen[np.argsort(-rivers.land.area[seen], kind="stable")[:_MOST_SEGMENTS]]
    segments = np.stack([nodes[seen], nodes[rivers.network.below[seen]]], axis=1)
    widths = 0.5 + 2.0 * np.sqrt(rivers.mean[seen] / rivers.mean[seen].max())
    plot.add_collection(
        LineCollection(list(segments), linewidths=widths, colors=plots.BLUE, capstyle="round")
    )


def _add_names(plot: Axes, places: Array, names: list[str], view: Array) -> None:
    """Each lies on the side away from the site, and moves down from any that it would cover."""
    x, y = ((places - view[0]) / (view[1] - view[0])).T
    wanted, line = y + np.where(places[:, 1] > 0, 0.05, -0.06), 0.94
    for point in np.argsort(-wanted):
        name = names[point][:_MOST_LETTERS] + "…" * (len(names[point]) > _MOST_LETTERS)
        line, half = min(line - 0.05, wanted[point]), 0.02 + 0.01 * len(name)
        plot.annotate(
            plots.literal(name),
            places[point],
            (np.clip(x[point], half, 1 - half), line),
            textcoords="axes fraction",
            ha="center",
            va="center",
            size=9,
            bbox=_HALO,
            arrowprops={"arrowstyle": "-", "lw": 0.6},
            in_layout=False,
        )


def _draw_scale_bar(plot: Axes, view: Array) -> None:
    width = view[1, 0] - view[0, 0]
    round_lengths = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(width / 3))
    length = round_lengths[round_lengths <= width / 3][-1]
    x, y = view[0] + 0.04 * width
    plot.plot([x, x + length], [y, y], color=_INK, lw=3, solid_capstyle="butt")
    plot.text(x, y + 0.02 * width, f"{shown(length)} {DISTANCE.unit}", size=9, bbox=_HALO)
    plot.text(0.96, 0.96, "↑ N", transform=plot.transAxes, ha="right", va="top", bbox=_HALO)


def _scale(site: Site) -> Array:
    """The distance that is shown for one unit of the CRS, eastwards and northwards."""
    network, placement = site.placed.rivers.network, site.placed.placement
    row = network.places(np.array([site.node]))[0, 0]
    metres = np.array([network.widths[row], network.heights[row]])
    return np.asarray(DISTANCE(metres / np.hypot(placement[1:3], placement[4:6]) / 1000))


def _from_site(site: Site, points: Array) -> Array:
    return np.asarray((np.asarray(points) - site.outlet) * _scale(site))
