"""One description of a document, as HTML, PDF, ODT and a workbook."""

import shutil
import subprocess
import zipfile
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest
from basinwise.algorithms.io.log import Log
from basinwise.algorithms.report import plots
from basinwise.algorithms.report.odt import as_odt
from basinwise.algorithms.report.page import Page, Printed, measured, percent, ranged, trust
from basinwise.algorithms.report.paper import PAPERS
from basinwise.algorithms.report.pdf import as_pdf
from basinwise.algorithms.report.units import FLOW, shown_in
from basinwise.algorithms.report.web import as_html
from basinwise.algorithms.report.workbook import as_workbook
from osgeo import gdal
from qgis.core import QgsProcessingFeedback

TEXT = '=1+1 <b>Rhône</b> &amp; "Söhne"'
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Needs pdftotext.")


@pytest.fixture
def log(qgis):
    return Log(QgsProcessingFeedback())


def page_of(text):
    """A page with this text in nine places."""
    page = Page(text, [text])
    page.title_block([("Project", text), ("Author", "")])
    page.headline([("Site", text)])
    page.warn(text)
    page.section(text, text)
    page.table([text, "Flow"], [(text, 1.0)], "Flows")
    return page


def pdf_pages(document, here, paper="A4"):
    with ThreadPoolExecutor(1) as worker:  # As Processing runs it.
        written = worker.submit(as_pdf, document, PAPERS[paper], lambda: None).result()
    (here / "a.pdf").write_bytes(written)
    text = subprocess.check_output(["pdftotext", "-layout", here / "a.pdf", "-"], encoding="utf-8")
    pages = text.split("\f")[:-1]
    return [[" ".join(line.split()) for line in own.splitlines() if line.strip()] for own in pages]


def sheets(document, here):
    """Each sheet's field names and rows, as GDAL reads them."""
    (here / "a.xlsx").write_bytes(as_workbook(document))
    gdal.SetConfigOption("OGR_XLSX_HEADERS", "FORCE")
    try:
        book = gdal.OpenEx(str(here / "a.xlsx"))
        layers = map(book.GetLayer, range(book.GetLayerCount()))
        return {layer.GetName(): [row.items() for row in layer] for layer in layers}
    finally:
        gdal.SetConfigOption("OGR_XLSX_HEADERS", None)


def test_text_stays_text_in_html_odt_and_workbook(log, here):
    document = page_of(TEXT + "\x07").for_print(log, [], "")
    assert "<b>Rh" not in as_html(document)
    assert "Author" not in as_html(document)
    (here / "a.odt").write_bytes(as_odt(document, PAPERS["A4"]))
    with zipfile.ZipFile(here / "a.odt") as odt:
        assert (odt.namelist()[0], odt.infolist()[0].compress_type) == ("mimetype", 0)
        ElementTree.fromstring(odt.read("styles.xml"))
        assert "".join(ElementTree.fromstring(odt.read("content.xml")).itertext()).count(TEXT) == 9
    assert sheets(document, here)["Flows"] == [{TEXT + " ": TEXT + " ", "Flow": 1}]
    with zipfile.ZipFile(here / "a.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())


@needs_poppler
def test_text_stays_text_in_a_pdf(log, here):
    (first,) = pdf_pages(page_of(TEXT).for_print(log, [], ""), here)
    assert " ".join(first[:-1]).count(TEXT) == 9


@needs_poppler
@pytest.mark.parametrize("paper", PAPERS)
def test_pages_break_in_the_right_places(log, here, paper):
    page = Page("Title", [])
    for n, count in enumerate([3, 19, 70, 12, 22, 20, 5, 41, 17, 26, 9, 33]):
        page.section(f"Heading {n}", "Words. " * 40 * (n % 3))
        page.table(["Name", "Flow"], [(f"t{n}", row) for row in range(count)])
    page.section("Long", "word " * 3000)
    page.table(["Name", "Records"], [("All", "record " * 2000)])
    pages = pdf_pages(page.for_print(log, [], ""), here, paper)
    rows = [[line.split()[0] for line in lines if line[0] == "t"] for lines in pages]
    assert sum(map(len, rows)) == 277
    for number, (lines, own) in enumerate(zip(pages, rows), 1):
        assert lines[-1].endswith(f"Page {number} of {len(pages)}")
        assert number == len(pages) or not lines[-2].startswith(("Heading", "Name"))
        assert lines.count("Name Flow") == len(set(own))
        assert all(own.count(name) >= 3 for name in own)
    assert all(sum(f"t{n}" in own for own in rows) == 1 for n in (0, 1, 3, 5, 6, 8, 10))
    words = " ".join(line for lines in pages for line in lines).split()
    assert (words.count("word"), words.count("record")) == (3000, 2000)


@needs_poppler
def test_a_figure_stays_with_its_heading_and_caption(log, here):
    page = Page("Title", [])
    for n, height in enumerate([6, 30]):
        page.section(f"Heading {n}")
        page.figure(plots.panels(1, height=height)[0], f"Caption {n}")
    pages = pdf_pages(page.for_print(log, [], ""), here)
    parts = [[x for x in lines if x.startswith(("Heading", "Caption"))] for lines in pages]
    assert parts == [[f"Heading {n}", f"Caption {n}"] for n in "01"]


def test_a_workbook_has_whole_numbers_with_their_units(log, here):
    page = Page("", [])
    page.section("Flows: a/b")
    with shown_in("us"):
        page.table(["", "Value"], [("Mean", measured(FLOW, 1, 0.5, 2)), ("Dry", percent(0.031))])
    page.table(["Q (m³/s)", "Time"], [(ranged(1.23456, 1.1, 2.5), percent(0.5))])
    page.table(["Interval"], [[Printed("1 to 2", (1.04, 2.04))]], "Limits")
    days = np.array(["2000-02-28", "2000-02-29"], "M8[D]")
    page.series("Daily", ["Date", "Flow (m³/s)"], [days, np.array([0.123456789, np.nan])])
    document = page.for_print(log, [("Use weather", "WEATHER", "True")], "")
    found = sheets(document, here)
    assert list(found) == ["About", "Flows a b", "Flows a b 2", "Limits", "Settings", "Daily"]
    assert [list(row.values())[1:] for row in found["Flows a b"]] == [
        pytest.approx([35.314667, 17.657333, 70.629333, "cfs"]),
        pytest.approx([3.1, None, None, "%"]),
    ]
    limits = {"Q (m³/s), lower limit": 1.1, "Q (m³/s), upper limit": 2.5}
    assert found["Flows a b 2"] == [{"Q (m³/s)": 1.23456, **limits, "Time (%)": 50}]
    assert found["Limits"] == [{"Interval, lower limit": 1.04, "Interval, upper limit": 2.04}]
    assert found["Settings"] == [{"Setting": "Use weather", "Value": "yes"}]
    assert [tuple(row.values()) for row in found["Daily"]] == [
        ("2000/02/28", 0.123456789),
        ("2000/02/29", None),
    ]
    assert "Daily" not in as_html(document)


def test_paper_names_a_setting_only_by_its_label(log):
    log.note("'Area (km²)' (AREA_FIELD) is empty (NULL).")
    assert Page("", []).for_print(log, [], "").parts[1].text == "'Area (km²)' is empty (NULL)."


def test_a_doubt_reaches_every_format(log):
    page = page_of(trust(0.95, 500))
    log.doubt("The basin is unlike any gauge's.")
    assert "believed" not in repr(page.for_print(log, [], ""))
