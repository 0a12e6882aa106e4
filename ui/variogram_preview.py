"""Small maps of the surface and the standard error that a variogram gives."""

from __future__ import annotations

from matplotlib.figure import Figure

from ..algorithms.framework.about import tr
from ..algorithms.report import plots
from ..core import Estimate, Grid
from ..core.support import Array
from .theme import FigureCanvasQTAgg, apply_theme

_MOST_DOTS = 1000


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
