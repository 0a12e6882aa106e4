"""The inputs that a study folder stands for, and their credits."""

from __future__ import annotations

from ...core import InputError
from ..framework.job import Job
from ..io import study

_OWN_STATIONS = ("RUNOFF", "WEATHER_STATIONS")
_INPUTS = {
    "FLOW_DIRECTION": (study.DIRECTIONS, ("DEM",)),
    "DEM": (study.HEIGHTS, ()),
    "GAUGES": (study.GAUGES, ()),
    "FLOWS": (study.FLOWS, ()),
    "PEAKS": (study.PEAKS, ()),
    "P_TABLE": (study.PRECIPITATION, ("DAILY_P", *_OWN_STATIONS)),
    "T_TABLE": (study.TEMPERATURE, ("DAILY_T", *_OWN_STATIONS)),
    "WEATHER_STATIONS": (study.CELLS, ()),
}
"""Each input's file, and the user's other inputs that take its place."""


def study_inputs(job: Job) -> dict[str, str]:
    """A value from STUDY for each input that the user left empty, and gave in no other way."""
    if not job.given("STUDY"):
        return {}
    folder = job.path("STUDY")
    held = {file for source in study.read_study(folder) for file in source.files}
    inputs = {
        name: str(folder / file)
        for name, (file, rivals) in _INPUTS.items()
        if file in held and not any(map(job.given, (name, *rivals)))
    }
    if job.given("GAUGES") and job.given("FLOWS"):
        inputs.pop("PEAKS", None)
    if not {"P_TABLE", "T_TABLE"} & set(inputs):
        inputs.pop("WEATHER_STATIONS", None)
    for file in (_INPUTS[name][0] for name in inputs):
        if not (folder / file).is_file():
            raise InputError(
                f"The study '{folder.name}' has lost {file}; put it back, or download it again."
            )
    if "FLOW_DIRECTION" in inputs:
        inputs["DIRECTION_CODES"] = "esri"
    return inputs


def study_credits(job: Job) -> list[str]:
    """A line for each source of STUDY whose files the run reads."""
    if not job.given("STUDY"):
        return []
    used = {_INPUTS[name][0] for name in job.implied if name in _INPUTS}
    return [str(own) for own in study.read_study(job.path("STUDY")) if used & set(own.files)]
