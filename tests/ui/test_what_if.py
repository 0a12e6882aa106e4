"""Proposed works and the water available, in the real window."""

import shutil

import pytest
from desktop import in_the_window
from headless import Profile


@pytest.mark.thorough
def test_a_proposed_work_changes_the_panel_and_the_reaches_below(here, sample):
    shutil.copy(sample / "rivers.basinwise", here)
    shutil.copy(sample / "dem.tif", here)
    seen = in_the_window(Profile(here / "home"), "in_desktop_what_if.py")
    today, take, dam = seen["today"], seen["take"], seen["dam"]
    assert "90 % of the time" in today["words"]
    assert (sum(today["changed"]), today["marks"]) == (0, 0)
    assert seen["without a rate"] == ["Type the rate of the abstraction.", 0]
    assert seen["too large"] == [
        "The river never carries that much here; check the rate's unit.",
        0,
    ]
    assert "with the proposed works" in take["status"]
    assert float(seen["in cfs"].split()[0]) == pytest.approx(35.315 * 0.6 * today["q95"], rel=1e-3)
    assert take["q95"] == pytest.approx(0.4 * today["q95"], rel=1e-3)
    assert "Proposed abstraction 1" in take["works"]
    assert (take["curves"], take["marks"]) == (2, 1)
    assert take["changed"][0] > 0 == take["changed"][-1]
    assert sum(map(bool, take["changed"])) > 1  # The loss fades downstream.
    assert seen["kept"] == pytest.approx(today["q95"])
    study, has_pdf = seen["study"]
    assert has_pdf
    for words in ("study of Mill weir", "Proposed abstraction 1", "60 % below", "Base map: Aerial"):
        assert words in study
    assert seen["cleared"] == today
    assert dam["q95"] == pytest.approx(2 * today["q95"], rel=1e-3)
    assert "0.0000" not in dam["works"]  # It takes nothing on average.
    assert dam["changed"][-1] > 0
    assert "50 % of the time" in dam["words"]
    assert seen["left"] == [None, 0]
