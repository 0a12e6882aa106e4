"""The scores of `evaluatedownscaling`, overall and from place to place."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.downscaling.diagnostics import local_skill
from ...core.scores.skill import MEAN_BENCHMARK, Skill, skill_of, skill_score
from ...core.support.arrays import Array
from ...core.support.progress import Progress, part
from ..io.crs import Frame
from .zones import CellZones

DOWNSCALED = "Downscaled"
BENCHMARK = "Benchmark"


@dataclass(frozen=True, eq=False)
class MapComparison:
    """Values by [step, cell] on the reference's cells.

    `candidates` holds the DOWNSCALED values and any BENCHMARK. The reference is NaN wherever a
    candidate is, so that all candidates are scored on the same values.
    """

    cells: CellZones
    frame: Frame
    reference: Array
    candidates: dict[str, Array]


def overall_skills(comparison: MapComparison) -> dict[str, Skill]:
    """Each candidate's skill over all cells and steps."""
    return {
        title: skill_of(values, comparison.reference)
        for title, values in comparison.candidates.items()
    }


def named_scores(skills: dict[str, Skill]) -> dict[str, Array]:
    """The scores of the downscaled values, by the names of the algorithm's results."""
    downscaled, benchmark = skills[DOWNSCALED], skills.get(BENCHMARK)
    return {
        "KGE_NP": downscaled.kge_np,
        "KGE": downscaled.kge,
        "KGE_SS": skill_score(downscaled.kge, benchmark.kge if benchmark else MEAN_BENCHMARK),
        "KGE_NP_SS": skill_score(
            downscaled.kge_np, benchmark.kge_np if benchmark else MEAN_BENCHMARK
        ),
        "NRMSE": downscaled.nrmse,
        "RMSE": downscaled.rmse,
    }


def overall_scores(skills: dict[str, Skill]) -> dict[str, float]:
    return {name: float(score) for name, score in named_scores(skills).items()}


def score_maps(comparison: MapComparison, progress: Progress) -> dict[str, Array]:
    """The scores over each 3 × 3 window, by the names of the bands of LOCAL."""
    cells, count = comparison.cells, len(comparison.candidates)
    skills = {}
    for done, (title, values) in enumerate(comparison.candidates.items()):
        candidate_progress = part(progress, done / count, (done + 1) / count)
        skills[title] = local_skill(
            values, comparison.reference, cells.numbers, cells.raster.shape, candidate_progress
        )
    scores = {**named_scores(skills), "BIAS_RATIO": skills[DOWNSCALED].beta}
    del scores["RMSE"]
    return {name: cells.laid_out(values) for name, values in scores.items()}
