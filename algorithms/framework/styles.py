"""How results look when they load, and where they go in the layer tree."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import qgis.core as qgs
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from qgis.PyQt.QtGui import QColor

from ..report.colours import RAMPS, ramp_limits

_POLYGON = qgs.QgsWkbTypes.GeometryType.PolygonGeometry
_POLYGON_OPACITY = 0.7

_RISK_CLASSES = (0.0, 0.05, 0.1, 0.25, 0.5, 1.0)
_ERROR_CLASSES = (0.0, 0.1, 0.2, 0.35, 0.6, 1e9)
_USE_CLASSES = {
    "Over half of Q95 is gone": (-1e9, -50),
    "25 to 50 % is gone": (-50, -25),
    "10 to 25 % is gone": (-25, -10),
    "Within 10 % of natural": (-10, 10),
    "Over 10 % more than natural": (10, 1e99),
}

MODEL_PROPERTY = "basinwise/model"


class ResultStack:
    """The layers that one run adds to the map."""

    def __init__(self) -> None:
        self._layer_ids: set[str] = set()

    def add(self, layer: qgs.QgsMapLayer, root: qgs.QgsLayerTree) -> None:
        """Settles them all anew, lowest first, as each may have been held up by the next."""
        self._layer_ids.add(layer.id())
        for layer_id in reversed(root.findLayerIds()):
            if layer_id in self._layer_ids:
                _sink(root.findLayer(layer_id), root)


def _sink(node: qgs.QgsLayerTreeLayer, root: qgs.QgsLayerTree) -> None:
    """Moves a raster or polygons beneath the lines and points, but beneath nothing that covers."""
    layer = node.layer()
    if not _covers(layer):
        return
    if isinstance(layer, qgs.QgsVectorLayer):
        layer.setOpacity(_POLYGON_OPACITY)
    nodes, lowest = root.findLayers(), None
    for below in nodes[nodes.index(node) + 1 :]:
        if below.isVisible() and below.layer() is not None and below.layer().isSpatial():
            if _covers(below.layer()):
                break
            lowest = below
    if lowest is not None:
        group = lowest.parent()
        group.insertChildNode(group.children().index(lowest) + 1, node.clone())
        node.parent().removeChildNode(node)


def _covers(layer: qgs.QgsMapLayer) -> bool:
    if not isinstance(layer, qgs.QgsVectorLayer):
        return True
    if layer.geometryType() != _POLYGON or layer.renderer() is None:
        return False
    symbols = layer.renderer().symbols(qgs.QgsRenderContext())
    return any(_is_filled(part) for symbol in symbols for part in symbol.symbolLayers())


def _is_filled(part: qgs.QgsSymbolLayer) -> bool:
    if isinstance(part, qgs.QgsSimpleFillSymbolLayer):
        return bool(part.brushStyle() != Qt.BrushStyle.NoBrush and part.fillColor().alpha())
    return isinstance(part, qgs.QgsFillSymbolLayer)


@dataclass(frozen=True)
class Style:
    """A ramp, over a raster's first band or over a field. The legend shows the unit.

    Lines grow wider with `width_field`. A river layer remembers the path of its `model`.
    """

    ramp: str
    field: str = ""
    unit: str = ""
    width_field: str = ""
    model: str = ""


def apply_style(layer: qgs.QgsMapLayer, style: Style) -> None:
    if isinstance(layer, qgs.QgsRasterLayer):
        _style_raster(layer, style.ramp, style.unit)
        _date_bands(layer)
    elif layer.isSpatial() and style.width_field:
        _style_rivers(layer, style)
    elif layer.isSpatial() and layer.fields().lookupField(style.field) >= 0:
        _style_vector(layer, style)
    if style.model:
        layer.setCustomProperty(MODEL_PROPERTY, style.model)
    layer.triggerRepaint()


class Finisher(qgs.QgsProcessingLayerPostProcessorInterface):
    """Styles a loaded result and records how it was made. A hidden one is unticked."""

    def __init__(
        self,
        style: Style | None,
        provenance: dict[str, str],
        project: qgs.QgsProject,
        stack: ResultStack,
        *,
        is_hidden: bool,
    ) -> None:
        super().__init__()
        self._style, self._provenance = style, provenance
        self._project, self._stack, self._is_hidden = project, stack, is_hidden
        # QGIS keeps only the C++ half alive, and would then skip the Python method.
        _waiting.append(self)

    def postProcessLayer(self, layer: qgs.QgsMapLayer, context: Any, feedback: Any) -> None:
        metadata = layer.metadata()
        metadata.setHistory([f"{key}: {value}" for key, value in self._provenance.items()])
        layer.setMetadata(metadata)
        if self._style is not None:
            apply_style(layer, self._style)
        root = self._project.layerTreeRoot()
        if (node := root.findLayer(layer.id())) is not None:
            node.setItemVisibilityChecked(not self._is_hidden)
            self._stack.add(layer, root)


_waiting: list[Finisher] = []


def _style_raster(layer: qgs.QgsRasterLayer, ramp: str, unit: str) -> None:
    provider, colours = layer.dataProvider(), [QColor(colour) for colour in RAMPS[ramp]]
    low, high = provider.cumulativeCut(1, 0.01, 0.99, layer.extent(), 250_000)
    if not low <= high:  # Nothing but nodata.
        return
    low, high = ramp_limits(ramp, low, high)
    stops = [qgs.QgsGradientStop(i / 4, colour) for i, colour in enumerate(colours)][1:-1]
    function = qgs.QgsColorRampShader(
        low, high, qgs.QgsGradientColorRamp(colours[0], colours[-1], False, stops)
    )
    levels = [low + (high - low) * i / 4 for i in range(5)]
    item = qgs.QgsColorRampShader.ColorRampItem
    function.setColorRampItemList([item(x, c, _short(x)) for x, c in zip(levels, colours)])
    legend = qgs.QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(f"{_short(low)} {unit}".strip())
    legend.setMaximumLabel(f"{_short(high)} {unit}".strip())
    function.setLegendSettings(legend)
    shader = qgs.QgsRasterShader(low, high)
    shader.setRasterShaderFunction(function)
    renderer = qgs.QgsSingleBandPseudoColorRenderer(provider, 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)


def _date_bands(layer: qgs.QgsRasterLayer) -> None:
    """From QGIS 3.38 the temporal controller can step through the bands."""
    properties, ranges = layer.temporalProperties(), {}
    if layer.bandCount() < 2 or not hasattr(properties, "setFixedRangePerBand"):
        return
    for band in range(1, layer.bandCount() + 1):
        date = re.search(r": (\d{4})(?:-(\d\d)(?:-(\d\d))?)?$", layer.bandName(band))
        if date is None:
            return
        start = QDateTime(QDate(*(int(part) for part in date.groups("1"))), QTime(0, 0))
        end = start.addDays(1) if date[3] else start.addMonths(1 if date[2] else 12)
        ranges[band] = qgs.QgsDateTimeRange(start, end, True, False)
    properties.setMode(qgs.Qgis.RasterTemporalMode.FixedRangePerBand)
    properties.setFixedRangePerBand(ranges)
    properties.setIsActive(True)


def _style_vector(layer: qgs.QgsVectorLayer, style: Style) -> None:
    index = layer.fields().lookupField(style.field)
    low, high = layer.minimumValue(index), layer.maximumValue(index)
    if not isinstance(low, (int, float)):  # Nothing but NULL.
        return
    low, high = ramp_limits(style.ramp, low, high)
    even = [*(low + (high - low) * i / 5 for i in range(5)), high]
    breaks = _RISK_CLASSES if style.ramp == "risk" else even
    classes = []
    for start, end, colour in zip(breaks, breaks[1:], RAMPS[style.ramp]):
        symbol = qgs.QgsSymbol.defaultSymbol(layer.geometryType())
        symbol.setColor(QColor(colour))
        symbol.symbolLayer(0).setStrokeColor(QColor("#6b7280"))
        label = (
            f"{start:.0%} – {end:.0%}"
            if style.ramp == "risk"
            else f"{_short(start)} – {_short(end)} {style.unit}".strip()
        )
        classes.append(qgs.QgsRendererRange(start, end, symbol, label))
    renderer = qgs.QgsGraduatedSymbolRenderer(layer.fields()[index].name(), classes)
    # Large basins first, or they would hide those nested in them.
    clause = qgs.QgsFeatureRequest.OrderByClause("area($geometry)", False)
    renderer.setOrderBy(qgs.QgsFeatureRequest.OrderBy([clause]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def _style_rivers(layer: qgs.QgsVectorLayer, style: Style) -> None:
    """The width shows a flow, and the colour a relative error or the change in Q95."""
    largest = layer.maximumValue(layer.fields().lookupField(style.width_field))
    largest = largest if isinstance(largest, float) and largest > 0 else 1.0
    width = qgs.QgsProperty.fromExpression(f'0.15 + 2 * ("{style.width_field}" / {largest}) ^ 0.45')

    def line(colour: str) -> qgs.QgsLineSymbol:
        look = {"color": colour, "width": "0.8", "capstyle": "round", "joinstyle": "round"}
        symbol = qgs.QgsLineSymbol.createSimple(look)
        stroke = qgs.QgsSymbolLayer.Property.PropertyStrokeWidth
        symbol.symbolLayer(0).setDataDefinedProperty(stroke, width)
        return symbol

    if not style.field:
        layer.setRenderer(qgs.QgsSingleSymbolRenderer(line(RAMPS[style.ramp][3])))
        return
    if style.ramp == "use":  # A river that is dry by nature has no change, unless it now flows.
        ranges, if_null = _USE_CLASSES, 'if("q95_m3s" > 0, 100, 0)'
    else:
        ranges, if_null = {}, "9"
        for start, end in zip(_ERROR_CLASSES, _ERROR_CLASSES[1:]):
            limit = f"within ±{100 * end:.0f} %" if end < 1 else "less sure"
            ranges[f"Mean flow {limit}"] = start, end
    classes = [
        qgs.QgsRendererRange(*limits, line(colour), label)
        for (label, limits), colour in zip(ranges.items(), RAMPS[style.ramp])
    ]
    value = f'coalesce("{style.field}", {if_null})'
    layer.setRenderer(qgs.QgsGraduatedSymbolRenderer(value, classes))


def _short(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


MEAN_FLOW = Style("water", "mean_m3s", "m³/s")
Q95_GONE = Style("use", "q95_change_percent", width_field="natural_mean_m3s")
