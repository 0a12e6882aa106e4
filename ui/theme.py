"""Plots as widgets, in the colours of QGIS's theme, light or dark."""

from __future__ import annotations

from matplotlib.figure import Figure
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QLabel

try:
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
except ImportError:  # Before matplotlib 3.5.
    from matplotlib.backends.backend_qt5agg import FigureCanvasQTAgg

__all__ = ["FigureCanvasQTAgg", "apply_theme", "ink"]

_FRAME = "#8a919e"


def background() -> str:
    """A theme is a style sheet, which shows in a widget's palette and not in the application's."""
    label = QLabel()
    label.ensurePolished()
    return str(label.palette().color(QPalette.ColorRole.Window).name())


def is_dark() -> bool:
    return sum(bytes.fromhex(background()[1:])) < 3 * 128


def ink() -> str:
    return "#e5e7eb" if is_dark() else "#1f2937"


def apply_theme(figure: Figure) -> None:
    figure.set_facecolor(background())
    text_colour = ink()
    for plot in figure.axes:
        plot.set_facecolor("#232323" if is_dark() else "white")
        plot.tick_params(which="both", colors=text_colour, labelsize=8)
        for text in (plot.title, plot.xaxis.label, plot.yaxis.label, plot.yaxis.offsetText):
            text.set(color=text_colour, size=9)
        for spine in plot.spines.values():
            spine.set_color(_FRAME)
