"""All that shapes a saved river model's answers is in its file."""

import dataclasses
import io
import sys
from numbers import Real

import numpy as np
import pytest
from basinwise.core import RiverModel, flow_members
from basinwise.core.ungauged.answers import duration_band, monthly_band
from headless import ROOT

VERSIONS = [1, 2, 3]

DEFINITIONS = """
    EXCEEDANCE _YEARS_FOR_MAM7 _YEARS_FOR_7Q10 LEAST_DAYS_OF_A_MONTH _EVEN_ENOUGH _MONTH_DAYS
    _BLOCK_DAYS _TURNING_FACTOR _LONGEST_BRIDGE _MOST_MISSING_DAYS _RANKS _NORMAL_LIMIT
    DAY YEAR ONE_DAY _DIRECTIONS _GEV_SKEWS _SHAPES _COARSE_SPACINGS
    _VERSION USUAL_MAPS LOW_LEVELS Q95 _MEAN _Q10 _BFI _LONGEST_MONTH SURFACE_POWER NO_FLOW
    QUANTILES
""".split()  # noqa: SIM905
"""What a statistic, a unit, a table of mathematics or a column of the file means.

The statistics are those of every record, and the fixtures' answers pin them all.
"""

NO_EFFECT = """
    VALUES_IN_CACHE _BINS _SAMPLE _MOST_DONORS_TOGETHER _RUNS_A_PATTERN JITTERS _MOST_BYTES LARGEST
    INSIDE _TRACE_MM _USUAL_BEND _USUAL_OF_PLACE _USUAL_SLOPE _PAIRS_AT_ONCE LEAST_FOR_A_REGION
    VALUES_AT_ONCE ROUNDING _WARM_UP_STEPS _SKEWED
""".split()  # noqa: SIM905
"""Sizes of batches, guards and checks. They are changed with the rest, and change no answer."""


def is_numeric(value):
    if isinstance(value, (tuple, list)):
        return bool(value) and all(map(is_numeric, value))
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "if"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return is_numeric(dataclasses.astuple(value))
    return isinstance(value, Real) and not isinstance(value, bool)


def retuned(value):
    if isinstance(value, (tuple, list)):
        return type(value)(map(retuned, value))
    if isinstance(value, np.ndarray):
        return (0.8 * value).astype(value.dtype)
    if dataclasses.is_dataclass(value):
        return type(value)(*map(retuned, dataclasses.astuple(value)))
    return type(value)(0.8 * value)


def answers(version):
    model = RiverModel.load(
        io.BytesIO((ROOT / f"tests/fixtures/river_model_{version}.basinwise").read_bytes())
    )
    rivers = model.rivers
    nodes = np.linspace(0, len(rivers.network) - 1, 12).astype(int)
    flows = rivers.flows(nodes)
    found = {
        "series": [flows.flow, flows.lower, flows.upper],
        "weights": flows.weights,
        "scores": [flows.alike_nse, flows.nearest_nse],
        "marks": [list(map(len, flows.extrapolated)), flows.influenced_by],
        "conflicts": rivers.conflicts_at(nodes),
        "members": flow_members(flows, 4, downstream=rivers.network.next_below(nodes)),
        "months": monthly_band(rivers.flows(nodes[:1])),
        "duration": duration_band(flows, 0)[1],
        **flows.statistics,
    }
    if rivers.has_floods:
        floods = rivers.floods_at(nodes, np.array([2.0, 100, 500]))
        found["floods"] = [floods.flow, floods.lower, floods.upper]
        found["flood marks"] = [list(map(len, floods.extrapolated)), floods.influenced_by]
    return {name: np.array(values, float) for name, values in found.items()}


@pytest.mark.parametrize("version", VERSIONS)
def test_todays_numbers_never_change_a_saved_answer(version, monkeypatch):
    before = answers(version)
    for module in [x for name, x in sys.modules.items() if name.startswith("basinwise.core.")]:
        for name, value in list(vars(module).items()):
            if name.isupper() and is_numeric(value) and name not in DEFINITIONS:
                monkeypatch.setattr(module, name, retuned(value))
            elif isinstance(value, type) and dataclasses.is_dataclass(value):
                usual = value.__init__.__defaults__
                if value.__module__ == module.__name__ and is_numeric(usual):
                    monkeypatch.setattr(value.__init__, "__defaults__", retuned(usual))
    for name, values in answers(version).items():
        np.testing.assert_allclose(values, before[name], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(("version", "january"), [(1, 74.641868), (2, 7.210659), (3, 35.148694)])
def test_the_members_give_the_limits_that_they_were_released_with(version, january):
    assert answers(version)["months"][2, 0] == pytest.approx(january, rel=1e-4)


def test_a_saved_model_reads_no_constant_but_those_that_are_listed():
    """This also finds one that acts only in a region unlike the fixtures'. Move it to `Tuning`."""
    read = set()

    def note(frame, event, _):
        names = frame.f_globals
        if event == "call" and names.get("__name__", "").startswith("basinwise.core."):
            used = filter(str.isupper, frame.f_code.co_names)
            read.update((names["__name__"], x) for x in used if is_numeric(names.get(x)))

    sys.setprofile(note)
    try:
        for version in VERSIONS:
            answers(version)
    finally:
        sys.setprofile(None)
    listed = DEFINITIONS + NO_EFFECT
    assert read
    unlisted = sorted(f"{module}.{name}" for module, name in read if name not in listed)
    assert not unlisted, " ".join(unlisted)
