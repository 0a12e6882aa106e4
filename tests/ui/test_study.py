"""A study in the real window, with the mouse, across a restart of QGIS."""

import numpy as np
import pytest
from desktop import in_the_window
from headless import Profile


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["release_zip", "repository_zip"])
def test_a_study_goes_on_after_a_restart_in_another_folder(here, request, kind):
    profile = Profile(here / "home", request.getfixturevalue(kind))
    first = in_the_window(profile, "in_desktop_study.py")
    assert first["sample keeps apart"]
    assert "save the current project" in first["asked first"]
    share_of_the_stem, metres_from_the_hover = np.transpose(first["main stem"])
    assert share_of_the_stem.min() > 0.5
    assert metres_from_the_hover.max() < 1
    assert 1 <= first["lit gauges"] <= 5
    assert first["new project"] == [None, None, 0]
    assert first["drawn"] == [["Rivers"], True]
    assert list(first["kept"]) == ["Mill <1>", "Weir"]
    assert all(words in first["in US units"] for words in ("mi²", "cfs", "driest seven days"))
    assert "Flows at Weir" in (here / "weir.html").read_text(encoding="utf-8")
    assert 0 < first["basin in degrees"] < 5
    refitted, shown, layers = first["refitted"]
    assert refitted["Weir"] == pytest.approx(shown)
    assert refitted == pytest.approx({name: 2 * x for name, x in first["kept"].items()}, rel=0.3)
    assert layers == ["Rivers", "Sites"]

    (here / "study").rename(here / "moved")
    second = in_the_window(profile, "in_desktop_study.py", "--project", here / "moved/study.qgz")
    assert second["restored"] == [True, "my.basinwise", "us", ["Rivers", "Sites"]]
    assert second["reaches"] > 500
    assert second["kept"] == pytest.approx(refitted)
    assert (second["clicked"], second["reopened"]) == ("Weir", "rivers.basinwise")
    edited, count, brook = second["edited"]
    assert (list(edited), count) == (["Mill <1>", "Weir", "Ford"], 3)
    assert edited["Mill <1>"] == pytest.approx(brook, rel=0.2)
    assert edited["Mill <1>"] != refitted["Mill <1>"]
    assert second["uses"] == [True] * 4
