"""Reports in US units."""

import html
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from required import QUICK, required

METRIC = re.compile(r"m³|km|\bmm\b|\bmcm\b|\(m\)|\d m\b")
UNPOLISHED = re.compile(r"\w\(s\)|\breml\b|\de[-+]\d\d|\bnan\b")
WITH_UNITS = {
    "abstraction": {"HEAD": 20, "MAX_TAKE": 2},
    "coupledrunoff": {},
    "fillflows": {},
    "fitstreamflow": {},
    "floodfrequency": {},
    "flowstatistics": {"FLOWS": "old_flows.csv"},
    "riverflows": {},
    "runofftrend": {},
    "shortagerisk": {},
    "sitestudy": {},
    "storageyield": {"FLOWS": "old_flows.csv"},
    "ungaugedfloods": {},
    "ungaugedflows": {},
    "wateryield": {},
    "yieldstability": {},
}


@pytest.fixture
def figures(monkeypatch):
    """The figures of a report, which are kept here and not drawn."""
    kept = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: kept.append(figure))
    return kept


def words_of(page):
    """The page's own words, without the run's warnings, log and settings."""
    own = re.sub(r'<style>.*</style>|<p class="warning">.*?</p>', "", page, flags=re.S)
    own, _ = re.split("<h2[^>]*>(?:Records left out|Appendix A)", own)
    return html.unescape(re.sub("<[^>]*>", " ", own))


@pytest.mark.parametrize("name", WITH_UNITS)
def test_no_metric_unit_is_left(qgis, sample, here, figures, name):
    extra = {k: sample / v if k == "FLOWS" else v for k, v in WITH_UNITS[name].items()}
    given = {**required(name, sample), **QUICK.get(name, {}), **extra}
    qgis.run(name, **{**given, "REPORT": "r.html"}, REPORT_UNITS="us")
    labels = [text.get_text() for figure in figures for text in figure.findobj(Text)]
    words = " ".join([words_of((here / "r.html").read_text()), *labels])
    assert any(labels)
    assert METRIC.findall(words) == []
    assert UNPOLISHED.findall(words) == []


@pytest.fixture
def steady(here):
    """Three years of 10 m³/s, which is 353.1 cfs."""
    days = np.arange("2001-01-01", "2004-01-01", dtype="M8[D]")
    (here / "f.csv").write_text("date,A\n" + "".join(f"{day},10\n" for day in days))
    return {"FLOWS": here / "f.csv", "OUTPUT": "o.csv", "REPORT": "r.html"}


def test_a_licence_worked_by_hand(qgis, here, figures, steady):
    # 2 m³/s is 70.6 cfs. In a year that is 63.1 million m³, and an acre-foot is 1,233.5 m³.
    rule = {"HANDS_OFF": 5, "MAX_TAKE": 2}
    qgis.run("abstraction", **steady, **rule, REPORT_UNITS="us")
    words = words_of((here / "r.html").read_text())
    assert re.search(r"can take 51,[12]00 acre-feet", words)
    assert "up to 70.6 cfs" in words
    before, after = figures[0].axes[0].lines
    assert before.get_ydata() == pytest.approx(353.147, abs=0.001)
    assert after.get_ydata() == pytest.approx(282.517, abs=0.001)
    assert re.search(r",63\.[01]", (here / "o.csv").read_text())

    qgis.run("abstraction", **steady, **rule)
    assert "can take 63.1 million m³" in (here / "r.html").read_text()


def test_flows_are_converted_and_the_baseflow_index_is_not(qgis, here, figures, steady):
    qgis.run("flowstatistics", **steady, REPORT_UNITS="us")
    cells = re.findall('<td class="number">(.*?)</td>', (here / "r.html").read_text())
    assert (cells[1:5], cells[7]) == (["353"] * 4, "1")


def test_values_of_any_kind_have_no_choice_of_units(qgis):
    reporting = [own for own in qgis.algorithms() if own.parameterDefinition("REPORT")]
    with_choice = {own.name() for own in reporting if own.parameterDefinition("REPORT_UNITS")}
    assert with_choice - {"siteflows"} == {*WITH_UNITS, "budyko", "topkriging"}
