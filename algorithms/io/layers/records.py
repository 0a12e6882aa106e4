"""Vector layers as arrays."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import qgis.core as qgs

from ....core import InputError, Outline
from ....core.geometry.outline import densified
from ....core.support.arrays import Array, Indices, Mask
from ..compat import plain
from ..crs import Crs, Frame, assumed_crs
from ..geometry import Polygon, outline_of, point_of, polygons_of
from ..log import Log, counted, listed
from ..names import find_name, id_text, simplified
from ..numbers import MARKS, AmbiguousNumbers, decimal_mark, parse_numbers
from ..sentinels import find_sentinels
from ..settings import Setting, TableOptions
from ..sources import SHEETS, TEXT, Source, layer_name
from ..tables.cells import is_missing_word

MOST_FEATURES = 5_000_000

_ID_NAMES = ("station_id", "gauge_id", "basin_id", "subdivision_id", "zone_id", "id", "station")
_CATCHMENT_IDS = ("hybas_id", "featureid", "comid")
_TITLE_NAMES = ("name", "station_name", "region", "zone")
_FLAGS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "r", "regulated"), 1.0),
    **dict.fromkeys(("0", "false", "f", "no", "n", "natural", "unregulated"), 0.0),
    "": np.nan,
}
_POLYGON = qgs.QgsWkbTypes.GeometryType.PolygonGeometry


def read_records(
    source: Source,
    options: TableOptions,
    context: qgs.QgsProcessingContext,
    log: Log,
    *,
    may_be_empty: bool = False,
) -> LayerRecords:
    """The features of a vector layer, or the rows of a text file or a spreadsheet."""
    layer, features, likely_mark = source.layer, source.features, ""
    file_name = source.path.name.lower() if source.path else ""
    if file_name.removesuffix(".gz").endswith(TEXT + SHEETS):
        from .from_table import table_as_layer

        if table := table_as_layer(source, options, log):
            layer, likely_mark = table
            features = qgs.QgsProcessingFeatureSource(layer, context)
    elif features is None and source.path is not None:  # A zipped shapefile, say.
        layer = qgs.QgsVectorLayer(str(source.path), source.path.stem)
        features = qgs.QgsProcessingFeatureSource(layer, context) if layer.isValid() else None
    if features is None:
        raise InputError(f"{source.label} could not be opened; choose a vector layer.")
    name = features.sourceName() if layer is None else layer_name(layer)
    records = LayerRecords(features, name, log, options.decimal, likely_mark)
    if not len(records) and not may_be_empty:
        raise InputError(
            f"Layer '{records.name}' has no features; choose another, or clear its filter or "
            "selection."
        )
    return records


class LayerRecords:
    """The features of one layer, with their attributes and geometries as arrays.

    Every array has a row for each feature. `kept` marks the features that have not been left out,
    and `reasons` says why each of the others was. `decimal` and `likely_mark` settle the decimal
    mark of numbers that are stored as text.
    """

    def __init__(
        self,
        source: qgs.QgsProcessingFeatureSource,
        name: str,
        log: Log,
        decimal: Setting,
        likely_mark: str = "",
    ) -> None:
        self.name, self._log = name, log
        self._decimal, self._likely_mark = decimal, likely_mark
        self.fields, self.wkb_type = source.fields(), source.wkbType()
        self.declared_crs: Crs = source.sourceCrs()
        if source.featureCount() > MOST_FEATURES:
            raise InputError(
                f"Layer '{name}' has {source.featureCount():,} features and the limit is "
                f"{MOST_FEATURES:,}; work region by region."
            )
        unchecked = qgs.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        self.features: list[qgs.QgsFeature] = []
        for feature in source.getFeatures(qgs.QgsFeatureRequest(), unchecked):
            if len(self.features) % 4096 == 0:
                log.check()
            self.features.append(feature)
        self.kept: Mask = np.ones(len(self.features), dtype=bool)
        self.reasons: dict[int, str] = {}
        self.chosen_ids: list[str] = []  # Id fields that the user chose, which name the records.
        self._doubts: list[tuple[int, str]] = []

    def __len__(self) -> int:
        return len(self.features)

    @property
    def rows(self) -> Indices:
        """The positions of the kept features."""
        return np.flatnonzero(self.kept)

    @cached_property
    def has_polygons(self) -> bool:
        kind = qgs.QgsWkbTypes.geometryType(self.wkb_type)
        if kind == qgs.QgsWkbTypes.GeometryType.UnknownGeometry:  # Mixed types, as in GeoJSON.
            return any(feature.geometry().type() == _POLYGON for feature in self.features)
        return bool(kind == _POLYGON)

    def leave_out(self, where: Mask, reason: str, *, is_expected: bool = False) -> None:
        """Stops using the marked features, and logs why, as `Log.leave_out` does."""
        labels = self.labels(where & self.kept)
        self._log.leave_out(self.name, labels, reason, is_expected=is_expected)
        self.reasons.update(dict.fromkeys(np.flatnonzero(where & self.kept).tolist(), reason))
        self.kept = self.kept & ~where

    def doubt(self, rows: Indices, reason: str) -> None:
        """Remembers why features that are still used deserve a look."""
        self._doubts += [(row, reason) for row in rows.tolist()]

    def problems(self) -> list[tuple[int, str]]:
        """Each row that was left out or is in doubt, with the reason."""
        left_out = [(row, f"left out: {reason}") for row, reason in self.reasons.items()]
        return sorted(left_out + [(row, why) for row, why in self._doubts if self.kept[row]])

    def require_some(self) -> None:
        """Refuses a layer with nothing left, and gives the commonest reason."""
        if not self.kept.any():
            reason = Counter(self.reasons.values()).most_common(1)[0][0]
            raise InputError(
                f"Layer '{self.name}' has no usable record ({reason}); correct that, or choose "
                "another layer or field."
            )

    # Attributes

    def find(self, *names: str) -> str | None:
        return find_name(self.fields.names(), *names)

    def field(self, asked: Setting, *usual: str) -> str:
        """The field that the user asked for, or else the first with one of the usual names."""
        field = self.optional_field(asked, *usual)
        if field is None:
            raise InputError(
                f"Layer '{self.name}' has no field called {usual[0] if usual else 'that'}; choose "
                f"one of {listed(self.fields.names(), 20)} as {asked.label}."
            )
        return field

    def optional_field(self, asked: Setting, *usual: str) -> str | None:
        """As `field`, but None if the user asked for none and no usual name is there."""
        if asked.value:
            return self.named(asked.value)
        if field := self.find(*usual):
            self.tell_of_default(asked, field)
        return field

    def tell_of_default(self, asked: Setting, field: str) -> None:
        """Logs that a field stands in for a choice that the user left open."""
        if asked.name and not asked.value:
            self._log.note(f"{asked.name} is empty, so '{field}' of '{self.name}' is used.")

    def named(self, name: str) -> str:
        """The field of this name, in the layer's own spelling."""
        field = self.find(name)
        if field is None:
            raise InputError(
                f"Layer '{self.name}' has no field '{name}'; add it, or choose one of "
                f"{listed(self.fields.names(), 20)}."
            )
        return field

    def values(self, field: str) -> list[Any]:
        index = self.fields.indexOf(field)
        return [plain(feature.attribute(index)) for feature in self.features]

    def ids(self, field: str) -> list[str]:
        return [id_text(value) for value in self.values(field)]

    def numbers(self, field: str, least: float = -np.inf) -> Array:
        """The field's numbers, however they are stored; NaN for NULL and for missing-value codes.

        A code that may be a real value is kept, unless it is below `least`. Each gets a warning.
        """
        stored = self.values(field)
        if self.fields.field(field).isNumeric():
            values = np.array(stored, dtype=float)
        else:
            values = self._parsed(field, [id_text(value) for value in stored])
        coded, doubtful = find_sentinels(values, possible=(least, np.inf))
        self._warn_of_codes(
            field, values, coded, "That is a missing-value code, and counts as NULL."
        )
        self._warn_of_codes(
            field,
            values,
            doubtful,
            "That looks like a missing-value code, but is kept as a real value; set it to NULL if "
            "it is a code.",
        )
        return np.where(coded, np.nan, values)

    def clues(self, field: str) -> Array:
        """The numbers of a field that the user did not choose, with no warning or refusal."""
        values = parse_numbers(self.ids(field), MARKS.get(self._decimal.value, "."))
        unmistakable, doubtful = find_sentinels(values)
        return np.where(unmistakable | doubtful, np.nan, values)

    def flags(self, field: str) -> Array:
        """1 for yes, 0 for no and NaN for NULL, however they are written."""
        texts = [simplified(text.removesuffix(".0")) for text in self.ids(field)]
        if strange := set(texts) - set(_FLAGS):
            raise InputError(
                f"Field '{field}' of layer '{self.name}' holds '{min(strange)}'; use 1, true or "
                "yes, and 0, false or no."
            )
        return np.array([_FLAGS[text] for text in texts])

    def regulated_field(self, asked: Setting) -> str | None:
        return self.optional_field(asked, "regulated", "regulation")

    def leave_out_regulated(self, field: str) -> None:
        regulated = self.flags(field)
        self.leave_out(regulated == 1, "it is regulated", is_expected=True)
        if (regulated == 0).any():  # Otherwise only the regulated ones are marked.
            self.leave_out(np.isnan(regulated), "whether it is regulated is unknown")

    def required_numbers(self, field: str, least: float = -np.inf) -> Array:
        """The field's numbers, leaving out the records that lack one."""
        values = self.numbers(field, least)
        self.leave_out(np.isnan(values), f"'{field}' is NULL")
        self.leave_out(values < least, f"'{field}' is {'negative' if least == 0 else 'too small'}")
        return values

    def value_fields(self) -> list[str]:
        """The fields of numbers that are neither keys nor measures of the shape."""
        unwanted = re.compile(r"(?:.*_)?(?:f|g|object)?id|key|shape_.*|area(?:_km2)?", re.I)
        return [f.name() for f in self.fields if f.isNumeric() and not unwanted.fullmatch(f.name())]

    def keys(self) -> list[str]:
        """What tells the records apart: an id field, or else the feature's number."""
        field = self.find(*_ID_NAMES, *_TITLE_NAMES)
        ids = self.ids(field) if field else []
        return ids if len(set(ids) - {""}) == len(self) else [str(f.id()) for f in self.features]

    def labels(self, where: Mask | Indices) -> list[str]:
        """What to call these records in the log and the report."""
        fields = self.find(*self.chosen_ids, *_ID_NAMES, *_CATCHMENT_IDS), self.find(*_TITLE_NAMES)
        columns = [self.fields.indexOf(name) for name in dict.fromkeys(fields) if name]
        chosen = (self.features[row] for row in np.arange(len(self))[where])
        return [
            " ".join(id_text(plain(feature.attribute(c))) for c in columns).strip()
            or f"feature {feature.id()}"
            for feature in chosen
        ]

    # Geometry

    @cached_property
    def crs(self) -> Crs:
        return assumed_crs(self.declared_crs, self.corners, self.name, self._log)

    @cached_property
    def corners(self) -> Array:
        """Points that span the features, in the layer's own coordinates."""
        if self.has_polygons:
            rings = [rings[0] for polygons in self._polygons for rings in polygons]
            ends = [ring[[*ring.argmin(axis=0), *ring.argmax(axis=0)]] for ring in rings]
            return np.reshape(ends, (-1, 2))
        return self.own_points[np.isfinite(self.own_points).all(axis=1)]

    @cached_property
    def own_points(self) -> Array:
        return np.reshape([point_of(feature.geometry()) for feature in self.features], (-1, 2))

    def points(self, frame: Frame) -> Array:
        """Each feature's position or centroid in the plane. A feature without one is left out."""
        points = np.full((len(self), 2), np.nan)
        if self.has_polygons:
            outlines = self.outlines(frame)
            points[list(outlines)] = np.reshape([o.centroid for o in outlines.values()], (-1, 2))
            return points
        known = np.isfinite(self.own_points).all(axis=1)
        self.leave_out(~known, "it has no geometry")
        points[known] = frame.into(self.own_points[known], self.crs, self.name)
        return points

    def vertices(self, frame: Frame) -> tuple[Array, Indices]:
        """The kept features' points, each part of a multipoint on its own, and their rows."""
        points, rows = self.points(frame), self.rows
        if self.has_polygons or not (len(rows) and qgs.QgsWkbTypes.isMultiType(self.wkb_type)):
            return points[rows], rows
        parts = [self.features[row].geometry().asGeometryCollection() for row in rows]
        own = np.reshape([point_of(part) for several in parts for part in several], (-1, 2))
        return frame.into(own, self.crs, self.name), np.repeat(rows, [len(p) for p in parts])

    def outlines(self, frame: Frame) -> dict[int, Outline]:
        """Each feature's outline in the plane, by row. A feature without one is left out."""
        if not self.has_polygons:
            raise InputError(f"Layer '{self.name}' has no polygons; choose a polygon layer.")
        self.leave_out(np.array([not polygons for polygons in self._polygons]), "it has no polygon")
        edges_bend = self.crs != frame.crs
        step = float(np.ptp(self.corners, axis=0).max()) / 200 if len(self.corners) else 1.0
        rings = [
            _densified(ring, step, self.crs.isGeographic()) if edges_bend else ring
            for polygons in self._polygons
            for polygon in polygons
            for ring in polygon
        ]
        if not rings:
            return {}
        ends = np.cumsum([len(ring) for ring in rings])[:-1]
        moved = iter(np.split(frame.into(np.concatenate(rings), self.crs, self.name), ends))
        outlines = {}
        for row, polygons in enumerate(self._polygons):
            self._log.check()
            if polygons:
                outlines[row] = outline_of([[next(moved) for _ in rings] for rings in polygons])
        return outlines

    @cached_property
    def _polygons(self) -> list[list[Polygon]]:
        by_feature, repaired = [], np.zeros(len(self), dtype=bool)
        for row, feature in enumerate(self.features):
            self._log.check()
            polygons, repaired[row] = polygons_of(feature.geometry())
            by_feature.append(polygons)
        if repaired.any():
            self._log.note(
                f"Repaired {counted(int(repaired.sum()), 'invalid polygon')} of '{self.name}': "
                f"{listed(self.labels(repaired))}."
            )
        return by_feature

    def _warn_of_codes(self, field: str, values: Array, where: Mask, verdict: str) -> None:
        if where.any():
            codes = listed(list(dict.fromkeys(f"{code:.7g}" for code in values[where])))
            self._log.warn(
                f"In '{self.name}', '{field}' is {codes} for "
                f"{counted(int(where.sum()), 'feature')}: {listed(self.labels(where), 20)}. "
                f"{verdict}"
            )

    def _parsed(self, field: str, texts: Sequence[str]) -> Array:
        try:
            mark = MARKS.get(self._decimal.value)
            mark = mark or decimal_mark(dict.fromkeys(texts), self._likely_mark)
        except AmbiguousNumbers as example:
            remedy = "make numbers of it with the field calculator"
            if self._decimal.name:
                remedy = f"set {self._decimal.name}"
            raise InputError(
                f"Field '{field}' of layer '{self.name}' holds text such as '{example}', whose "
                f"comma may mark decimals or thousands; {remedy}."
            ) from None
        values = parse_numbers(texts, mark)
        words = [text for text, value in zip(texts, values) if text and np.isnan(value)]
        strange = [word for word in words if word.strip() and not is_missing_word(word)]
        if len(strange) > np.isfinite(values).sum():
            raise InputError(
                f"Field '{field}' of layer '{self.name}' holds text such as '{strange[0][:40]}' "
                "where numbers belong; choose a field of numbers."
            )
        if words:
            self._log.note(
                f"'{self.name}': in '{field}', {counted(len(words), 'value is', 'values are')} no "
                f"number, such as '{words[0][:40]}', which is read as NULL."
            )
        return values


def _densified(ring: Array, step: float, degrees: bool) -> Array:
    """The ring made ready for another projection."""
    if degrees:
        step = min(step, 0.25)
        jumps = np.abs(np.diff(ring[:, 0]))
        if ((jumps > 180) & (jumps < 360)).any():  # An edge that crosses 180° takes the short way.
            ring = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    return densified(ring, step)
