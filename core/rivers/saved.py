"""The `.basinwise` file: a zip of one JSON header and plain NumPy arrays, with no pickle."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields, replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..floods.components import FloodTuning, usual_variances
from ..floods.guessed import GuessTuning
from ..floods.regional import RegionalFloods
from ..flows.skill import FlowSkill
from ..flows.timeline import Timeline
from ..support import documents
from ..support.errors import InputError
from ..terrain.network import RiverNetwork
from ..ungauged.catchments import Catchments
from ..ungauged.fields import DRIFTS, Field, FieldLikeness
from ..ungauged.guess import Guess
from ..ungauged.likeness import Likeness
from ..ungauged.natural import NaturalFlows
from ..ungauged.own_river import LocalGauges
from ..ungauged.regional import RegionalFlows
from ..ungauged.roles import GaugeRoles
from ..ungauged.shapes import ShapeKriging
from ..ungauged.signatures import Signatures
from ..ungauged.tuning import Tuning
from ..ungauged.uncertainty import Calibration
from ..weather.runoff import KeptWeather
from .file_format import (
    FLOOD_GUESS_LAYOUT,
    FLOOD_LAYOUT,
    HEIGHTS_LAYOUT,
    LAYOUT,
    WEATHER_LAYOUT,
    Arrays,
    check_arrays,
    check_dates,
    check_guess,
    check_network,
    check_numbers,
    check_weather,
    damaged,
)
from .fitted import FittedRivers
from .floods import FloodGuess, NetworkFloods
from .influences import Influence
from .land import USUAL_MAPS, Land, NetworkRunoff, RunoffPieces, node_catchments
from .migration import migrated
from .reaches import Reaches
from .works import Works

_KIND, _VERSION, _HEADER = "river-model", 3, "model.json"
_MOST_BYTES = 8_000_000_000
_DAMAGED = (
    "The file is damaged, or is no river model; run 'Flows on every river' again, or copy it anew."
)

_FIELDS = ("runoff", "plain_runoff", "variability", "low_flows")
_ROLES = ("roles.role", "roles.teaches", "roles.merged_into")
"""The keys of the fields of `GaugeRoles`."""

_NOISY = ("guess.series", "guess.changed", "flood_guess.series")
"""Deflating them would take longer than all the rest, to save a tenth of their size."""


def save_river_model(file: IO[bytes], model: FittedRivers, about: dict[str, Any]) -> None:
    """Writes a model. `about` is kept for the caller, such as where on earth the grid lies."""
    header, arrays = _regional_parts(model.regional)
    arrays.update(mean=model.mean, change=model.change, gauge_nodes=model.gauge_nodes)
    for name in ("network", "reaches", "land"):
        arrays.update(_arrays_of(name, getattr(model, name)))
    arrays.update(
        **_arrays_of("pieces", model.runoff.pieces), **_arrays_of("guess", model.runoff.guess)
    )
    if given := model.works.given:
        header["works"] = {"year": model.works.year, "influences": [asdict(x) for x in given]}
    if model.floods:
        header["floods"], own = _flood_parts(model.floods)
        arrays.update(own)
    if guess := model.flood_guess:
        header["flood_guess"] = {**asdict(guess.tuning), **asdict(guess.flood_tuning)}
        days = 0 if model.regional.timeline.is_daily else None
        arrays["flood_guess.series"] = guess.runoff.guess.series[:, :days]
    if model.weather:
        header["weather"] = {"offset": model.offset}
        arrays.update(_arrays_of("weather", model.weather), land_runoff=model.land_runoff)
    if model.heights is not None:
        header["heights"], arrays["heights"] = {}, model.heights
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
            archive.compression = zipfile.ZIP_STORED if name in _NOISY else zipfile.ZIP_DEFLATED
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
    check_arrays(arrays, LAYOUT, {"gauges": len(stations)})
    check_network(arrays)
    network, land = (
        _from_arrays("network", RiverNetwork, arrays),
        _from_arrays("land", Land, arrays),
    )
    if len(land.traits) < 3 + USUAL_MAPS or not (
        np.isfinite(land.traits[:3]).all() and (land.traits[2] > 0).all()
    ):
        raise damaged("land.traits")
    nodes = arrays["gauge_nodes"]
    gauges = replace(node_catchments(network, land, nodes, nodes), area=arrays["gauges.area"])
    check_guess(arrays)
    runoff = NetworkRunoff(
        _from_arrays("pieces", RunoffPieces, arrays), _from_arrays("guess", Guess, arrays)
    )
    gauges = runoff.of_nodes(network, nodes).of(gauges)
    regional = _regional_from(header, arrays, gauges.with_traits_of(gauges))
    guess = _flood_guess_from(header, arrays, runoff, regional.timeline)
    model = FittedRivers(
        network=network,
        reaches=_from_arrays("reaches", Reaches, arrays),
        land=land,
        mean=arrays["mean"],
        change=arrays["change"],
        stations=[str(station) for station in stations],
        gauge_nodes=nodes,
        regional=regional,
        runoff=runoff,
        works=_works_from(header.get("works", {"year": 0, "influences": []}), network),
        floods=_floods_from(header["floods"], arrays, network, land, guess)
        if "floods" in header
        else None,
        flood_guess=guess,
        **_kept_from(header, arrays),
    )
    return model, about


def _kept_from(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """The fields of `FittedRivers` for its heights and its weather, as far as a file has them."""
    kept: dict[str, Any] = {"heights": arrays.get("heights")}
    if "heights" in header:
        check_arrays(arrays, HEIGHTS_LAYOUT, {})
        if not arrays["heights"].size:
            raise damaged("heights")
    if "weather" in header:
        check_weather(arrays)
        if header["weather"] not in [{"offset": days} for days in range(-9, 10)]:
            raise damaged("weather.offset")
        kept.update(
            weather=_from_arrays("weather", KeptWeather, arrays),
            offset=int(header["weather"]["offset"]),
            land_runoff=arrays["land_runoff"],
        )
    return kept


def _works_from(header: Any, network: RiverNetwork) -> Works:
    try:
        influences = [Influence(**own) for own in header["influences"]]
        return Works.on(network, influences, int(documents.number(header, "year")))
    except (InputError, KeyError, TypeError, ValueError):
        raise damaged("works") from None


def _names(header: dict[str, Any]) -> list[str]:
    further = {
        "floods": FLOOD_LAYOUT,
        "flood_guess": FLOOD_GUESS_LAYOUT,
        "weather": WEATHER_LAYOUT,
        "heights": HEIGHTS_LAYOUT,
    }
    return [*LAYOUT, *(name for part, names in further.items() if part in header for name in names)]


def _arrays_of(name: str, part: Any) -> dict[str, NDArray[Any]]:
    """A dataclass's arrays under their keys. Its field names are thus part of the format."""
    return {f"{name}.{field.name}": getattr(part, field.name) for field in fields(part)}


def _from_arrays(name: str, kind: Any, arrays: Arrays) -> Any:
    return kind(*(arrays[f"{name}.{field.name}"] for field in fields(kind)))


def _regional_parts(model: RegionalFlows) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The entries of the header, and the arrays."""
    natural = model.natural
    header = {
        "reasons": model.reasons,
        "step": natural.timeline.step,
        "even_months": natural.timeline.even_months,
        "lag": natural.shapes.lag,
        **{f"{name}_drift": getattr(natural, name).drift for name in _FIELDS},
        **{name: asdict(getattr(natural, name).likeness) for name in ("shapes", *_FIELDS)},
        "tuning": asdict(natural.tuning),
    }
    arrays = {
        "gauges.area": model.gauges.area,
        "dates": natural.timeline.dates,
        "flow": model.flow,
        "signatures": natural.signatures.table,
        "missing": natural.runoff.missing,
        "peculiar": natural.runoff.peculiar,
        **dict(zip(_ROLES, astuple(model.roles))),
        **_arrays_of("local", model.local),
        "calibration.band": model.calibration.band,
        "calibration.reach": model.calibration.half_widths,
        **_arrays_of("skill", model.skill),
    }
    return header, arrays


def _regional_from(header: dict[str, Any], arrays: Arrays, gauges: Catchments) -> RegionalFlows:
    step = documents.choice(header, "step", ("day", "ten-day", "month"))
    check_dates(arrays["dates"], step)
    roles, reasons = GaugeRoles(*(arrays[name] for name in _ROLES)), header.get("reasons")
    counts = roles.is_donor.sum(), roles.is_local.sum()
    if counts != (len(arrays["missing"]), len(arrays["local.mean"])) or not (
        counts[0] or gauges.has_guess
    ):
        raise damaged("roles")
    if roles.merged_into.max(initial=-1) >= len(gauges) or not (
        isinstance(reasons, list) and len(reasons) == len(gauges)
    ):
        raise damaged("roles")
    donors = roles.donors
    natural = _natural_flows(header, arrays, gauges[donors].beside(donors), arrays["flow"][donors])
    local = _from_arrays("local", LocalGauges, arrays)
    skill = _from_arrays("skill", FlowSkill, arrays)
    calibration = Calibration(
        arrays["calibration.band"], arrays["calibration.reach"], natural.tuning
    )
    return RegionalFlows(
        gauges, arrays["flow"], roles, list(map(str, reasons)), natural, local, calibration, skill
    )


def _natural_flows(
    header: dict[str, Any], arrays: Arrays, gauges: Catchments, flow: NDArray[Any]
) -> NaturalFlows:
    def numbers(name: str, kind: Any) -> Any:
        values = documents.record(header, name, kind)
        check_numbers(name, values)
        return values

    def field(name: str) -> Field:
        drift = documents.choice(header, f"{name}_drift", DRIFTS)
        fitted = Field(
            gauges,
            arrays["missing"],
            arrays["peculiar"],
            drift,
            numbers(name, FieldLikeness),
            tuning,
        )
        if len(gauges) and np.isnan(fitted.wetness(gauges)).all():
            raise damaged(f"{name}_drift")
        return fitted

    tuning, signatures = numbers("tuning", Tuning), Signatures(arrays["signatures"])
    if np.linalg.eigvalsh(tuning.correlation_of_errors)[0] <= 0:
        raise damaged("tuning.error_correlations")
    if np.isnan(flow).all(axis=1).any() or tuning.prior_gauges + len(flow) <= 1:
        raise damaged("flow")
    if not (signatures.mean * signatures.root_mean * signatures.root_spread > 0).all():
        raise damaged("signatures")
    lag = documents.number(header, "lag")
    shapes = ShapeKriging(
        gauges, np.cbrt(flow), arrays["peculiar"] > 0, numbers("shapes", Likeness), lag, tuning
    )
    timeline = Timeline(arrays["dates"], header["step"], header.get("even_months") is True)
    return NaturalFlows(timeline, flow, signatures, shapes, *map(field, _FIELDS))


def _flood_parts(floods: NetworkFloods) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The header's entry, and the arrays."""
    fit = floods.regional
    arrays: Sequence[NDArray[Any]] = (
        floods.nodes,
        fit.levels,
        fit.noise,
        fit.roles.role,
        fit.roles.is_donor,
        fit.variances,
        fit.half_widths,
        fit.shared_error,
        floods.errors,
    )
    return {"stations": floods.stations, "tuning": asdict(fit.tuning)}, dict(
        zip(FLOOD_LAYOUT, arrays)
    )


def _flood_guess_from(
    header: dict[str, Any], arrays: Arrays, runoff: NetworkRunoff, timeline: Timeline
) -> FloodGuess | None:
    if "flood_guess" not in header:
        return None
    check_arrays(arrays, FLOOD_GUESS_LAYOUT, {"guesses": len(runoff)})
    guess = FloodGuess.of(
        runoff,
        timeline,
        arrays["guess.series" if timeline.is_daily else "flood_guess.series"],
        documents.record(header, "flood_guess", GuessTuning),
        documents.record(header, "flood_guess", FloodTuning),
    )
    for numbers in (guess.tuning, guess.flood_tuning):
        check_numbers("flood_guess", numbers)
    if guess.years < 3 or guess.tuning.region_share >= 1:  # L-moments need three years.
        raise damaged("flood_guess")
    return guess


def _floods_from(
    header: Any, arrays: Arrays, network: RiverNetwork, land: Land, guess: FloodGuess | None
) -> NetworkFloods:
    if not (isinstance(header, dict) and isinstance(header.get("stations"), list)):
        raise damaged("floods")
    check_arrays(arrays, FLOOD_LAYOUT, {"peaks": len(header["stations"])})
    nodes, levels, noise, role, is_donor, variances, half_widths, shared_error, errors = (
        arrays[x] for x in FLOOD_LAYOUT
    )
    tuning = documents.record(header, "tuning", FloodTuning)
    check_numbers("floods", tuning)
    if not is_donor.any() or nodes.max() >= len(network):
        raise damaged("floods")
    gauges, roles = (
        node_catchments(network, land, nodes, nodes),
        GaugeRoles(role, is_donor, np.arange(len(role))),
    )
    if guess:
        gauges = guess.given_to(gauges, network, nodes)
    regional = RegionalFloods(
        gauges.with_traits_of(gauges),
        levels,
        noise,
        roles,
        variances,
        half_widths,
        shared_error,
        tuning,
        guess.tuning if guess else None,
    )
    if variances.shape[1] != len(usual_variances(regional.parts.traits)):
        raise damaged("floods.variances")
    return NetworkFloods([str(name) for name in header["stations"]], nodes, regional, errors)
