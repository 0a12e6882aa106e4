"""The parameters for climate, terrain and flows that several families declare alike."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import parameters as p
from .parameters import Parameter

if TYPE_CHECKING:
    from .job import Job


def climate_fields() -> list[Parameter]:
    return [
        p.field(
            "P_FIELD",
            "Precipitation field (mm/year)",
            "In the gauged and the ungauged basins alike. By default p_mm.",
            "GAUGED",
        ),
        p.field(
            "PET_FIELD",
            "Potential evapotranspiration field (mm/year)",
            "In the gauged and the ungauged basins alike. By default pet_mm.",
            "GAUGED",
        ),
    ]


def climate_rasters() -> list[Parameter]:
    return [
        p.raster(
            "P_RASTER",
            "Precipitation raster (mm/year)",
            "Averaged over each basin, in place of the field. Monthly bands, dated series and "
            "other declared units are converted to mm a year.",
            optional=True,
        ),
        p.raster(
            "PET_RASTER",
            "Potential evapotranspiration raster (mm/year)",
            "Averaged over each basin, in place of the field. Monthly bands, dated series and "
            "other declared units are converted to mm a year.",
            optional=True,
        ),
    ]


def terrain() -> list[Parameter]:
    """A DEM or flow directions. An algorithm with these returns `terrain_mistake` as its own."""
    return [
        p.raster(
            "DEM",
            "DEM",
            "Elevations that cover the basins whole. Depressions need not be filled.",
            optional=True,
        ),
        p.raster(
            "FLOW_DIRECTION",
            "Flow directions (D8)",
            "In place of a DEM, and better in flat country: HydroSHEDS, MERIT or your own grid. "
            "Give it as it was published, never resampled or reprojected.",
            optional=True,
        ),
        *p.advanced(
            p.added(
                p.choice(
                    "DIRECTION_CODES",
                    "Codes of the directions",
                    "The program whose codes the grid uses; HydroSHEDS and MERIT use ESRI's. By "
                    "default they are recognised, and the log names them.",
                    [
                        "auto",
                        "esri",
                        "whitebox",
                        "taudem",
                        "grass",
                        "pcraster",
                        "saga",
                        "invest",
                        "agnps",
                        "richdem",
                        "saga-channels",
                    ],
                )
            )
        ),
    ]


def terrain_mistake(job: Job) -> str:
    if job.given("DEM") or job.given("FLOW_DIRECTION"):
        return ""
    return f"Give {job.label('DEM')} or {job.label('FLOW_DIRECTION')}."


def stated_area(of: str) -> Parameter:
    return p.field(
        "AREA_FIELD",
        "Stated area field (km²)",
        "The published area of each basin. A point then snaps to the river cell whose area "
        "matches best, and so finds the right river near a confluence. By default a field such "
        "as area_km2. Square miles, hectares, acres and m² are converted, as the field's name or "
        "the rivers show.",
        of,
    )


def snap() -> Parameter:
    return p.number(
        "SNAP",
        "Snapping distance",
        "How far a point may move to reach a river. By default 5 cells, and at least 200 m.",
        unit="m",
        least=0,
    )


SKILL = {
    "NSE": "Median Nash-Sutcliffe efficiency of the withheld flows",
    "KGE": "Median Kling-Gupta efficiency of the withheld flows",
    "COVERAGE": "Share of the withheld flows inside their 95 % band",
}
SERIES = (
    "A table of station_id, date, flow_m3s, lower and upper, which every algorithm takes as flows."
)


def years() -> list[Parameter]:
    return p.advanced(
        p.integer("START_YEAR", "First year", "By default the first of the flows.", most=9999),
        p.integer("END_YEAR", "Last year", "By default the last of the flows.", most=9999),
    )


def validation(help: str) -> Parameter:
    return p.layer_output(
        "VALIDATION",
        "Validation",
        f"A table of station_id, nse, kge and coverage. {help}",
        p.TABLE,
        usual=False,
    )


def peaks(help: str = "") -> Parameter:
    return p.layer(
        "PEAKS",
        "Annual peaks",
        "A table of station_id, a date or water_year, and peak_m3s; or a file of the USGS, the "
        "NRFA or "
        f"HYDAT. {help}".strip(),
        p.TABLE,
        optional=True,
    )


def regulated(of: str) -> Parameter:
    return p.field(
        "REGULATED_FIELD",
        "Regulated field",
        "A gauge with 1, true or yes sets the flow of its own river, and of no other. "
        "One with 0, false or no is natural, and NULL leaves it open. By default the field "
        "regulated.",
        of,
    )


def target_id() -> Parameter:
    return p.field(
        "TARGET_ID_FIELD",
        "Ungauged basin id field",
        "Becomes station_id. By default a field such as target_id, basin_id or id.",
        "TARGETS",
    )
