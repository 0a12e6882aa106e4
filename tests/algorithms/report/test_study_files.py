"""A study's four files on a full disk, over earlier ones, and from the command line."""

import os
import zipfile

import full_disk
import pytest
from basinwise.algorithms.report.page import Page
from basinwise.algorithms.study import document
from embedded import Refused
from required import required

FILES = {"REPORT": "s.html", "PDF": "s.pdf", "DOCUMENT": "s.odt", "WORKBOOK": "s.xlsx"}


@pytest.fixture
def write(qgis, sample, here, monkeypatch):
    """Runs a study whose page takes no time to make."""
    monkeypatch.setattr(document, "study_page", lambda *_: Page("Study", ["Words. " * 999]))
    given = {**required("sitestudy", sample), "REPORT": None}
    return lambda **outputs: qgis.run("sitestudy", **{**given, **outputs})


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on the size of files.")
@pytest.mark.parametrize("output", FILES)
def test_a_full_disk_spares_the_earlier_study(write, here, output):
    path = here / FILES[output]
    write(**{output: path})
    before = path.read_bytes()
    for room in (len(before) // 2, len(before) - 40):
        with pytest.raises(Refused, match="disk has room"), full_disk.size_limit(here, room):
            write(**{output: path})
        assert {file: file.read_bytes() for file in here.iterdir()} == {path: before}


def test_a_workbook_is_replaced_until_somebody_has_saved_it(write, here):
    write(WORKBOOK="s.xlsx")
    write(WORKBOOK="s.xlsx")
    with zipfile.ZipFile("s.xlsx") as ours, zipfile.ZipFile("saved.xlsx", "w") as saved:
        for name in ours.namelist():
            saved.writestr(name, ours.read(name))
    with pytest.raises(Refused, match="losing its other sheets"):
        write(WORKBOOK="saved.xlsx")


@pytest.mark.thorough
def test_the_command_line_writes_all_four(cli, sample, here):
    cli.run("sitestudy", **{**required("sitestudy", sample), **FILES})
    assert (here / "s.pdf").read_bytes().count(b"/Subtype /Image") > 4
    assert all((here / name).stat().st_size > 10_000 for name in FILES.values())
