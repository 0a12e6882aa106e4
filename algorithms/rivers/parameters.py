"""The parameters and the numbers that the family's algorithms share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.parameters import Parameter
from . import MODEL_FILES

if TYPE_CHECKING:
    from ..framework.job import Job

ESTIMATED = (
    "mean_m3s, q10_m3s, q50_m3s, q95_m3s, mam7_m3s, q710_m3s and bfi, each with its 95 % limits "
    "as in mean_lower and mean_upper"
)


MARKS = (
    "The field flow_type is natural or influenced, and influenced_by names the gauge that shows "
    "the influence. The field alike_nse is the skill at like gauges, and nearest_nse that of the "
    "nearest gauge scaled by area. The field extrapolated marks where the intervals cannot be "
    "trusted."
)


FLOODS = (
    "With peaks, or four years of daily flows or weather, it also has flood2_m3s, flood10_m3s and "
    "flood100_m3s, with their limits."
)


AS_USED = (
    "With works, these are the flows as used today. Beside them stand natural_mean_m3s and "
    "natural_q95_m3s with their limits, q95_change_percent, and the count works_above."
)


def influences(label: str, use: str) -> list[Parameter]:
    return [
        p.layer(
            "INFLUENCES",
            label,
            f"{use} Points with influence_id, kind (abstraction, discharge or reservoir) and "
            "flow_m3s, and perhaps hands_off_m3s, capacity_mcm, release_m3s, basin_km2, first_year "
            "and last_year. A name may end in another unit, as flow_ls or flow_mld do.",
            p.POINTS,
            optional=True,
        ),
        p.layer(
            "INFLUENCE_TABLE",
            "Rates of the works through time",
            "A table of influence_id, month or date, and flow_m3s.",
            p.TABLE,
            optional=True,
        ),
    ]


def influences_mistake(job: Job) -> str:
    if job.given("INFLUENCE_TABLE") and not job.given("INFLUENCES"):
        return f"{job.label('INFLUENCE_TABLE')} needs {job.label('INFLUENCES')}; give both."
    return ""


def validation() -> Parameter:
    return common.validation(
        "Each gauge is estimated without its own record. It also has flowing_coverage, and the "
        "gauge's role with its reason."
    )


def likeness() -> list[Parameter]:
    return [
        p.layer(
            "LAKES",
            "Lakes",
            "Such as HydroLAKES. A basin with lakes then leans on gauges that have them.",
            p.POLYGONS,
            optional=True,
        ),
        *p.advanced(
            p.rasters(
                "COVARIATE_RASTERS",
                "Covariate rasters",
                "Whatever else shapes the flows, such as glaciers or permeable rock.",
            )
        ),
    ]


def choice_of_gauges(of: str) -> list[Parameter]:
    return p.advanced(
        common.regulated(of),
        p.text(
            "EXCLUDE",
            "Gauges to leave out",
            "The ids of faulty gauges, with commas between them.",
        ),
        p.flag(
            "EXCLUDE_MISFITS",
            "Leave out gauges that fit no neighbour",
            "By default such a gauge is named in the log, and speaks for its own river alone. With "
            "this, it is not used at all.",
            False,
        ),
    )


def gauge_flows(of: str) -> list[Parameter]:
    flows = p.flows(
        "Flows",
        "Daily or monthly means. The records may have gaps, and need not overlap. Five readings or "
        "more at a site count as spot gaugings.",
    )
    return [p.added(p.station_id(of)), p.added(flows)]


def climate_change(text: str) -> Parameter:
    table = "A table of month, p_percent and t_celsius."
    return p.layer("CLIMATE_CHANGE", "Climate change", f"{table} {text}", p.TABLE, optional=True)


def weather() -> list[Parameter]:
    series = "NetCDF, GRIB or GeoTIFF, in one file or many. Units are converted."
    table = "By date and station_id, long or wide, in place of the rasters."
    left_open = "Only needed where a file leaves its unit open, and the run says so."
    return [
        p.rasters("DAILY_P", "Daily precipitation", f"With weather, gauges are optional. {series}"),
        p.rasters("DAILY_T", "Daily temperature", f"Means, or minima and maxima. {series}"),
        climate_change(
            "The model is fitted to the observed weather, and answers for the changed one."
        ),
        *p.advanced(
            p.rasters("DAILY_PET", "Daily PET", f"By default from the temperature. {series}"),
            p.layer(
                "WEATHER_STATIONS",
                "Weather stations",
                "Points, or polygons for means over areas, with station_id and perhaps "
                "elevation_m. A basin that has a polygon's id takes its weather as it is.",
                p.POINTS,
                p.POLYGONS,
                optional=True,
            ),
            p.layer("P_TABLE", "Precipitation table (mm)", table, p.TABLE, optional=True),
            p.layer("T_TABLE", "Temperature table (°C)", table, p.TABLE, optional=True),
            p.layer("PET_TABLE", "PET table (mm)", table, p.TABLE, optional=True),
            p.added(
                p.choice(
                    "P_UNIT",
                    "Unit of the precipitation",
                    left_open,
                    ["auto", "mm", "0.1 mm", "cm", "m", "in", "mm/h", "m/h", "kg/m2/s"],
                )
            ),
            p.added(
                p.choice(
                    "T_UNIT", "Unit of the temperature", left_open, ["auto", "C", "0.1 C", "F", "K"]
                )
            ),
            p.rasters(
                "RUNOFF",
                "Runoff of another model",
                f"Daily or monthly, in place of weather. {series}",
            ),
        ),
    ]


def has_weather(job: Job) -> bool:
    return any(map(job.given, ("DAILY_P", "P_TABLE", "RUNOFF")))


def gauges_mistake(job: Job, layer: str) -> str:
    """What is wrong with the choice of gauges and weather, if anything."""
    has_rain, has_warmth, has_pet = (
        job.given(f"DAILY_{x}") or job.given(f"{x}_TABLE") for x in ("P", "T", "PET")
    )
    has_peaks = layer == "GAUGES" and job.given("PEAKS")
    needed = (layer,) if has_peaks and has_weather(job) else (layer, "FLOWS")
    missing = [job.label(name) for name in needed if not job.given(name)]
    if job.given("RUNOFF") and job.given("CLIMATE_CHANGE"):
        return f"{job.label('CLIMATE_CHANGE')} cannot change another model's runoff; give weather."
    if not has_rain and (has_warmth or has_pet or job.given("CLIMATE_CHANGE")):
        return f"The weather needs {job.label('DAILY_P')} or {job.label('P_TABLE')}; give one."
    if has_rain and job.given("RUNOFF"):
        return f"Give either weather or {job.label('RUNOFF')}, and not both."
    if has_rain and not (has_warmth or has_pet):
        return f"Evaporation follows from the temperature; give {job.label('DAILY_T')}, or PET."
    if missing and (job.given(layer) or job.given("FLOWS") or has_peaks or not has_weather(job)):
        return f"Give {' and '.join(missing)}. With daily weather, you may give no gauges at all."
    return ""


def members() -> list[Parameter]:
    return [
        p.layer_output(
            "OUTPUT_MEMBERS",
            "Members of the flows",
            "Equally likely versions of each series, as station_id, member, date and flow_m3s, "
            "beside the estimate itself as central_m3s. With them, risks, storages and licences "
            "get 95 % limits. Save them to a file, as they are many.",
            p.TABLE,
            usual=False,
        ),
        *p.advanced(
            p.added(
                p.integer(
                    "MEMBERS",
                    "Number of members",
                    "Under 40 give rough limits.",
                    40,
                    least=2,
                    most=1000,
                )
            ),
            p.added(p.seed()),
        ),
    ]


def model_and_sites(of_sites: str, of_id: str) -> list[Parameter]:
    """The arguments are the help of the layer, and of its id field."""
    return [
        p.file("MODEL", "River model", "Saved by 'Flows on every river'.", MODEL_FILES),
        p.layer("SITES", "Sites", of_sites, p.POINTS),
        p.field("ID_FIELD", "Site id field", of_id, "SITES", optional=False, usual="station_id"),
    ]
