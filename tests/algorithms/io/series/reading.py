"""The reader on a file, with the settings that an algorithm offers."""

from dataclasses import fields

from basinwise.algorithms.io.log import Log
from basinwise.algorithms.io.series.reader import read_series
from basinwise.algorithms.io.settings import Setting, TableOptions
from basinwise.algorithms.io.sources import Source
from qgis.core import QgsProcessingFeedback


def read(path, quantity, **chosen):
    """The series and its log."""
    names = [field.name for field in fields(TableOptions)]
    options = TableOptions(**{x: Setting(chosen.get(x, ""), x.upper(), x.upper()) for x in names})
    log = Log(QgsProcessingFeedback())
    return read_series(Source(path.name, path=path), quantity, options, log), log
