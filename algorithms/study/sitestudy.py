"""basinwise:sitestudy"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingContext

from ..framework import common
from ..framework import parameters as p
from ..framework.algorithm import Algorithm
from ..rivers import GROUP
from ..rivers import parameters as of_rivers
from ..supply import parameters as of_supply
from ..supply import storageyield

if TYPE_CHECKING:
    from ..framework.job import Job

_PAPERS = ("REPORT", "PDF", "DOCUMENT", "WORKBOOK")
_OF_AN_INTAKE = ("MAX_TAKE", "MIN_TAKE", "HEAD", "GROSS_HEAD", "EFFICIENCY")
_OF_A_DAM = ("SURFACE_KM2", "DEAD_STORAGE", "EVAPORATION")


class SiteStudy(Algorithm):
    key = "sitestudy"
    title = "Study of a site"
    step = 3
    family = GROUP
    page = "site-study"
    summary = (
        "Writes a study to sign and hand over, from a saved river model. It has a site's flows and "
        "floods, a licence, a turbine or a reservoir, scenarios of climate, and the evidence."
    )
    example = "Give the model, an intake and its gross head, and save a PDF and a workbook."
    keywords = (
        "site study, report, PDF, ODT, workbook, feasibility, hydropower, licence, reservoir, "
        "scenario"
    )
    first_run = {
        "Always": "MODEL SITES ID_FIELD",
        "For the title block": "PROJECT AUTHOR",
        "For a licence or a turbine": "HANDS_OFF MAX_TAKE GROSS_HEAD TURBINE",
        "Or for a reservoir": "YIELD",
        "For a changed climate": "CLIMATE_CHANGE FLOOD_ALLOWANCE",
    }

    def parameters(self) -> list[p.Parameter]:
        return [
            *of_rivers.model_and_sites(
                "Points on or near the rivers. Each has a part.", "Names each site."
            ),
            p.text("PROJECT", "Project", "Stands in the title block."),
            p.text("AUTHOR", "Author", "Stands in the title block."),
            *of_supply.licence(),
            p.number(
                "YIELD",
                "Demand on a reservoir",
                "A steady supply, for which the study sizes a reservoir. The hands-off flow passes "
                "the dam first.",
                unit="m³/s",
                least=0,
            ),
            storageyield.reliability(),
            *storageyield.reservoir(),
            of_supply.by_month()[0],
            of_rivers.climate_change("Each scenario stands beside today, with no new fit."),
            p.number(
                "FLOOD_ALLOWANCE",
                "Allowance for climate on floods",
                "The floods are also given with this much added.",
                unit="%",
                least=0,
            ),
            *of_rivers.influences("Proposed works", "They are tried on top of the model's own."),
            common.stated_area("SITES"),
            common.snap(),
            p.flag(
                "BASE_MAP",
                "Draw the project's base layers",
                "The visible tiles, scanned maps and aerial photographs go beneath the map.",
                True,
            ),
            p.choice("PAPER", "Paper", "For the PDF and the document.", ["A4", "Letter"]),
            p.date_order(),
            *p.text_options(),
            p.report(),
            *(
                p.file_output(name, label, help, kinds, optional=True)
                for name, label, help, kinds in (
                    ("PDF", "PDF", "The study, to print and sign.", "PDF files (*.pdf)"),
                    ("DOCUMENT", "Document", "The study, to edit.", "OpenDocument text (*.odt)"),
                    ("WORKBOOK", "Workbook", "Every table and the series.", "Workbooks (*.xlsx)"),
                )
            ),
        ]

    def mistake(self, job: Job) -> str:
        if not job.wants(*_PAPERS):
            return f"Nothing would be written; give one of {', '.join(map(job.label, _PAPERS))}."
        both = [*filter(job.given, _OF_AN_INTAKE), *["SHARE"] * (job.number("SHARE") < 1)]
        both += ["TURBINE"] * (job.choice("TURBINE") != "none")
        if job.given("YIELD") and both:
            return (
                f"{job.label('YIELD')} and {job.label(both[0])} would take the same water twice; "
                "make a study for each."
            )
        if not job.given("YIELD") and (dam := list(filter(job.given, _OF_A_DAM))):
            return f"{job.label(dam[0])} is for a reservoir; give {job.label('YIELD')} too."
        return storageyield.evaporation_mistake(job) or of_rivers.influences_mistake(job)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any
    ) -> bool:
        """Runs on the main thread."""
        from ..framework import dependencies

        if not dependencies.missing(["numpy", "scipy"]):  # Else the run says what to install.
            from .base_layers import BaseLayers

            is_wanted = self.parameterAsBoolean(parameters, "BASE_MAP", context)
            self._base = BaseLayers(context.project() if is_wanted else None)
        return True

    def execute(self, job: Job) -> None:
        from ..framework.results import write_papers
        from .cases import read_studies
        from .document import study_page

        studies = read_studies(job)
        page = study_page(job, studies, self._base, job.step("Drawing", 80))
        job.step("Writing", 100)
        today, unused = studies[0].cases[0], ["BASE_MAP", "PAPER", "REPORT_UNITS"]
        unused += ["RELIABILITY"] * (not today.reservoir) + ["SHARE"] * (not today.licence)
        unused += ["TURBINE"] * (not (today.licence and today.licence.plant))
        if job.given("HANDS_OFF") or not (today.licence or today.reservoir):
            unused.append("HANDS_OFF_EXCEEDANCE")
        unused += [name for name in ("DATE_ORDER", "DECIMAL") if job.choice(name) == "auto"]
        write_papers(job, page, paper=job.choice("PAPER"), unused=unused)
