"""The `.basinwise` file: a zip of one JSON header and plain NumPy arrays, with no pickle."""

from __future__ import annotations

import zipfile
import zlib
from dataclasses import asdict, fields
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..flows.timeline import Timeline
from ..support import documents
from ..support.errors import InputError
from ..terrain.network import RiverNetwork
from ..ungauged.catchments import Catchments
from ..ungauged.fields import DRIFTS, Field, FieldLikeness
from ..ungauged.likeness import Likeness
from ..ungauged.region import Region
from ..ungauged.shapes import ShapeKriging
from ..ungauged.signatures import Signatures
from ..ungauged.tuning import Tuning
from ..ungauged.uncertainty import Calibration
from .fitted import FittedRivers
from .land import Land
from .migration import from_version_1
from .reaches import Reaches

_KIND, _VERSION, _HEADER = "river-model", 2, "model.json"
_FIELDS = ("runoff", "plain_runoff", "variability", "low_flows")
_MOST_BYTES = 8_000_000_000
_DAMAGED = "The file is damaged, or is no river model; run 'riverflows' again, or copy it anew."

_LAYOUT = {
    "network.cells": ("i", "nodes"),
    "network.below": ("i", "nodes"),
    "network.sizes": ("i", "nodes"),
    "network.labels": ("i", "rows", "columns"),
    "network.widths": ("f", "rows"),
    "network.heights": ("f", "rows"),
    "network.is_cut": ("b", "nodes"),
    "reaches.ends": ("i", "reaches"),
    "reaches.ids": ("i", "reaches"),
    "land.area": ("f", "nodes"),
    "land.traits": ("f", 5, "nodes"),
    "gauges.area": ("f", "gauges"),
    "gauges.centre": ("f", "gauges", 2),
    "gauges.spread": ("f", "gauges"),
    "gauges.nesting": ("f", "gauges", "gauges"),
    "gauges.precipitation": ("f", "gauges"),
    "gauges.pet": ("f", "gauges"),
    "calibration.band": ("f", 2, 7),
    "calibration.reach": ("f", 7),
    "mean": ("f", "nodes"),
    "gauge_nodes": ("i", "gauges"),
    "dates": ("M", "steps"),
    "flow": ("f", "gauges", "steps"),
    "signatures": ("f", "gauges", 12),
    "missing": ("f", "gauges"),
}
"""Each array's kind of number and its dimensions. Dimensions of one name have one length."""


def save_river_model(file: IO[bytes], model: FittedRivers, about: dict[str, Any]) -> None:
    """Writes a model. `about` is kept for the caller, such as where on earth the grid lies."""
    region = model.region
    parts = {
        "network": model.network,
        "reaches": model.reaches,
        "land": model.land,
        "gauges": region.gauges,
        "calibration": model.calibration,
    }
    arrays = {
        "mean": model.mean,
        "gauge_nodes": model.gauge_nodes,
        "dates": region.timeline.dates,
        "flow": region.flow,
        "signatures": region.signatures.table,
        "missing": region.runoff.missing,
    }
    for name in set(_LAYOUT) - set(arrays):
        part, _, attribute = name.partition(".")
        arrays[name] = getattr(parts[part], attribute)
    header = {
        "stations": model.stations,
        "step": region.timeline.step,
        "lag": region.shapes.lag,
        **{f"{name}_drift": getattr(region, name).drift for name in _FIELDS},
        **{name: asdict(getattr(region, name).likeness) for name in ("shapes", *_FIELDS)},
        "tuning": asdict(region.tuning),
        "about": about,
    }
    try:
        text = documents.dump(_KIND, _VERSION, header)
    except (TypeError, ValueError):
        raise InputError("Keep only text, finite numbers, lists and dicts in about.") from None
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_HEADER, "w") as member:
            member.write(text.encode())
        for name in _LAYOUT:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, arrays[name], allow_pickle=False)


def load_river_model(file: IO[bytes]) -> tuple[FittedRivers, dict[str, Any]]:
    """A model, and what was saved about it."""
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise InputError(_DAMAGED)
            header = documents.load(archive.read(_HEADER).decode(), _KIND, _VERSION)
            arrays = {}
            for name in archive.namelist():
                if name.endswith(".npy"):
                    with archive.open(name) as member:
                        arrays[name[:-4]] = np.lib.format.read_array(member, allow_pickle=False)
            if header["format_version"] == 1:
                header = from_version_1(header, arrays)
            arrays = {name: arrays[name] for name in _LAYOUT}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError, RuntimeError, OSError):
        raise InputError(_DAMAGED) from None
    stations, about = header.get("stations"), header.get("about")
    if not (isinstance(stations, list) and isinstance(about, dict) and _is_sound(arrays, stations)):
        raise InputError(_DAMAGED)
    return _rebuilt(header, arrays), about


def _is_sound(arrays: dict[str, NDArray[Any]], stations: list[str]) -> bool:
    lengths: dict[Any, int] = {"gauges": len(stations)}
    for name, (kind, *dimensions) in _LAYOUT.items():
        values = arrays[name]
        if values.dtype.kind != kind or values.ndim != len(dimensions) or not values.size:
            return False
        for dimension, length in zip(dimensions, values.shape):
            usual = dimension if isinstance(dimension, int) else length
            if lengths.setdefault(dimension, usual) != length:
                return False
    pointers = ("network.below", "network.labels", "reaches.ends", "gauge_nodes")
    return all(
        -1 <= arrays[name].min() <= arrays[name].max() < lengths["nodes"] for name in pointers
    )


def _rebuilt(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> FittedRivers:
    def part(name: str, kind: Any) -> Any:
        return kind(*(arrays[f"{name}.{field.name}"] for field in fields(kind)))

    def field(name: str) -> Field:
        drift = documents.choice(header, f"{name}_drift", DRIFTS)
        return Field(
            gauges, arrays["missing"], drift, documents.record(header, name, FieldLikeness), tuning
        )

    arrays["gauges.covariates"] = arrays["gauges.centre"][:, :0]
    tuning = documents.record(header, "tuning", Tuning)
    gauges, flow = part("gauges", Catchments), arrays["flow"]
    timeline = Timeline(
        arrays["dates"], documents.choice(header, "step", ("day", "ten-day", "month"))
    )
    likeness, lag = documents.record(header, "shapes", Likeness), documents.number(header, "lag")
    shapes = ShapeKriging(gauges, np.cbrt(flow), likeness, lag, tuning)
    return FittedRivers(
        network=part("network", RiverNetwork),
        reaches=part("reaches", Reaches),
        land=part("land", Land),
        mean=arrays["mean"],
        stations=[str(station) for station in header["stations"]],
        gauge_nodes=arrays["gauge_nodes"],
        region=Region(
            timeline, flow, Signatures(arrays["signatures"]), shapes, *map(field, _FIELDS)
        ),
        calibration=Calibration(arrays["calibration.band"], arrays["calibration.reach"], tuning),
    )
