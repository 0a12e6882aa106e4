"""The part of a river model's file that holds the gauges and what was fitted to them."""

from __future__ import annotations

from dataclasses import asdict, astuple, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..flows.skill import FlowSkill
from ..flows.timeline import Timeline
from ..support import documents
from ..ungauged.catchments import Catchments
from ..ungauged.fields import DRIFTS, Field, FieldLikeness
from ..ungauged.likeness import Likeness
from ..ungauged.local_gauges import LocalGauges
from ..ungauged.natural import NaturalFlows
from ..ungauged.regional import RegionalFlows
from ..ungauged.roles import GaugeRoles, Role
from ..ungauged.shapes import ShapeKriging
from ..ungauged.signatures import Signatures
from ..ungauged.tuning import Tuning
from ..ungauged.uncertainty import Calibration
from .soundness import LARGEST, Arrays, Stored, check_dates, check_numbers, damaged

_FIELDS = ("runoff", "plain_runoff", "variability", "low_flows")
_ROLES = ("roles.role", "roles.teaches", "roles.merged_into")
"""The keys of the fields of `GaugeRoles`."""

REGIONAL_LAYOUT = {
    "gauges.area": Stored("f", ("gauges",), 1 / LARGEST),
    "dates": Stored("M", ("steps",)),
    "flow": Stored("f", ("gauges", "steps"), 0, has_gaps=True),
    "roles.role": Stored("i", ("gauges",), 0, max(Role)),
    "roles.teaches": Stored("b", ("gauges",)),
    "roles.merged_into": Stored("i", ("gauges",), 0),
    "signatures": Stored("f", ("donors", 12), 0),
    "missing": Stored("f", ("donors",), 0, 1),
    "peculiar": Stored("f", ("donors",), 0, 1e6),
    "local.flow": Stored("f", ("local", "steps"), 0, has_gaps=True),
    "local.mean": Stored("f", ("local",), LARGEST**-2),
    "local.natural_mean": Stored("f", ("local",), LARGEST**-2),
    "local.mean_variance": Stored("f", ("local",), 0),
    "local.low_variance": Stored("f", ("local",), 0),
    "calibration.band": Stored("f", (2, 7)),
    "calibration.reach": Stored("f", (7,), 0, has_gaps=True),
    **{
        f"skill.{field.name}": Stored("f", ("gauges",), -np.inf, has_gaps=True)
        for field in fields(FlowSkill)
    },
}


def arrays_of(name: str, part: Any) -> dict[str, NDArray[Any]]:
    """A dataclass's arrays under their keys. Its field names are thus part of the format."""
    return {f"{name}.{field.name}": getattr(part, field.name) for field in fields(part)}


def from_arrays(name: str, kind: Any, arrays: Arrays) -> Any:
    return kind(*(arrays[f"{name}.{field.name}"] for field in fields(kind)))


def regional_parts(model: RegionalFlows) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The entries of the header, and the arrays."""
    natural = model.natural
    header = {
        "reasons": model.reasons,
        "step": natural.timeline.step,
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
        **arrays_of("local", model.local),
        "calibration.band": model.calibration.band,
        "calibration.reach": model.calibration.half_widths,
        **arrays_of("skill", model.skill),
    }
    return header, arrays


def regional_from(header: dict[str, Any], arrays: Arrays, gauges: Catchments) -> RegionalFlows:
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
    local = from_arrays("local", LocalGauges, arrays)
    skill = from_arrays("skill", FlowSkill, arrays)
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
    timeline = Timeline(arrays["dates"], header["step"])
    return NaturalFlows(timeline, flow, signatures, shapes, *map(field, _FIELDS))
