"""The dialog's plots, with handles to drag and dots to click, and its small maps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from qgis.PyQt.QtCore import pyqtSignal

from ..algorithms.framework.about import tr
from ..algorithms.report import plots, variogram_plots
from ..core import Estimate, Grid, Validation, Variogram
from ..core.geostat.empirical import Empirical
from ..core.geostat.handles import dragged, handles
from ..core.geostat.survey import Survey
from ..core.geostat.variogram import range_ellipse
from ..core.support.arrays import Array
from .theme import FigureCanvasQTAgg, apply_theme, ink

_GRIP_PIXELS = 12
_FARTHEST_GRIP = 1.2
"""Times the reach of the lags. A handle far beyond them would squeeze the dots into a corner."""
_HANDLE = {
    "marker": "o",
    "ms": 9,
    "mfc": "#f5c542",
    "mec": "black",
    "ls": "",
    "clip_on": False,
    "zorder": 5,
}

_MOST_DOTS = 1000


class VariogramCanvas(FigureCanvasQTAgg):
    edited = pyqtSignal(object)
    """A drag has made this variogram."""
    picked = pyqtSignal(int)
    """This sample was clicked."""

    def __init__(self) -> None:
        super().__init__(Figure(figsize=(7, 5), constrained_layout=True))
        cells = self.figure.add_gridspec(2, 2, width_ratios=(3, 2), height_ratios=(4, 3))
        self.curves, self.map, self.scatter, self.histogram = map(self.figure.add_subplot, cells)
        self._survey: Survey | None = None
        self._variogram: Variogram | None = None
        self._lags: list[Empirical] = []
        self._lines: list[Any] = []
        self._grips: dict[str, Any] = {}
        self._dots: Array = np.empty((0, 2))
        self._held: str | None = None
        self._before_drag: Variogram | None = None
        self._farthest = 0.0
        self.mpl_connect("button_press_event", self._press)
        self.mpl_connect("motion_notify_event", self._move)
        self.mpl_connect("button_release_event", self._release)
        self.clear()

    def clear(self) -> None:
        self._survey, self._grips, self._dots = None, {}, np.empty((0, 2))
        for plot in self.figure.axes:
            plot.clear()
        self._finish()

    def show_survey(self, survey: Survey, lags: list[Empirical], variogram: Variogram) -> None:
        for plot in (self.curves, self.map, self.histogram):
            plot.clear()
        self._survey, self._lags = survey, lags
        variogram_plots.draw_lags(self.curves, lags, counts=len(lags) == 1)
        variogram_plots.draw_surface(self.map, survey)
        plots.histogram(self.histogram, survey.values, tr("Value, after the transform"))
        self._lines = [self.curves.plot([], color=c)[0] for c in variogram_plots.DIRECTION_COLOURS]
        self._averaged = self.curves.plot(
            [],
            "--",
            color=plots.ORANGE,
            label=tr("Averaged over the basins") if survey.is_areal and len(lags) == 1 else None,
        )[0]
        self._ellipse = self.map.plot([], color=plots.ORANGE)[0]
        homes = {"nugget": self.curves, "sill": self.curves, "major": self.map, "minor": self.map}
        self._grips = {name: plot.plot([], **_HANDLE)[0] for name, plot in homes.items()}
        for grip in self._grips.values():
            grip.set_in_layout(False)
        plots.legend(
            self.curves,
            loc="lower right",
            ncol=len(lags),
            labelcolor=ink(),
            columnspacing=0.5,
            handletextpad=0.1,
        )
        self.show_model(variogram)

    def show_model(self, variogram: Variogram) -> None:
        if self._survey is None:
            return
        if self._held is None:
            self._farthest = _FARTHEST_GRIP * self._survey.lags.reach
        self._variogram = variogram
        spots = handles(variogram, self._lags[0].azimuth, self._farthest)
        if self._held is None:
            self._frame(self._survey, spots)
        for line, lags in zip(self._lines, self._lags):
            line.set_data(
                *variogram_plots.curve(variogram, 1000 * self.curves.get_xlim()[1], lags.azimuth)
            )
        self._ellipse.set_data(*range_ellipse(variogram).T / 1000)
        for name, (x, y) in spots.items():
            grip = self._grips[name]
            grip.set_data([x / 1000], [y / 1000 if grip.axes is self.map else y])
        self._finish()

    def show_validation(
        self, current: Validation, automatic: Validation, averaged: Array | None
    ) -> None:
        self.scatter.clear()
        plots.against(
            self.scatter,
            current.observed,
            current.predicted.value,
            tr("Leave-one-out; click a dot to select it"),
            "",
        )
        self.scatter.lines[0].set(
            label=tr("This model"), color=variogram_plots.DIRECTION_COLOURS[0]
        )
        every = len(current.observed) // 5000 + 1
        behind = automatic.predicted.value[::every], automatic.observed[::every]
        self.scatter.plot(*behind, "+", ms=4, color="#8a919e", zorder=1, label=tr("Automatic fit"))
        plots.legend(self.scatter, loc="lower right", labelcolor=ink())
        self._dots = np.column_stack([current.predicted.value, current.observed])
        if (
            averaged is not None
            and len(self._lags) == 1
            and len(averaged) == len(self._lags[0].distance)
        ):
            self._averaged.set_data(self._lags[0].distance / 1000, averaged)
        self._finish()

    def grip_position(self, name: str) -> Array:
        """Where a handle is, in the figure's pixels."""
        grip = self._grips[name]
        return grip.axes.transData.transform(grip.get_xydata())[0]

    def _frame(self, survey: Survey, spots: dict[str, tuple[float, float]]) -> None:
        """Room for the lags and for the handles. It stays put during a drag."""
        top = max(spots["sill"][1], *(lags.semivariance.max(initial=0) for lags in self._lags))
        right = max(survey.lags.reach, 1.15 * spots["sill"][0]) / 1000
        self.curves.set(xlim=(0, right), ylim=(0, 1.15 * top or 1.0))
        side = max(survey.lags.reach, 1.1 * float(np.hypot(*spots["major"]))) / 1000
        self.map.set(xlim=(-side, side), ylim=(-side, side))

    def _finish(self) -> None:
        apply_theme(self.figure)
        self.draw_idle()

    def _lay_out(self, automatically: bool) -> None:
        if hasattr(self.figure, "set_layout_engine"):  # From matplotlib 3.6.
            self.figure.set_layout_engine("constrained" if automatically else None)

    def _press(self, event: Any) -> None:
        spot, names = np.array([event.x, event.y]), list(self._grips)
        grip = self._nearest(
            np.reshape([self.grip_position(name) for name in names], (-1, 2)), spot
        )
        if grip is not None:
            self._held, self._before_drag = names[grip], self._variogram
            self._lay_out(False)  # The layout takes half the time of a redraw.
        elif event.inaxes is self.scatter:
            dot = self._nearest(self.scatter.transData.transform(self._dots), spot)
            if dot is not None:
                self.picked.emit(dot)

    def _nearest(self, pixels: Array, spot: Array) -> int | None:
        distance = np.hypot(*(pixels - spot).T)
        close = len(distance) and distance.min() <= _GRIP_PIXELS * self.devicePixelRatioF()
        return int(distance.argmin()) if close else None

    def _move(self, event: Any) -> None:
        if self._held is None or self._before_drag is None or self._survey is None:
            return
        plot: Axes = self._grips[self._held].axes
        x, y = plot.transData.inverted().transform((event.x, event.y))
        spot = 1000 * x, 1000 * y if plot is self.map else y
        if self._held == "sill":
            if x <= 0:  # No range is that short, so the handle stays where it last was.
                return
            self._farthest = spot[0]
        azimuth, farthest = self._lags[0].azimuth, _FARTHEST_GRIP * self._survey.lags.reach
        self.edited.emit(dragged(self._before_drag, self._held, spot, azimuth, farthest))

    def _release(self, event: Any) -> None:
        held, self._held = self._held, None
        self._lay_out(True)
        if held is not None and self._variogram is not None:
            self.show_model(self._variogram)


class VariogramPreview(FigureCanvasQTAgg):
    def __init__(self) -> None:
        super().__init__(Figure(figsize=(2.8, 5), constrained_layout=True))
        self.clear()

    def clear(self) -> None:
        self.figure.clear()
        self._finish()

    def show_estimate(self, samples: Array, grid: Grid, estimate: Estimate) -> None:
        self.figure.clear()
        west, south, east, north = grid.bounds
        maps = (
            (tr("Preview of the surface"), estimate.value, "water"),
            (tr("Its standard error"), estimate.se, "uncertainty"),
        )
        for plot, (title, values, ramp) in zip(self.figure.subplots(2), maps):
            low, high = plots.colour_limits(values, ramp)
            image = plot.imshow(
                values.reshape(grid.shape),
                plots.colours(ramp),
                vmin=low,
                vmax=high,
                extent=(west, east, south, north),
                interpolation="bilinear",
            )
            if len(samples) <= _MOST_DOTS:
                plot.plot(*samples.T, ".", color="black", ms=1.5)
            plot.set(title=title, xticks=[], yticks=[], anchor="S")
            self.figure.colorbar(image, ax=plot, orientation="horizontal", pad=0.02)
        self._finish()

    def _finish(self) -> None:
        apply_theme(self.figure)
        self.draw_idle()
