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
from ..ungauged.region import LEAST_GAUGES, Region
from ..ungauged.shapes import ShapeKriging
from ..ungauged.signatures import Signatures
from ..ungauged.tuning import Tuning
from ..ungauged.uncertainty import Calibration
from .fitted import FittedRivers
from .land import Land
from .migration import from_version_1
from .reaches import Reaches
from .soundness import (
    LARGEST,
    Stored,
    check_arrays,
    check_dates,
    check_network,
    check_positive,
    damaged,
)

_KIND, _VERSION, _HEADER = "river-model", 2, "model.json"
_FIELDS = ("runoff", "plain_runoff", "variability", "low_flows")
_MOST_BYTES = 8_000_000_000
_DAMAGED = "The file is damaged, or is no river model; run 'riverflows' again, or copy it anew."

_POSITIVE = 1 / LARGEST

_LAYOUT = {
    "network.cells": Stored("i", ("nodes",), 0),
    "network.below": Stored("i", ("nodes",), 0),
    "network.sizes": Stored("i", ("nodes",), 1),
    "network.labels": Stored("i", ("rows", "columns"), -1),
    "network.widths": Stored("f", ("rows",), _POSITIVE),
    "network.heights": Stored("f", ("rows",), _POSITIVE),
    "network.is_cut": Stored("b", ("nodes",)),
    "reaches.ends": Stored("i", ("reaches",), 0),
    "reaches.ids": Stored("i", ("reaches",), 0),
    "land.area": Stored("f", ("nodes",), _POSITIVE),
    "land.traits": Stored("f", (5, "nodes"), has_gaps=True),
    "gauges.area": Stored("f", ("gauges",), _POSITIVE),
    "gauges.centre": Stored("f", ("gauges", 2)),
    "gauges.spread": Stored("f", ("gauges",), _POSITIVE),
    "gauges.nesting": Stored("f", ("gauges", "gauges"), 0, 1),
    "gauges.precipitation": Stored("f", ("gauges",), 0, has_gaps=True),
    "gauges.pet": Stored("f", ("gauges",), 0, has_gaps=True),
    "calibration.band": Stored("f", (2, 7)),
    "calibration.reach": Stored("f", (7,), 0, has_gaps=True),
    "mean": Stored("f", ("nodes",), _POSITIVE**2),
    "gauge_nodes": Stored("i", ("gauges",), 0),
    "dates": Stored("M", ("steps",)),
    "flow": Stored("f", ("gauges", "steps"), 0, has_gaps=True),
    "signatures": Stored("f", ("gauges", 12), 0),
    "missing": Stored("f", ("gauges",), 0, 1),
}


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
    if not (isinstance(stations, list) and isinstance(about, dict)):
        raise InputError(_DAMAGED)
    check_arrays(arrays, _LAYOUT, {"gauges": len(stations)})
    check_network(arrays)
    check_dates(arrays["dates"], documents.choice(header, "step", ("day", "ten-day", "month")))
    model = _rebuilt(header, arrays)
    _check_model(model)
    return model, about


def _check_model(model: FittedRivers) -> None:
    region, (x, y, spread, *_) = model.region, model.land.traits
    check_positive("tuning", region.tuning, but=("low_flow_score", "class_middles"))
    for name in ("shapes", *_FIELDS):
        check_positive(name, getattr(region, name).likeness)
    if not (np.isfinite(x + y) & (spread > 0)).all():
        raise damaged("land.traits")
    if len(region.flow) < LEAST_GAUGES or np.isnan(region.flow).all(axis=1).any():
        raise damaged("flow")
    for name in _FIELDS:
        if np.isnan(getattr(region, name).wetness(region.gauges)).all():
            raise damaged("gauges.precipitation")
    signatures = region.signatures
    if not (signatures.mean * signatures.root_mean * signatures.root_spread > 0).all():
        raise damaged("signatures")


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
    timeline = Timeline(arrays["dates"], header["step"])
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
