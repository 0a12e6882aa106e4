"""Plants that were worked by hand, from the published curves."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.core import InputError, abstraction

YEAR = np.arange("2001-01-01", "2002-01-01", dtype="M8[D]")


def table(name, **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def daily(flow):
    return table("f.csv", station_id="a", date=YEAR, flow_m3s=flow)


@pytest.mark.parametrize(
    ("turbine", "load", "efficiency"),
    [
        ("kaplan", 0.75, 0.8),
        ("kaplan", 0.375, 0.8 * (1 - 3.5 / 64)),
        ("kaplan", 1, 0.8 * (1 - 3.5 / 729)),
        ("propeller", 0.5, 0.8 * (1 - 1.25 * 0.45692)),
        ("pelton", 0.665, 0.8),
        ("pelton", 0.3325, 0.8 * (1 - 1.385 / 111.43)),
        ("crossflow", 1, 0.95 * 0.79),
        ("crossflow", 0.2, 0.95 * (0.79 - 0.12 - 1.37 * 0.04398)),
        # At 100 m the specific speed is 60, the best load 0.79767 and the exponent 2.77.
        ("francis", 0.79767 / 2, 0.8 * (1 - 1.25 * 0.14660)),
        ("francis", 1, 0.8 * (1 - 0.0072 * 5.1435)),
    ],
)
def test_efficiency_at_part_load(turbine, load, efficiency):
    found = abstraction(np.full(365, 2 * load), YEAR, max_take=2, head=100, turbine=turbine)
    assert found.energy_mwh == pytest.approx(9.81 * 100 * 2 * load * efficiency * 8.76, rel=1e-4)


def test_a_turbine_that_cannot_turn_leaves_the_water():
    # A Kaplan's curve is zero at 0.75 × (1 - 3.5 ** (-1 / 6)) = 0.1413 of the design flow.
    flow = np.repeat([0.14, 0.143], [65, 300])
    found = abstraction(flow, YEAR, max_take=1, head=5, turbine="kaplan")
    assert found.stop_days == 65
    assert found.volume_mcm == pytest.approx(300 * 0.143 * 0.0864)


@pytest.mark.parametrize(("net", "heads"), [(92, (98, 92)), (None, (98.75, 95))])
def test_friction_grows_with_the_square_of_the_flow(net, heads):
    flow = np.repeat([1, 5], [165, 200])
    found = abstraction(flow, YEAR, max_take=2, head=net, gross_head=100)
    half, full = 7.848 * heads[0], 7.848 * 2 * heads[1]
    assert found.installed_kw == pytest.approx(full)
    assert found.energy_mwh == pytest.approx((165 * half + 200 * full) * 0.024)
    assert found.capacity_factor == pytest.approx((165 * half / full + 200) / 365)


def test_a_narrow_penstock_gives_most_when_a_third_of_the_head_is_lost():
    found = abstraction(np.full(365, 2 / 3), YEAR, max_take=1, head=25, gross_head=100)
    assert found.installed_kw == pytest.approx(7.848 * 2 / 3 * 200 / 3, rel=1e-5)


def test_a_gap_is_no_stop_and_a_leap_day_no_gain():
    days = np.arange("2003-01-01", "2005-01-01", dtype="M8[D]")
    flow = np.full(len(days), 3.0)
    flow[40:100] = np.nan
    found = abstraction(flow, days, max_take=2, gross_head=50, turbine="francis")
    assert (found.stop_days, found.capacity_factor) == (0, pytest.approx(1))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"head": 20, "gross_head": 10}, "swap them"),
        ({"head": 0, "gross_head": 10}, "is lost"),
        ({"gross_head": -1}, "gross_head"),
        ({"turbine": "pelton"}, "needs a head"),
        ({"turbine": "francis", "head": 8}, "10 m"),
        ({"turbine": "wheel", "head": 8}, "use kaplan"),
    ],
)
def test_impossible_plants_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        abstraction(np.ones(365), YEAR, **given)


def test_a_plant_under_a_hands_off_flow_by_month(qgis, here):
    # Of 5 m³/s, it takes 4 for the 181 days to June, 1.5 for 92 days, and then none for 92.
    months = table("h.csv", month=range(1, 13), flow_m3s=[1] * 6 + [3.5] * 3 + [5] * 3)
    plant = {"MAX_TAKE": 4, "GROSS_HEAD": 20, "HEAD": 18, "TURBINE": "kaplan"}
    outputs = {"OUTPUT": "o.csv", "MONTHLY": "m.csv", "REPORT": "r.html"}
    qgis.run("abstraction", FLOWS=daily(5), ENVIRONMENTAL_TABLE=months, **plant, **outputs)
    full = 7.848 * 4 * 18 * (1 - 3.5 / 729)
    part = 7.848 * 1.5 * (20 - 2 * 9 / 64) * (1 - 3.5 / 64)
    energy = (181 * full + 92 * part) * 0.024
    found = pd.read_csv("o.csv").iloc[0]
    assert found[["stop_days", "installed_kw", "energy_mwh", "capacity_factor"]].tolist() == (
        pytest.approx([92, full, energy, energy / full / 8.76], rel=1e-5)
    )
    assert np.isnan(found.hands_off_m3s)
    assert pd.read_csv("m.csv").hands_off_m3s.tolist() == pd.read_csv(months).flow_m3s.tolist()
    assert "installed power is 562 kW" in Path("r.html").read_text(encoding="utf-8")


def test_energy_against_design_flow(qgis, here):
    flows = daily(np.repeat([1, 3, 10], [73, 73, 219]))
    outputs = {"OUTPUT": "o.csv", "DESIGN_CURVE": "c.csv"}
    qgis.run("abstraction", FLOWS=flows, HANDS_OFF=2, MAX_TAKE=4, HEAD=10, **outputs)
    curve = pd.read_csv("c.csv", index_col="max_take_m3s")
    sizes = curve.index.to_numpy()
    taken = 73 * np.minimum(sizes, 1) + 219 * np.minimum(sizes, 8)
    assert curve.energy_mwh.to_numpy() == pytest.approx(78.48 * 0.024 * taken, rel=1e-5)
    assert curve.installed_kw.to_numpy() == pytest.approx(78.48 * sizes, rel=1e-5)
    assert curve.energy_mwh[4] == pd.read_csv("o.csv").energy_mwh[0]


@pytest.mark.parametrize("plant", [{"HEAD": 0}, {"HEAD": 10, "MAX_TAKE": 0, "TURBINE": "pelton"}])
def test_a_plant_of_no_power_has_no_capacity_factor(qgis, here, plant):
    qgis.run("abstraction", FLOWS=daily(5), HANDS_OFF=1, **plant, OUTPUT="o.csv", REPORT="r.html")
    found = pd.read_csv("o.csv").iloc[0]
    assert found.energy_mwh == 0
    assert np.isnan(found.capacity_factor)
