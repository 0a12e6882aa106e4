"""The steps of `evaluatedownscaling`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import InputError
from ...core.downscaling import MEAN_BENCHMARK, Skill, local_skill, skill_of, skill_score
from ...core.support import Array
from ..framework.inputs import read_raster
from ..framework.job import Job
from ..framework.results import open_like
from .overlay import Cells, cells_near, overlay, read_targets
from .transfer import check_steps, check_values


class Evaluation:
    """`series` holds the input and any benchmark by [step, cell], where all have a value."""

    def __init__(self, job: Job) -> None:
        self._job = job
        job.step("Reading", 30)
        cells, self.frame = read_targets(job, "REFERENCE")
        if not isinstance(cells, Cells):
            raise InputError(f"{job.label('REFERENCE')} must be a raster; choose one.")
        self.cells, every = cells, slice(len(cells.labels))
        check_values(8 * len(cells.labels), cells)
        self.reference, self.series = cells.values(every), {}
        for name in filter(job.given, ("INPUT", "BENCHMARK")):
            other = cells_near(read_raster(job, name), cells)
            check_steps(other, cells)
            self.series[name] = overlay(other, cells, lambda _: job.log.check()).by_area(
                other.values(every)
            )
            self.reference[np.isnan(self.series[name])] = np.nan
            if np.isnan(self.reference).all():
                raise InputError(
                    f"'{other.name}' and '{cells.name}' have no value in common; check their steps "
                    "and CRS."
                )
        if "BENCHMARK" not in self.series:
            job.log.note(
                "Without a benchmark, skill is over the reference's mean, whose KGE is −0.41."
            )
        job.step("Scoring", 40)
        self.overall = {
            name: skill_of(values, self.reference) for name, values in self.series.items()
        }

    @staticmethod
    def scores(skills: dict[str, Skill]) -> dict[str, Any]:
        own, rival = skills["INPUT"], skills.get("BENCHMARK")
        return {
            "KGE_NP": own.kge_np,
            "KGE": own.kge,
            "KGE_SS": skill_score(own.kge, rival.kge if rival else MEAN_BENCHMARK),
            "KGE_NP_SS": skill_score(own.kge_np, rival.kge_np if rival else MEAN_BENCHMARK),
            "NRMSE": own.nrmse,
            "RMSE": own.rmse,
        }

    def write_local(self, output: str) -> dict[str, Array]:
        job, cells, skills = self._job, self.cells, {}
        for (name, values), until in zip(self.series.items(), (65, 90)):
            step = job.step("Scoring each window", until)
            skills[name] = local_skill(
                values, self.reference, cells.numbers, cells.raster.shape, step
            )
        scores = {**self.scores(skills), "BIAS_RATIO": skills["INPUT"].beta}
        del scores["RMSE"]
        maps = {name: cells.laid_out(values) for name, values in scores.items()}
        if job.wants(output):
            writer = open_like(job, output, cells.raster, list(maps), "", "water")
            for index, values in enumerate(maps.values()):
                writer.write(index, values)
            writer.close()
        return maps
