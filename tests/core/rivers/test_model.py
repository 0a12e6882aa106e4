"""`RiverModel` on arrays: a network whose runoff is known in every cell, and its file."""

import io
import json
import zipfile

import numpy as np
import pytest
from basinwise.core import Drainage, InputError, RiverModel
from basinwise.core.terrain.drainage import esri_directions
from headless import ROOT
from rivers import terrain, upstream_flow, weather

LAND = terrain()
ROW, COLUMN = np.indices(LAND.upstream_area().shape)
RUNOFF = 0.01 * np.exp(ROW / 60 + 0.3 * np.sin(COLUMN / 15))
GAUGES = [(r, c) for r in (9, 27, 45) for c in (25, 35)] + [(r, 30) for r in (17, 35, 59)]
SITES = [(r, c) for r in (15, 21, 33, 39, 51) for c in (26, 34)] + [(29, 30), (47, 30)]
DATES, WEATHER = weather(len(GAUGES))
MEANS = upstream_flow(LAND, RUNOFF, GAUGES)


def fitted(means=MEANS, land=LAND, **more):
    return RiverModel.fit(land, GAUGES, WEATHER * means, DATES, snap_m=0, river_km2=20, **more)


def mean_at(model, places):
    return model.predict(places, series=False).statistics["mean"][0]


def saved(model):
    file = io.BytesIO()
    model.save(file)
    return io.BytesIO(file.getvalue())


@pytest.fixture(scope="module")
def model():
    return fitted()


def test_the_known_runoff_comes_back_between_the_gauges(model):
    truth = upstream_flow(LAND, RUNOFF, SITES)
    one_runoff = upstream_flow(LAND, np.full(ROW.shape, RUNOFF.mean()), SITES)
    error, flat_error = (
        np.abs(np.log(x / truth)).mean() for x in (mean_at(model, SITES), one_runoff)
    )
    assert error < 0.3 * flat_error


def test_the_balance_meets_gauges_that_the_smooth_surface_misses():
    means = MEANS * np.array([1.2, 0.85, 1, 1.1, 0.9, 1, 1.08, 0.95, 1.05])
    assert mean_at(fitted(means), GAUGES) == pytest.approx(means, rel=0.01)


def test_mean_flow_adds_up_along_the_river(model):
    rivers = model.rivers
    below = rivers.network.below
    is_mouth = below == np.arange(len(below))
    inflow = np.bincount(below[~is_mouth], rivers.mean[~is_mouth], len(below))
    assert (rivers.mean > inflow).all()


@pytest.mark.parametrize(("gauge", "kept"), [(8, 0.5), (8, 0.1), (7, 0.4)])
def test_a_loss_stays_in_the_channel(gauge, kept):
    below = np.arange(len(MEANS)) >= gauge
    means = MEANS - below * (1 - kept) * MEANS[gauge]
    model, tributaries = fitted(means), SITES[:10]
    truth = upstream_flow(LAND, RUNOFF, tributaries)
    assert mean_at(model, tributaries) == pytest.approx(truth, rel=0.15)
    assert (model.predict(tributaries).influenced_by == -1).all()
    at_gauges = model.predict(GAUGES)
    _, lower, upper = at_gauges.statistics["mean"]
    assert ((lower <= means) & (means <= upper)).all()
    assert at_gauges.influenced_by[gauge] == gauge


@pytest.mark.parametrize("gauge", [2, 8])
def test_a_gauge_that_the_user_calls_natural_keeps_its_flow_and_spoils_no_other_river(gauge):
    means = MEANS.copy()
    means[[2, 7, 8] if gauge == 2 else [8]] -= 0.6 * MEANS[gauge]
    model, tributaries = fitted(means, regulated=np.zeros(9)), SITES[:10]
    assert model.rivers.regional.roles.is_donor.all()
    assert (model.predict(GAUGES).influenced_by == -1).all()
    assert mean_at(model, GAUGES) == pytest.approx(means, rel=0.02)
    assert mean_at(model, tributaries) == pytest.approx(
        mean_at(fitted(means), tributaries), rel=0.03
    )


def test_the_gauge_above_two_losing_ones_is_not_blamed():
    means = MEANS * np.array([1] * 7 + [0.1, 0.06])
    assert fitted(means).predict(GAUGES).influenced_by[:7].tolist() == [-1] * 7


def test_a_seasonal_gauge_below_a_dam_gets_the_dams_release_in_its_gaps():
    flow = WEATHER * MEANS
    flow[:, 7] = 2 * MEANS[7] * (1 + np.arange(len(DATES)) % 7 / 100)
    truth = flow[:, 8] = flow[:, 7] + WEATHER[:, 8] * (MEANS[8] - MEANS[7])
    flow[DATES.astype("M8[M]").astype(int) % 12 > 4, 8] = np.nan
    model = RiverModel.fit(LAND, GAUGES, flow, DATES, snap_m=0, regulated=np.arange(9) == 7)
    found = model.predict(GAUGES[8:]).statistics["q95"][0, 0]
    assert found == pytest.approx(np.quantile(truth, 0.05), rel=0.15)


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_visits_that_contradict_the_estimate_are_believed(share):
    site = SITES[-1]
    truth = share * upstream_flow(LAND, RUNOFF, [site])[0]
    visits = np.where(np.arange(len(DATES)) % 85 == 3, truth * WEATHER[:, 8], np.nan)
    model = RiverModel.fit(LAND, [*GAUGES, site], np.c_[WEATHER * MEANS, visits], DATES, snap_m=0)
    assert mean_at(model, [site]) == pytest.approx([truth], rel=0.15)


def test_one_gauge_is_enough():
    model = RiverModel.fit(LAND, GAUGES[-1:], WEATHER[:, -1] * MEANS[-1], DATES, river_km2=20)
    _, lower, upper = RiverModel.load(saved(model)).predict(SITES).statistics["mean"]
    truth = upstream_flow(LAND, RUNOFF, SITES)
    assert ((lower < truth) & (truth < upper) & (upper < 8 * lower)).all()


def test_a_map_of_rain_explains_what_the_gauges_cannot_see():
    rain = 1000 * np.exp(0.4 * np.sin(ROW / 2.5))
    runoff = 0.01 * (rain / 1000) ** 1.5
    means, truth = upstream_flow(LAND, runoff, GAUGES), upstream_flow(LAND, runoff, SITES)
    blind, informed = (
        np.abs(np.log(mean_at(fitted(means, precipitation=given), SITES) / truth)).mean()
        for given in (None, rain)
    )
    assert informed < 0.3 * blind


def test_a_withheld_gauge_has_no_say_in_its_own_mean():
    means = MEANS * np.where(np.arange(len(MEANS)) == 2, 1.4, 1)
    assert fitted(means).validation.estimated[0, 2] == pytest.approx(MEANS[2], rel=0.15)


def test_a_place_beside_a_river_moves_to_it_or_to_its_stated_area(model):
    area = LAND.upstream_area()
    assert model.predict([(14, 26)]).area_km2 == pytest.approx([area[15, 26]])
    on_main = model.predict([(15, 28)], area_km2=[area[15, 30]])
    assert on_main.area_km2 == pytest.approx([area[15, 30]])
    assert model.basin((15, 26))[1].sum() == area[15, 26]


def test_flow_directions_give_the_same_model(model):
    directed = Drainage.from_directions(esri_directions(LAND), 1000, 1000)
    same_heights = fitted(land=directed, elevation=LAND.filled_dem)
    assert mean_at(same_heights, SITES) == pytest.approx(mean_at(model, SITES))


def test_a_saved_model_gives_the_same_answers(model):
    model.about = {"river": "Río"}
    loaded = RiverModel.load(saved(model))
    assert (loaded.about, loaded.stations) == (model.about, model.stations)
    before, after = model.predict(SITES), loaded.predict(SITES)
    assert after.upper == pytest.approx(before.upper, rel=1e-9)


def fixture(version):
    with (ROOT / f"tests/fixtures/river_model_{version}.basinwise").open("rb") as file:
        return RiverModel.load(file)


def test_a_file_that_lacks_a_number_is_refused(model):
    changed = io.BytesIO()
    with zipfile.ZipFile(saved(model)) as old, zipfile.ZipFile(changed, "w") as new:
        header = json.loads(old.read("model.json"))
        del header["tuning"]["donors"]
        for name in old.namelist():
            new.writestr(name, json.dumps(header) if name == "model.json" else old.read(name))
    with pytest.raises(InputError, match="donors"):
        RiverModel.load(changed)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: model.predict([(900, 3)]), "60 rows and 61 columns"),
        (lambda model: model.predict([(0, 0)], snap_m=0), "No river lies within"),
        (lambda model: model.save("model.basinwise"), "open"),
        (lambda _: RiverModel().predict([(1, 1)]), "RiverModel.fit"),
        (lambda _: RiverModel.fit(LAND, GAUGES, WEATHER[:, :4], DATES), "a column for each"),
        (lambda _: fitted(area_km2=[1e5] * 9), "not the stated"),
        (lambda model: model.predict((15, 26), area_km2=1e5), "not the stated"),
        (lambda model: model.basin(SITES), "one place"),
        (lambda _: fitted(stations=["a"] * 9), "different name"),
    ],
)
def test_bad_input_names_its_cause(model, call, words):
    with pytest.raises(InputError, match=words):
        call(model)


def edited(file, name, change):
    changed = io.BytesIO()
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(changed, "w") as new:
        for member in old.namelist():
            with old.open(member) as source, new.open(member, "w") as target:
                if member == name:
                    np.save(target, change(np.load(io.BytesIO(source.read()))))
                else:
                    target.write(source.read())
    return changed


def first_set_to(value):
    def change(values):
        values = values.astype(float if value != value else values.dtype, order="C")
        with np.errstate(over="ignore"):  # The weather is in half precision.
            values.flat[:1] = np.array(value).astype(values.dtype)
        return values

    return change


EDITS = [lambda x: x[::-1], lambda x: x[:0], np.zeros_like, *map(first_set_to, (-7, 10**9, np.nan))]


def test_an_edited_file_is_refused_or_still_gives_possible_flows():
    file, refused = saved(fixture(3)), 0
    for name in zipfile.ZipFile(file).namelist()[1:]:
        for change in EDITS:
            try:
                flows = RiverModel.load(edited(file, name, change)).predict([(21, 12)])
            except InputError:
                refused += 1
                continue
            assert not (flows.lower < 0).any(), name
            assert np.isfinite(flows.statistics["mean"][0]).all(), name
    assert refused > 80
