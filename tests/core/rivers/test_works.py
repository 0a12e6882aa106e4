"""Dams, abstractions and discharges: cases worked by hand, and the balance of water."""

import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from basinwise.core import Influence, InputError, ModelledRunoff, RiverModel, flow_members
from basinwise.core.flows.timeline import placed_in_time
from basinwise.core.rivers.works import Works, as_used
from basinwise.core.terrain.network import _numbered_upstream
from rivers import daily_weather, terrain, upstream_flow, weather

LAND = terrain(30)
GAUGES = np.array([(3, 12), (9, 18), (15, 12), (27, 18), (21, 15)])
MOUTH, MIDDLE, TOP = (28, 15), (16, 15), (10, 15)
DATES, SHAPES = weather(len(GAUGES), 4)
NATURAL = SHAPES * upstream_flow(LAND, np.full((30, 31), 0.01), GAUGES)
DAYS = placed_in_time(DATES, "day")[0]


def fitted(influences=(), flow=NATURAL, **more):
    return RiverModel.fit(
        LAND, GAUGES, flow, DATES, river_km2=20, snap_m=0, influences=influences, **more
    )


@cache
def untouched():
    return fitted()


def take(place=TOP, rate=0.5, name="take", **more):
    return Influence(name, "abstraction", place, rate, **more)


def dam(place=TOP, draft=1.0, **more):
    sizes = {"capacity_mcm": 30, "release_m3s": 0.4, **more}
    return Influence("dam", "reservoir", place, draft, **sizes)


def test_a_take_leaves_its_hands_off_flow_and_a_discharge_adds_to_it():
    supplied, left = take(rate=2, hands_off_m3s=4).operate(np.full((1, len(DAYS)), 5.0), DAYS)
    assert (supplied == 1).all()
    assert (left == 4).all()
    assert (Influence("out", "discharge", TOP, 0.5).operate(left, DAYS)[1] == 4.5).all()


def test_a_reservoir_releases_then_supplies_then_stores_then_spills():
    # It holds five days of 1 m³/s. Two wet days fill it, and the dry ones ask for 2 each.
    days = placed_in_time(DATES[:6], "day")[0]
    supplied, left = dam(draft=1.5, capacity_mcm=0.432, release_m3s=0.5).operate(
        np.array([[5.0, 5, 0, 0, 0, 0]]), days
    )
    assert supplied[0] == pytest.approx([1.5, 1.5, 1.5, 1.5, 0.5, 0])
    assert left[0] == pytest.approx([0.5, 1.5, 0.5, 0.5, 0.5, 0])


@pytest.mark.parametrize("seed", range(20))
def test_water_is_conserved_and_never_negative_on_random_networks(seed):
    random, count = np.random.default_rng(seed), 30
    days = placed_in_time(DATES[:400], ["day", "month"][seed % 2])[0]
    below = np.append(0, random.integers(np.arange(1, count))).astype(np.int32)
    number, sizes = _numbered_upstream(below)
    network = SimpleNamespace(labels=np.arange(count)[None], sizes=sizes[np.argsort(number)])
    local = random.lognormal(size=(count, 2, len(days))) * (random.random(len(days)) > 0.2)
    natural = [local[node : node + size].sum(axis=0) for node, size in enumerate(network.sizes)]
    influences = []
    for name, kind in enumerate(random.choice(["abstraction", "discharge", "reservoir"], 25)):
        rule = {"hands_off_m3s": random.exponential() * (kind != "discharge")}
        if kind == "reservoir":
            rule.update(capacity_mcm=random.lognormal(), release_m3s=random.exponential())
        place = 0, random.integers(count)
        influences.append(Influence(name, kind, place, monthly=random.exponential(3, 12), **rule))
    works, consumed = Works.on(network, influences), []

    def operate(work, inflow):
        own = works.influences[work]
        supplied, left = own.operate(inflow, days)
        assert min(inflow.min(), supplied.min(), left.min()) >= 0
        assert (supplied <= own.rates(days) + 1e-9).all()
        used = supplied * (-1 if own.kind == "discharge" else 1)
        stored = np.cumsum((inflow - used - left) * days.days * 0.0864, axis=1)
        assert np.ptp(stored, axis=1).max() <= own.capacity_mcm + 1e-9
        consumed.append(inflow - left)
        return left

    above = works.pass_down(works.above(0), lambda work: natural[works.nodes[work]], operate)
    assert as_used(natural[0], above) == pytest.approx(natural[0] - sum(consumed), abs=1e-3)


@pytest.mark.parametrize(
    "stretches",
    [
        [("2001", "2003", "M"), ("2003", "2004", "D")],
        [("2001", "2004-12", "M"), ("2004-12", "2005", "D")],
        [("2001", "2004", "Y"), ("2004", "2005", "M")],
    ],
)
def test_rates_may_be_metered_more_finely_from_some_date(stretches):
    starts = np.concatenate(
        [np.arange(*ends, dtype=f"M8[{unit}]").astype("M8[D]") for *ends, unit in stretches]
    )
    rates = np.arange(1.0, len(starts) + 1)
    days = placed_in_time(np.arange("2001", stretches[-1][1], dtype="M8[D]"), "day")[0]
    found = take(rate=0, dated=dict(zip(starts, rates))).rates(days)
    assert found.tolist() == rates[np.searchsorted(starts, days.dates, "right") - 1].tolist()


def test_rates_are_dated_then_monthly_then_steady():
    months = {f"2002-{month:02}-15": month for month in (1, 2, 3, 5)}
    rates = take(rate=9, monthly=[7] + [None] * 11, dated=months).rates(DAYS)
    on = dict(zip(DATES.astype(str), rates))
    days = ("2002-01-01", "2002-03-31", "2002-04-10", "2002-06-01", "2003-01-05")
    assert [on[day] for day in days] == [1, 3, 9, 9, 7]
    raised = take(rate=None, dated={"2001-01-01": 1, "2003-01-16": 2})
    assert raised.rates(DAYS)[[0, 740, -1]].tolist() == [1, 1, 2]
    assert raised.rates(placed_in_time(DATES, "month")[0])[24] == pytest.approx(1 + 16 / 31)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"kind": "weir"}, "kind"),
        ({"flow_m3s": -1}, "flow_m3s"),
        ({"flow_m3s": None}, "no rate"),
        ({"flow_m3s": np.nan}, "flow_m3s"),
        ({"kind": "reservoir"}, "capacity"),
        ({"release_m3s": 1}, "Only a reservoir"),
        ({"monthly": [1, 2]}, "twelve"),
        ({"dated": {"soon": 1}}, "dates"),
        ({"first_year": 2005, "last_year": 2001}, "swap"),
    ],
)
def test_a_bad_influence_is_named(change, cause):
    with pytest.raises(InputError, match=f"'take'.*{cause}"):
        replace(take(), **change)


def test_a_steady_take_lowers_every_flow_and_limit_below_it_and_none_above():
    places = [MOUTH, (4, 15)]
    flows = untouched().predict(places, proposed=[take(rate=0.1)])
    for name in ("flow", "lower", "upper"):
        lost = getattr(flows.natural, name) - getattr(flows, name)
        assert lost == pytest.approx(np.tile([0.1, 0], (len(DATES), 1)), abs=1e-4)
    brief = untouched().predict(places, proposed=[take(rate=0.1)], series=False)
    for name in ("mean", "q10", "q50", "q95", "mam7"):
        lost = flows.natural.statistics[name] - flows.statistics[name]
        assert lost == pytest.approx(np.tile([0.1, 0], (3, 1)), abs=0.01)
        assert brief.statistics[name] == pytest.approx(flows.statistics[name])
    assert untouched().predict(places).flow == pytest.approx(flows.natural.flow)


def test_each_member_keeps_the_hands_off_flow():
    flows = untouched().predict([TOP], proposed=[take(rate=1, hands_off_m3s=2)])
    natural = flow_members(flows.natural, 5)
    assert flow_members(flows, 5) == pytest.approx(natural - np.clip(natural - 2, 0, 1), abs=1e-4)


def test_a_release_reaches_the_river_below_and_the_effects_are_ranked():
    works = [dam(capacity_mcm=500), take(MIDDLE, 0.1), take((3, 12), 1e3, "huge")]
    rivers = untouched().rivers.with_proposed(works)
    node = rivers.network.labels[11, 15]
    assert rivers.flows(np.array([node])).flow.min() >= 0.4 - 1e-6
    effects = {own.influence.id: own for own in rivers.effects(rivers.network.labels[MOUTH])}
    assert effects["take"][1:] == pytest.approx((-0.1, -0.1, 1), abs=1e-5)
    assert list(effects)[-1] == "take"
    assert [own.id for own in rivers.oversized(range(len(rivers.works)))] == ["huge"]


def test_threads_find_the_works_passed_and_without_a_band():
    rivers = fitted([dam(), take(MIDDLE)]).rivers
    with ThreadPoolExecutor(2) as threads:
        rivers.flows_in_batches(rivers.reaches.rivers, series=False, executor=threads)
    assert [len(rivers._in_use[False, band].shared) for band in (False, True)] == [2, 0]


def test_a_proposed_work_leaves_the_model_as_it_was():
    model = fitted([take((25, 15), 1, hands_off_m3s=3)])
    before = model.predict([MOUTH]).flow
    added = model.predict([MOUTH], proposed=[dam()]).flow
    assert np.array_equal(model.predict([MOUTH]).flow, before)
    both = untouched().predict([MOUTH], proposed=[take((25, 15), 1, hands_off_m3s=3), dam()])
    assert added == pytest.approx(both.flow, abs=1e-4)
    with pytest.raises(InputError, match="Two influences are called 'take'"):
        model.predict([MOUTH], proposed=[take()])


def test_a_saved_model_keeps_its_works_and_so_does_a_pickled_one():
    dated = take(MIDDLE, 0.1, dated={"2002-01-01": 0.3}, monthly=[np.nan] * 11 + [0.2])
    model, file = fitted([dam(), dated, take(name="closed", last_year=2002)]), io.BytesIO()
    model.save(file)
    flows, loaded = model.predict([MOUTH]), RiverModel.load(file)
    assert [own.id for own in loaded.rivers.works.retired] == ["closed"]
    for copy in (loaded, pickle.loads(pickle.dumps(model))):
        assert copy.predict([MOUTH]).lower == pytest.approx(flows.lower)


def test_a_changed_climate_and_today_both_pass_the_works():
    dates, rain, warm = daily_weather(3)
    runoff = ModelledRunoff.from_weather(dates, rain, warm, latitude=45, p_percent=-10)
    works = [Influence("out", "discharge", TOP, 0.5)]
    model = RiverModel.fit(LAND, [], None, None, river_km2=20, runoff=runoff, influences=works)
    flows = model.predict([MOUTH])
    assert flows.flow == pytest.approx(flows.natural.flow + 0.5, abs=1e-4)
    assert flows.today == pytest.approx(flows.natural.today + 0.5, abs=1e-4)


def disturbed(work, gauge=4):
    """The records, with a work at one gauge in the years in which it ran."""
    flow = NATURAL.copy()
    is_run = work.runs_in(DAYS.month_number // 12)
    flow[:, gauge] = work.operate(NATURAL[None, :, gauge], DAYS, is_run)[1][0]
    return flow


@pytest.mark.parametrize(
    "work",
    [
        take((21, 15), 0.5),
        take((21, 15), None, monthly=np.arange(12) / 20, first_year=2003),
        take((21, 15), 0, dated={"2002-03-01": 0.5, "2003-07-01": 0.1}),
        Influence("out", "discharge", (21, 15), 2, last_year=2002),
    ],
)
def test_a_gauge_is_naturalised_in_the_years_in_which_a_work_ran(work):
    model = fitted([work], disturbed(work))
    assert pytest.approx(NATURAL, abs=1e-5) == model.rivers.regional.flow.T
    assert model.predict([MOUTH], natural=True).flow == pytest.approx(
        untouched().predict([MOUTH]).flow, rel=1e-3
    )


def test_a_take_is_added_back_only_when_its_hands_off_flow_let_it_run():
    work, natural = take((21, 15), 1, hands_off_m3s=4), NATURAL[:, 4]
    found = fitted([work], disturbed(work)).rivers.regional.flow[4]
    is_clear = (natural < 3.9) | (natural > 5.15)  # By more than the gauge errs.
    assert found[is_clear] == pytest.approx(natural[is_clear], abs=1e-5)
    assert np.abs(found - natural).max() < 0.65
    assert found.mean() == pytest.approx(natural.mean(), rel=0.005)


def test_other_gauges_tell_what_a_river_that_was_pumped_dry_would_have_carried():
    work = take((21, 15), np.quantile(NATURAL[:, 4], 0.15))
    found = fitted([work], disturbed(work)).rivers.regional.flow[4]
    assert np.quantile(found, 0.05) == pytest.approx(np.quantile(NATURAL[:, 4], 0.05), rel=0.1)


def test_a_take_far_above_a_gauge_gets_no_more_than_its_own_stream_has():
    work, flow = take((4, 15), 0.5, hands_off_m3s=0.6), NATURAL.copy()
    area = LAND.upstream_area()
    flow[:, 4] -= work.operate(NATURAL[None, :, 4] * area[4, 15] / area[21, 15], DAYS)[0][0]
    assert pytest.approx(NATURAL, rel=0.005) == fitted([work], flow).rivers.regional.flow.T


def test_a_gauge_below_a_reservoir_gives_its_mean_and_no_shape():
    work = dam((21, 15), 3, capacity_mcm=60, release_m3s=1)
    flow = disturbed(work)
    flow[:, :4] *= 0.85
    model, file = fitted([work], flow, regulated=[np.nan] * 4 + [1]), io.BytesIO()
    assert model.rivers.regional.roles.names[4] == "below reservoir"
    model.save(file)
    flows = RiverModel.load(file).predict([(21, 15)])
    natural = flows.natural.statistics
    assert natural["mean"][0, 0] == pytest.approx(NATURAL[:, 4].mean(), rel=0.02)
    assert natural["q95"][1, 0] < np.quantile(NATURAL[:, 4], 0.05) < natural["q95"][2, 0]
    assert np.corrcoef(flows.natural.flow[:, 0], NATURAL[:, 4])[0, 1] > 0.95
    assert flows.statistics["mean"][0, 0] == pytest.approx(flow[:, 4].mean(), rel=0.02)
    assert flows.statistics["q95"][0, 0] == pytest.approx(1, abs=1e-4)
    assert flows.influenced_by.tolist() == [-1]


def test_the_years_before_a_dam_still_teach():
    work = dam((21, 15), 3, capacity_mcm=60, first_year=2004)
    regional = fitted([work], disturbed(work)).rivers.regional
    assert regional.roles.is_donor.all()
    assert regional.flow[4, :1095] == pytest.approx(NATURAL[:1095, 4])
    assert np.isnan(regional.flow[4, 1095:]).all()


def test_a_marked_gauge_stays_marked_and_its_take_counts_once():
    work = take((21, 15), 0.5)
    model = fitted([work], disturbed(work), regulated=[np.nan] * 4 + [1])
    assert model.rivers.regional.roles.names[4] == "regulated"
    assert model.predict([(21, 15)]).flow[:, 0] == pytest.approx(disturbed(work)[:, 4], abs=0.01)


def test_what_cannot_be_naturalised_is_refused():
    with pytest.raises(InputError, match=r"'take' takes 500 m³/s"):
        fitted([take((21, 15), 500)])
    works = [dam((21, 15), capacity_mcm=60)]
    with pytest.raises(InputError, match="lies below a reservoir"):
        RiverModel.fit(LAND, GAUGES[4:], NATURAL[:, 4:], DATES, influences=works)
