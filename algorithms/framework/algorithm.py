"""What every algorithm has in common."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from html import escape
from itertools import groupby
from typing import TYPE_CHECKING, Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)
from qgis.PyQt.QtGui import QIcon

from . import dependencies
from .about import icon, icon_path, manual_url, tr
from .lifetime import outlive_provider, stoppable
from .parameters import GAUGE_LAYERS, Parameter, advanced, report_units, troubled_gauges
from .wording import in_form_words

if TYPE_CHECKING:
    from .job import Job


@dataclass(frozen=True)
class Group:
    """A branch of the toolbox. Its id also names its icon, and `page` is its part of the manual."""

    id: str
    position: int
    """Its place in the order of a study; 0 stands alone."""
    title: str
    page: str


class Algorithm(QgsProcessingAlgorithm):
    """A subclass declares what it takes and gives, and does its work in `execute`."""

    key: ClassVar[str]
    """The algorithm's id, which never changes."""
    title: ClassVar[str]
    step: ClassVar[int] = 0
    """Its place in a chain, where each step reads what the last one wrote; 0 stands alone."""
    family: ClassVar[Group]
    summary: ClassVar[str]
    example: ClassVar[str]
    keywords: ClassVar[str]
    first_run: ClassVar[Mapping[str, str]] = {}
    """For a form that offers a choice of inputs: the names of those that go together, under what
    to say of them. The form shows them in this order, and every other input is advanced."""
    page: ClassVar[str] = ""
    """Its page of the manual, if not its family's."""
    knows_units: ClassVar[bool] = True
    """False if it works on values of any kind, which its report cannot convert."""
    numbers: ClassVar[Mapping[str, str]] = {}
    """The labels of the outputs that are numbers, by name."""
    texts: ClassVar[Mapping[str, str]] = {}
    """The labels of the outputs that are texts, by name."""

    def parameters(self) -> list[Parameter]:
        """The inputs, and the outputs that are layers or files."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        """Reads, computes, writes and reports. QGIS keeps the name `run` for itself."""
        raise NotImplementedError

    def mistake(self, job: Job) -> str:
        """A message about a mistake in the form that only this algorithm knows; empty if none."""
        return ""

    def implied_inputs(self, job: Job) -> dict[str, str]:
        """Values for the inputs that another input stands for."""
        return {}

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return _numbered(self.step, self.title)

    def group(self) -> str:
        return _numbered(self.family.position, self.family.title)

    def groupId(self) -> str:
        return self.family.id

    def tags(self) -> list[str]:
        return [keyword.strip() for keyword in tr(self.keywords).split(",")]

    def icon(self) -> QIcon:
        return icon(self.family.id)

    def svgIconPath(self) -> str:
        return icon_path(self.family.id)

    def shortDescription(self) -> str:
        return tr(self.summary).split(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        summary, example = (escape(tr(text), quote=False) for text in (self.summary, self.example))
        # QGIS paints <b> nearly black, which a dark theme hides; <strong> keeps the text's colour.
        lines = [summary, *self._what_to_give(), f"<strong>{tr('Example')}.</strong> {example}"]
        for heading, parameters in groupby(self.parameterDefinitions(), _heading):
            lines.append(f"<h3>{tr(heading)}</h3>")
            for parameter in parameters:
                label = escape(parameter.description(), quote=False)
                lines.append(f"<strong>{label}.</strong> {escape(parameter.help(), quote=False)}")
        return "\n".join(lines)

    def _what_to_give(self) -> Iterator[str]:
        for advice, names in self.first_run.items():
            labels = (self.parameterDefinition(name).description() for name in names.split())
            yield f"<strong>{tr(advice)}:</strong> {escape(', '.join(labels), quote=False)}."

    def helpUrl(self) -> str:
        return manual_url(self.page or self.family.page)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        outlive_provider(self)
        parameters = self.parameters()
        if self.knows_units and any(own.name() == "REPORT" for own in parameters):
            parameters += advanced(report_units())
        if _needs_troubled_gauges(parameters):
            parameters.append(troubled_gauges())
        for parameter in _arranged(parameters, " ".join(self.first_run.values()).split()):
            is_report = parameter.name() == "REPORT"
            self.addParameter(parameter, createOutput=not is_report)
            if is_report:  # The Results Viewer lists a report by the name of its output.
                self.addOutput(QgsProcessingOutputHtml("REPORT", tr(self.title)))
        for name, label in self.numbers.items():
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))
        for name, label in self.texts.items():
            self.addOutput(QgsProcessingOutputString(name, tr(label)))

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Catches mistakes early."""
        with _leaving_no_index(parameters):
            accepted, message = super().checkParameterValues(parameters, context)
        if not accepted or dependencies.missing(["numpy", "scipy", "pandas"]):
            return accepted, message
        from ...core import BasinwiseError
        from .job import Job
        from .mistakes import first_mistake

        try:
            with _leaving_no_index(parameters):
                message = first_mistake(Job(self, parameters, context, QgsProcessingFeedback()))
        except BasinwiseError as error:
            message = in_form_words(self, str(error))
        return not message, message

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        """The one place where errors become messages."""
        try:
            from ...core import BasinwiseError
            from .job import Job
            from .mistakes import first_mistake
            from .troubled import write_troubled

            try:
                with ExitStack() as running:
                    running.enter_context(_leaving_no_index(parameters))
                    watcher = running.enter_context(stoppable(feedback))
                    job = running.enter_context(Job(self, parameters, context, watcher))
                    if mistake := first_mistake(job):  # Models skip the check before the run.
                        raise BasinwiseError(mistake)
                    self.execute(job)
                    write_troubled(job)
                    return job.finish()
            except BasinwiseError as error:
                message = in_form_words(self, str(error))
        except ModuleNotFoundError as error:
            module = (error.name or "").partition(".")[0]
            if module not in dependencies.NEEDED + dependencies.OPTIONAL:
                raise
            message = dependencies.how_to_install([module])
        except MemoryError:
            message = tr(
                "There is not enough memory; use larger cells, a smaller area or less data."
            )
        except OSError as error:
            message = tr(
                "A file could not be read or written ({cause}); check that the disk has room, "
                "that you may write there and that no other program has the file open."
            ).format(cause=error)
        raise QgsProcessingException(message)


def _numbered(position: int, title: str) -> str:
    """QGIS sorts the toolbox alphabetically, so only a number keeps the order of the work."""
    return f"{position}. {tr(title)}" if position else tr(title)


def _arranged(parameters: list[Parameter], shown: list[str]) -> list[Parameter]:
    """The parameters in the form's order. If some are named as `shown`, the rest are advanced."""
    by_name = {parameter.name(): parameter for parameter in parameters}
    first = [by_name.pop(name) for name in shown]
    if first:
        advanced(*(other for other in by_name.values() if not other.isDestination()))
    for parameter in first:
        parameter.setFlags(parameter.flags() & ~Parameter.Flag.FlagAdvanced)
    return first + sorted(by_name.values(), key=_place_in_form)


def _place_in_form(parameter: Parameter) -> tuple[bool, bool, bool]:
    """Required inputs, optional ones, advanced ones, and then the outputs."""
    if parameter.isDestination():
        return True, False, False
    optional = (
        parameter.flags() & Parameter.Flag.FlagOptional or parameter.defaultValue() is not None
    )
    return False, bool(parameter.flags() & Parameter.Flag.FlagAdvanced), bool(optional)


def _needs_troubled_gauges(parameters: list[Parameter]) -> bool:
    """Whether a layer of gauges is read, and no other output lists those left out."""
    reads_gauges = any(own.name() in GAUGE_LAYERS and not own.isDestination() for own in parameters)
    return reads_gauges and all(own.name() != "REJECTED" for own in parameters)


def _heading(parameter: Parameter) -> str:
    if parameter.isDestination():
        return "Outputs"
    return "Advanced" if parameter.flags() & Parameter.Flag.FlagAdvanced else "Inputs"


@contextmanager
def _leaving_no_index(parameters: Mapping[str, Any]) -> Iterator[None]:
    """Removes the index that GDAL writes beside a GML or gzip file when QGIS opens it."""
    names = [value.partition("|")[0] for value in parameters.values() if isinstance(value, str)]
    files = [name for name in names if os.path.isfile(name)]
    indexes = [f"{os.path.splitext(file)[0]}.gfs" for file in files]
    indexes += [f"{file}.properties" for file in files]
    absent = [index for index in indexes if not os.path.exists(index)]
    try:
        yield
    finally:
        for index in absent:
            with suppress(OSError):
                os.remove(index)
