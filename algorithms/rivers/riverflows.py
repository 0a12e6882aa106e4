"""basinwise:riverflows"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from . import GROUP, MODEL_FILES, parameters

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..framework.job import Job
    from ..io.rasters.river_models import PlacedModel


class RiverFlows(Algorithm):
    key = "riverflows"
    title = "Flows on every river"
    step = 1
    family = GROUP
    page = "river-network"
    summary = (
        "Draws the river network, and estimates the flow statistics of every reach with 95 % "
        "intervals. It can save a model that answers for any place that you click."
    )
    example = (
        "Give a DEM or HydroSHEDS directions, the gauges and their flows. Save the model, and "
        "open it with 'Click a river'. Dams and abstractions go under Advanced Parameters."
    )
    keywords = (
        "river network, reaches, streamstats, low flow, Q95, ungauged, hydrosheds, D8, "
        "rainfall-runoff model, climate change, weather, dam, abstraction, naturalise"
    )
    numbers = common.SKILL
    first_run = {
        "Enough by itself": "STUDY",
        "Else give the terrain, one of": "DEM FLOW_DIRECTION",
        "Then gauges, weather or both. Gauges": "GAUGES ID_FIELD FLOWS FLOW_UNIT",
        "Weather as grids": "DAILY_P DAILY_T",
        "Or weather at stations": "WEATHER_STATIONS P_TABLE T_TABLE",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            p.folder(
                "STUDY",
                "Study folder",
                "From 'Download data for a study'. It fills each input that you leave empty. Your "
                "own DEM replaces its terrain, and your own weather stations its weather.",
            ),
            *common.terrain(),
            p.layer(
                "GAUGES",
                "Gauges",
                "On or near their rivers. With weather there may be none.",
                p.POINTS,
                optional=True,
            ),
            *parameters.gauge_flows("GAUGES"),
            common.peaks(
                "They make the floods surer. In a year without a peak, the highest daily mean is "
                "raised to one."
            ),
            common.stated_area("GAUGES"),
            p.number(
                "STREAM_AREA",
                "Area at which a river starts",
                "By default a size that gives some thousands of reaches.",
                unit="km²",
                least=0,
            ),
            *common.climate_rasters(),
            *parameters.weather(),
            *parameters.influences(
                "Dams, abstractions and discharges",
                "The gauges are naturalised, and the natural flows then pass through these works.",
            ),
            *parameters.likeness(),
            *p.advanced(common.snap(), p.scheduler()),
            *parameters.choice_of_gauges("GAUGES"),
            *common.years(),
            *p.flow_options(),
            p.layer_output(
                "OUTPUT",
                "Rivers",
                "A line for each reach, with reach_id, next_id, area_km2, and at its lower end "
                f"{parameters.ESTIMATED}. The field mean_error is half the mean's interval as a "
                f"share of the mean. {parameters.MARKS} {parameters.FLOODS} "
                f"{parameters.AS_USED}",
                p.LINES,
                optional=False,
            ),
            p.file_output(
                "MODEL",
                "River model",
                "One file that answers for any place on these rivers. It holds the gauges' flows, "
                "the heights and any weather.",
                MODEL_FILES,
                optional=True,
            ),
            parameters.validation(),
            p.report(),
        ]

    def implied_inputs(self, job: Job) -> dict[str, str]:
        from .study import study_inputs

        return study_inputs(job)

    def mistake(self, job: Job) -> str:
        return (
            common.terrain_mistake(job)
            or parameters.gauges_mistake(job, "GAUGES")
            or parameters.influences_mistake(job)
        )

    def execute(self, job: Job) -> None:
        from ..framework.flows import write_skill
        from ..framework.results import write_report
        from ..framework.workers import cluster_for, threads
        from .columns import role_columns
        from .network import fit_to_network
        from .results import write_rivers

        cluster, local = cluster_for(job), threads(job)
        placed, runoff = fit_to_network(job)
        regional = placed.rivers.regional
        write_skill(job, placed.model.stations, regional.skill, role_columns(regional))
        progress = job.step("Estimating every reach", 95)
        with _saving_meanwhile(job, placed, local):
            write_rivers(job, placed, cluster or local, progress)
        if job.wants("REPORT"):
            from .report import network_report

            job.step("Writing the report", 100)
            write_report(job, network_report(placed, runoff))


@contextmanager
def _saving_meanwhile(job: Job, placed: PlacedModel, threads: Executor | None) -> Iterator[None]:
    """Saves any MODEL, on another thread if there is one."""
    if not job.wants("MODEL"):
        yield
        return
    with job.outputs.stage("MODEL").open("wb") as file:
        if threads is None:
            yield
            placed.write(file, job.provenance())
            return
        saved = threads.submit(placed.write, file, job.provenance())
        try:
            yield
        finally:
            saved.exception()  # Waits, so that the file is not closed under it.
        saved.result()
