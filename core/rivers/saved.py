"""The `.basinwise` file: a zip of one JSON header and plain NumPy arrays, with no pickle."""

from __future__ import annotations

import zipfile
import zlib
from dataclasses import replace
from typing import IO, Any

import numpy as np

from ..support import documents
from ..support.errors import InputError
from ..terrain.network import RiverNetwork
from ..ungauged.guess import Guess
from .fitted import FittedRivers
from .floods import FLOOD_LAYOUT, NetworkFloods
from .land import USUAL_MAPS, Land, node_catchments
from .migration import migrated
from .reaches import Reaches
from .runoff import NetworkRunoff, RunoffPieces
from .saved_region import REGIONAL_LAYOUT, arrays_of, from_arrays, regional_from, regional_parts
from .soundness import (
    LARGEST,
    Stored,
    check_arrays,
    check_guess,
    check_network,
    damaged,
)

_KIND, _VERSION, _HEADER = "river-model", 3, "model.json"
_MOST_BYTES = 8_000_000_000
_DAMAGED = (
    "The file is damaged, or is no river model; run 'Flows on every river' again, or copy it anew."
)

_POSITIVE = 1 / LARGEST

_LAYOUT = {
    "network.cells": Stored("i", ("nodes",), 0),
    "network.below": Stored("i", ("nodes",), 0),
    "network.sizes": Stored("i", ("nodes",), 1),
    "network.labels": Stored("i", ("rows", "columns"), -1),
    "network.widths": Stored("f", ("rows",), _POSITIVE),
    "network.heights": Stored("f", ("rows",), _POSITIVE),
    "network.is_cut": Stored("b", ("nodes",)),
    "network.brooks": Stored("i", ("brooks",), 0),
    "reaches.ends": Stored("i", ("reaches",), 0),
    "reaches.ids": Stored("i", ("reaches",), 0),
    "land.area": Stored("f", ("nodes",), _POSITIVE),
    "land.traits": Stored("f", ("traits", "nodes"), has_gaps=True),
    "mean": Stored("f", ("nodes",), _POSITIVE**2),
    "change": Stored("f", ("changed nodes",), _POSITIVE**2),
    "gauge_nodes": Stored("i", ("gauges",), 0),
    "pieces.node": Stored("i", ("pieces",), 0),
    "pieces.column": Stored("i", ("pieces",), 0),
    "pieces.km2": Stored("f", ("pieces",), _POSITIVE),
    "guess.runoff": Stored("f", ("guesses",), _POSITIVE),
    "guess.series": Stored("f", ("guesses", "guessed steps"), _POSITIVE),
    "guess.changed": Stored("f", ("guesses", "changed steps"), _POSITIVE),
    "guess.forcing": Stored("f", ("guesses", "forcings"), 0),
    "guess.weather_km": Stored("f", ("guesses",), 0),
    **REGIONAL_LAYOUT,
}


def save_river_model(file: IO[bytes], model: FittedRivers, about: dict[str, Any]) -> None:
    """Writes a model. `about` is kept for the caller, such as where on earth the grid lies."""
    header, arrays = regional_parts(model.regional)
    arrays.update(mean=model.mean, change=model.change, gauge_nodes=model.gauge_nodes)
    for name in ("network", "reaches", "land"):
        arrays.update(arrays_of(name, getattr(model, name)))
    arrays.update(
        **arrays_of("pieces", model.runoff.pieces), **arrays_of("guess", model.runoff.guess)
    )
    if model.floods:
        header["floods"], own = model.floods.parts()
        arrays.update(own)
    try:
        text = documents.dump(
            _KIND, _VERSION, {"stations": model.stations, **header, "about": about}
        )
    except (TypeError, ValueError):
        raise InputError("Keep only text, finite numbers, lists and dicts in about.") from None
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_HEADER, "w") as member:
            member.write(text.encode())
        for name in _names(header):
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
            header, arrays = migrated(header, arrays)
            arrays = {name: arrays[name] for name in _names(header)}
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        KeyError,
        ValueError,
        EOFError,
        RuntimeError,
        OSError,
        TypeError,
    ):
        raise InputError(_DAMAGED) from None
    stations, about = header.get("stations"), header.get("about")
    if not (isinstance(stations, list) and isinstance(about, dict)):
        raise InputError(_DAMAGED)
    check_arrays(arrays, _LAYOUT, {"gauges": len(stations)})
    check_network(arrays)
    network, land = from_arrays("network", RiverNetwork, arrays), from_arrays("land", Land, arrays)
    if len(land.traits) < 3 + USUAL_MAPS or not (
        np.isfinite(land.traits[:3]).all() and (land.traits[2] > 0).all()
    ):
        raise damaged("land.traits")
    nodes = arrays["gauge_nodes"]
    gauges = replace(node_catchments(network, land, nodes, nodes), area=arrays["gauges.area"])
    check_guess(arrays)
    runoff = NetworkRunoff(
        from_arrays("pieces", RunoffPieces, arrays), from_arrays("guess", Guess, arrays)
    )
    gauges = runoff.of_nodes(network, nodes).of(gauges)
    model = FittedRivers(
        network=network,
        reaches=from_arrays("reaches", Reaches, arrays),
        land=land,
        mean=arrays["mean"],
        change=arrays["change"],
        stations=[str(station) for station in stations],
        gauge_nodes=nodes,
        regional=regional_from(header, arrays, gauges.with_traits_of(gauges)),
        runoff=runoff,
        floods=NetworkFloods.from_parts(header["floods"], arrays, network, land)
        if "floods" in header
        else None,
    )
    return model, about


def _names(header: dict[str, Any]) -> list[str]:
    return [*_LAYOUT, *(FLOOD_LAYOUT if "floods" in header else ())]
