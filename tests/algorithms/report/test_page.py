"""What every report shares: its title, contents, numbers, verdict, names and maps."""

import re
import warnings

import numpy as np
import pytest
from basinwise.algorithms.io.log import Log
from basinwise.algorithms.report import plots
from basinwise.algorithms.report.lettering import left_to_right
from basinwise.algorithms.report.page import Page, measured, ranged, shown, trust
from basinwise.algorithms.report.units import AREA, shown_in
from qgis.core import QgsProcessingFeedback


@pytest.fixture
def log(qgis):
    return Log(QgsProcessingFeedback())


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1.5e-7, "0.00000015"),
        (-3e-16, "0"),
        (0.5, "0.5"),
        (123.456, "123"),
        (999.7, "1,000"),
        (12_345.6, "12,300"),
        (2.5e10, "25,000,000,000"),
        (np.int64(12_345), "12,345"),
        (np.nan, "–"),
    ],
)
def test_numbers_are_rounded_and_have_no_exponent(value, text):
    assert shown(value) == text


def test_wide_limits_cost_a_digit():
    assert ranged(55.34, 31.21, 98.17) == "55 (31 to 98)"
    assert ranged(55.34, 51.21, 58.17) == "55.3 (51.2 to 58.2)"
    with shown_in("us"):
        assert measured(AREA, 259.0) == "100 mi²"


def test_settings_are_in_words_and_a_users_text_is_kept(log):
    settings = [("Method", "METHOD", "reml"), ("Tolerance", "T", "1.5e-07"), ("Field", "F", "wls")]
    cells = re.findall("<td>([^<]*)</td></tr>", Page("", []).html(log, settings, ""))
    assert cells == ["restricted maximum likelihood", "0.00000015", "wls"]


@pytest.mark.parametrize("coverage", [0.95, 1.0])
def test_a_verdict_defers_only_to_a_doubt_of_the_intervals(log, coverage):
    page = Page("", [trust(coverage, 500)])
    page.section("Floods", trust(coverage, 500))
    log.warn("A file is skipped.")
    assert page.html(log, [], "").count("plan with the lower and upper limits") == 2
    log.doubt("The intervals cannot be trusted for 3 of 4 basins.")
    text = page.html(log, [], "")
    assert text.count("but read the warnings") == 2
    assert "believed" not in text


def test_only_a_long_page_has_contents():
    page = Page("", [])
    page.section("<b>")
    assert "<nav>" not in page.brief_html("")
    for title in "ABCDE":
        page.section(title)
    text = page.brief_html("")
    links = re.findall('<a href="#(.*?)">(.*?)</a>', text)
    assert links == re.findall('<h2 id="(.*?)">(.*?)</h2>', text)
    assert [title for _, title in links] == ["&lt;b&gt;", *"ABCDE"]


def test_a_table_repeats_its_header_and_breaks_only_long_words():
    page = Page("", [])
    page.table(["Name", "Flow"], [("x" * 80, 1.0), ("Two words", 2.0)])
    text = page.brief_html("")
    assert re.search("<thead><tr><th>Name.*</tr></thead>", text)
    assert re.findall('<td class="long">(.*?)<', text) == ["x" * 80]


def test_each_report_has_its_own_title_in_the_results_viewer(qgis):
    outputs = [own.outputDefinition("REPORT") for own in qgis.algorithms()]
    reports = [output for output in outputs if output]
    assert {output.type() for output in reports} == {"outputHtml"}
    assert len({output.description() for output in reports}) == len(reports) > 20


def test_arabic_is_joined_and_turned_round_but_its_numbers_are_not():
    # Dal stands alone, then jeem begins, lam continues and teh marbuta ends.
    assert left_to_right("دجلة 12: NSE 0.8") == "12 \ufe94\ufee0\ufe9f\ufea9: NSE 0.8"
    assert left_to_right("سلا (دجلة)") == "(\ufe94\ufee0\ufe9f\ufea9) \ufefc\ufeb3"
    assert left_to_right("Rhône (2)") == "Rhône (2)"


def test_a_name_gets_a_font_that_has_its_letters():
    figure, (plot,) = plots.panels(1)
    plots.label(plot, title="の")  # Of the fonts that come with matplotlib, only STIX has it.
    page = Page("", [])
    page.figure(figure, "")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        page.brief_html("")
    assert plot.title.get_fontfamily() != ["sans-serif"]


def test_a_map_is_in_miles_and_names_do_not_overlap():
    points = 1609.344 * np.array([[0.0, 0.0], [0.1, 0.0], [50.0, 50.0]])
    _, (plot,) = plots.panels(1)
    with shown_in("us"):
        dots = plots.point_map(plot, points, np.arange(3.0), "", "water")
        plots.add_names(plot, points, ["First", "Hidden", "Far"])
    assert (plot.get_xlabel(), *dots.get_offsets()[2]) == pytest.approx(("mi", 50, 50))
    assert [text.get_text() for text in plot.texts] == ["First", "Far"]
