"""The plots of a variogram, for the reports and the dialog alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core import Variogram
from ...core.geostat.empirical import Empirical
from ...core.geostat.survey import Survey
from ...core.geostat.variogram import range_ellipse
from ...core.support.arrays import Array
from . import plots
from .units import DISTANCE

DIRECTION_COLOURS = ("#3b82d0", plots.ORANGE, "#35a56a", "#b25bc4")


def direction_name(azimuth: float | None) -> str:
    return "All directions" if azimuth is None else f"{azimuth:.0f}°"


def nugget_of(variogram: Variogram) -> float:
    """The nugget to show: zero where the fit left only a trace of one."""
    return variogram.nugget if variogram.nugget > 1e-5 * variogram.sill else 0.0


def draw_lags(plot: Axes, directions: Sequence[Empirical], *, counts: bool = False) -> None:
    """Dots whose area grows with the number of pairs."""
    most = max(lags.pairs.max(initial=1) for lags in directions)
    for lags, colour in zip(directions, DIRECTION_COLOURS):
        sizes, name = 6 + 50 * lags.pairs / most, direction_name(lags.azimuth)
        plot.scatter(
            plots.on_map(lags.distance),
            lags.semivariance,
            sizes,
            colour,
            alpha=0.7,
            lw=0,
            label=name,
        )
        every = len(lags.pairs) // 12 + 1
        for x, y, pairs in (
            list(zip(lags.distance, lags.semivariance, lags.pairs))[::every] * counts
        ):
            plot.annotate(
                f"{pairs:.0f}",
                (DISTANCE(x / 1000), y),
                (0, 6),
                textcoords="offset points",
                ha="center",
                size=7,
                color="#8a919e",
            )
    plots.label(plot, DISTANCE.named("Distance"), "Semivariance")


def curve(variogram: Variogram, reach: float, azimuth: float | None) -> tuple[Array, Array]:
    """Distance against semivariance; over all directions, their mean."""
    distance = np.linspace(1e-9 * reach, reach, 200)
    azimuths = np.arange(0.0, 180, 10) if azimuth is None else [azimuth]
    return plots.on_map(distance), np.mean(
        [variogram.semivariance(distance, a) for a in azimuths], axis=0
    )


def draw_surface(plot: Axes, survey: Survey) -> Any:
    reach, values = DISTANCE(survey.lags.reach / 1000), survey.surface
    low, high = plots.colour_limits(values, "water")
    image = plot.imshow(
        values,
        plots.colours("water"),
        vmin=low,
        vmax=high,
        origin="lower",
        extent=(-reach, reach) * 2,
    )
    plot.set(xlim=(-reach, reach), ylim=(-reach, reach))
    plots.label(plot, DISTANCE.named("East"), DISTANCE.named("North"), "Variogram map")
    return image


def draw_variogram(survey: Survey, variogram: Variogram, axes: Sequence[Axes]) -> None:
    """Over all directions, by direction, and as a map."""
    for plot, directions in zip(axes, ([survey.overall], survey.directional)):
        draw_lags(plot, directions, counts=len(directions) == 1)
        for lags, colour in zip(directions, DIRECTION_COLOURS):
            if survey.is_areal:
                plot.plot(
                    plots.on_map(lags.distance), survey.expected(variogram, lags), color=colour
                )
            else:
                plot.plot(*curve(variogram, survey.lags.reach, lags.azimuth), color=colour)
        plot.set_ylim(bottom=0)
        plots.legend(plot, loc="lower right")
    plots.colour_bar(axes[2], draw_surface(axes[2], survey), "Semivariance")
    axes[2].plot(*plots.on_map(range_ellipse(variogram)).T, color=plots.ORANGE)
