"""The plots that several reports share. Never pyplot: reports are drawn on a worker thread."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.path import Path
from numpy.typing import ArrayLike

from ...core import Grid, Outline
from ...core.geometry.grid import Bounds
from ...core.geometry.outline import areas, joint_bounds
from ...core.support.arrays import Array
from .colours import RAMPS, ramp_limits
from .lettering import in_drawing_order
from .units import DISTANCE

BLUE, ORANGE, GREY = "#2468ab", "#d9730d", "#6b7280"

_MOST_DOTS = 20_000
_MOST_NAMES = 40


def panels(count: int, across: int = 3, height: float = 3.2) -> tuple[Figure, list[Axes]]:
    columns = min(count, across)
    rows = math.ceil(count / columns)
    width = 9.6 if columns > 1 or across == 1 else 6.0
    figure = Figure(figsize=(width, height * rows), constrained_layout=True)
    FigureCanvasAgg(figure)
    return figure, [_tidied(figure.add_subplot(rows, columns, n + 1)) for n in range(count)]


def wide_over_three() -> tuple[Figure, list[Axes]]:
    """One plot across the page, with three beneath it."""
    figure = Figure(figsize=(9.6, 4.8), constrained_layout=True)
    FigureCanvasAgg(figure)
    cells = figure.add_gridspec(2, 3)
    places = cells[0, :], cells[1, 0], cells[1, 1], cells[1, 2]
    return figure, [_tidied(figure.add_subplot(place)) for place in places]


def _tidied(plot: Axes) -> Axes:
    plot.spines["top"].set_visible(False)
    plot.spines["right"].set_visible(False)
    plot.tick_params(labelsize=9)
    return plot


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics, short enough for a plot."""
    return in_drawing_order(text if len(text) <= 60 else text[:59] + "…").replace("$", r"\$")


def label(plot: Axes, x: str = "", y: str = "", title: str = "") -> None:
    plot.set_xlabel(literal(x))
    plot.set_ylabel(literal(y))
    plot.set_title(literal(title), fontsize=10)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def legend(plot: Axes, **options: Any) -> None:
    plot.legend(frameon=False, fontsize=8, **options)


def colours(ramp: str) -> Colormap:
    return LinearSegmentedColormap.from_list(ramp, RAMPS[ramp])


def against(plot: Axes, observed: Array, predicted: Array, title: str, unit: str) -> None:
    """Observed against predicted, with the line on which they agree."""
    every = math.ceil(len(observed) / _MOST_DOTS)
    many = len(observed) > 500
    plot.plot(
        predicted[::every],
        observed[::every],
        ".",
        color=BLUE,
        ms=3 if many else 7,
        alpha=0.3 if many else 0.75,
    )
    ends = [min(observed.min(), predicted.min()), max(observed.max(), predicted.max())]
    plot.plot(ends, ends, color=GREY, lw=1)
    plot.locator_params(nbins=5)
    label(plot, with_unit("Predicted", unit), with_unit("Observed", unit), title)


def band(plot: Axes, x: ArrayLike, quantiles: Array, colour: str, name: str) -> None:
    plot.fill_between(x, quantiles[0], quantiles[2], color=colour, alpha=0.2, lw=0)
    plot.plot(x, quantiles[1], color=colour, lw=1, label=name)


def histogram(plot: Axes, values: Array, name: str) -> None:
    pad = 0.0 if np.ptp(values) > 1e-12 * np.abs(values).max() else abs(values[0]) / 10 or 1.0
    bins = int(np.clip(len(values) ** 0.5, 5, 50))
    plot.hist(values, bins, range=(values.min() - pad, values.max() + pad), color=BLUE, rwidth=0.92)
    plot.locator_params(nbins=5)
    label(plot, name, "Count")


def surfaces(grid: Grid, layers: Sequence[Array], title: str, unit: str) -> Figure:
    """A surface, beside its standard error if that is given."""
    figure, axes = panels(
        len(layers), height=map_height(grid.bounds, 3.5 if len(layers) > 1 else 4.6)
    )
    for plot, values, name, ramp in zip(
        axes, layers, (title, "Standard error"), ("water", "uncertainty")
    ):
        colour_bar(plot, grid_map(plot, grid, values, name, ramp), unit)
    return figure


def on_map(metres: Array) -> Array:
    """Coordinates in the unit of a map's axes."""
    return np.asarray(DISTANCE(metres / 1000))


def map_height(bounds: Bounds, width: float) -> float:
    """The inches that a map of this width needs, with its labels."""
    shape = (bounds[3] - bounds[1]) / (bounds[2] - bounds[0])
    return 0.8 + width * float(np.clip(shape, 0.4, 1.2))


def grid_map(
    plot: Axes,
    grid: Grid,
    values: Array,
    title: str,
    ramp: str = "water",
    limits: tuple[float, float] | None = None,
) -> Any:
    west, south, east, north = on_map(np.array(grid.bounds))
    every = math.ceil(max(grid.shape) / 800)
    low, high = limits or colour_limits(values[::every, ::every], ramp)
    image = plot.imshow(
        values[::every, ::every],
        cmap=colours(ramp),
        vmin=low,
        vmax=high,
        extent=(west, east, south, north),
        interpolation="nearest",
    )
    _map_frame(plot, title)
    return image


def raster_map(
    plot: Axes, values: Array, title: str, ramp: str, limits: tuple[float, float] | None = None
) -> Any:
    """A raster in its own rows and columns, without axes."""
    image = grid_map(plot, Grid(0, 0, 1, 1, *values.shape), values, title, ramp, limits)
    plot.set_axis_off()
    return image


def month_axis(plot: Axes, y: str, title: str = "") -> None:
    plot.set_xticks(range(12))
    plot.set_xticklabels("JFMAMJJASOND")
    label(plot, "Month", y, title)


def basin_map(plot: Axes, outlines: Sequence[Outline], values: Array, title: str, ramp: str) -> Any:
    order = np.argsort(-areas(outlines))  # Nested basins on top.
    paths = [
        Path.make_compound_path(*(Path(on_map(ring), closed=True) for ring in outlines[i].rings))
        for i in order
    ]
    shapes = PathCollection(paths, cmap=colours(ramp), edgecolors=GREY, linewidths=0.3)
    shapes.set_array(values[order])
    shapes.set_clim(*colour_limits(values, ramp))
    plot.add_collection(shapes, autolim=False)
    plot.update_datalim(on_map(np.reshape(joint_bounds(outlines), (2, 2))))
    plot.autoscale_view()
    _map_frame(plot, title)
    return shapes


def point_map(plot: Axes, points: Array, values: Array, title: str, ramp: str) -> Any:
    every = math.ceil(len(points) / _MOST_DOTS)
    low, high = colour_limits(values, ramp)
    dots = plot.scatter(
        *on_map(points[::every]).T,
        c=values[::every],
        s=float(np.clip(6000 / len(points), 3, 36)),
        cmap=colours(ramp),
        vmin=low,
        vmax=high,
        edgecolors=GREY,
        linewidths=0.3 * (len(points) < 2000),
    )
    _map_frame(plot, title)
    return dots


def add_rivers(plot: Axes, lines: Sequence[Array], area: Array) -> None:
    """Rivers beneath a map's points, each as wide as befits the area that it drains."""
    widths = 0.3 + 1.7 * np.sqrt(area / area.max(initial=0))
    plot.add_collection(
        LineCollection(
            [on_map(line) for line in lines], linewidths=widths, colors="#8db8dc", zorder=0
        )
    )
    plot.autoscale_view()


def add_names(plot: Axes, points: Array, names: Sequence[str]) -> None:
    """Names above their points, first come first served where two would overlap."""
    places = on_map(points)
    extent = max(np.ptp(plot.get_xlim()), np.ptp(plot.get_ylim()))
    letter = extent / plot.figure.get_figheight() * np.array([0.085, 0.16])  # In inches at size 7.
    taken: list[tuple[Array, int]] = []
    for place, name in zip(
        places, (name if len(name) <= 20 else name[:19] + "…" for name in names)
    ):
        if len(taken) == _MOST_NAMES:
            break
        if any(
            (np.abs(place - other) < letter * [(len(name) + length) / 2, 1]).all()
            for other, length in taken
        ):
            continue
        taken.append((place, len(name)))
        plot.annotate(
            literal(name),
            place,
            (0, 4),
            textcoords="offset points",
            ha="center",
            size=7,
            bbox={"facecolor": "white", "alpha": 0.6, "lw": 0, "pad": 0.5},
            in_layout=False,
        )


def colour_bar(plot: Axes | list[Axes], coloured: Any, text: str) -> None:
    figure = (plot[0] if isinstance(plot, list) else plot).figure
    figure.colorbar(coloured, ax=plot, shrink=0.8, label=literal(text)).ax.tick_params(labelsize=9)


def colour_limits(values: Array, ramp: str) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.005, 0.995]) if len(known) else (0.0, 1.0)
    return ramp_limits(ramp, float(low), float(high))


def _map_frame(plot: Axes, title: str) -> None:
    plot.set_aspect("equal")
    plot.locator_params(nbins=5)
    plot.ticklabel_format(useOffset=False)
    label(plot, DISTANCE.unit, DISTANCE.unit, title)
