import numpy as np
import pytest
from basinwise.core import Overlay
from basinwise.core.downscaling.diagnostics import local_skill
from basinwise.core.downscaling.predictors import Predictors, is_daily
from basinwise.core.scores.skill import skill_of
from scipy import stats


def strips(*edges):
    return [[(a, 0), (b, 0), (b, 1), (a, 1)] for a, b in zip(edges, edges[1:])]


OVERLAY = Overlay(strips(0, 2, 4), strips(0, 1, 3, 4, 5))


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ([10, 30], {}, [10, 20, 30, np.nan]),
        ([10, 30], {"extensive": True}, [5, 20, 15, np.nan]),
        ([10, np.nan], {}, [10, 10, np.nan, np.nan]),
        ([10, 30], {"extensive": True, "ancillary": [3, 1, 2, 9]}, [7.5, 12.5, 20, np.nan]),
        ([10, 30], {"ancillary": [0, 0, 2, 9]}, [10, 5, 60, np.nan]),
        ([10, 30], {"ancillary": [-1, 1, 3, 9]}, [0, 17.5, 45, np.nan]),
        ([10, 30], {"ancillary": [np.nan, 1, 3, 9]}, [10, 12.5, 45, np.nan]),
    ],
)
def test_cases_worked_by_hand(values, options, expected):
    assert OVERLAY.interpolate(values, **options) == pytest.approx(expected, nan_ok=True)


def test_the_papers_daily_predictors():
    rain = np.zeros((200, 1))
    rain[[10, 185, 195], 0] = 5, 7, 11
    heat, days = np.arange(200.0)[:, None] - 50, np.datetime64("2000-01-01") + np.arange(200)
    variables = {"P": rain, "T": heat, "height": np.array([800.0])}
    predictors = Predictors.suited(variables, daily=is_daily(days))
    found = [values[197 % len(values), 0] for _, values in predictors.columns(variables)]
    assert found == pytest.approx([0, 0, 11, 11, 18, 18, 2, 147, 146, 145, 143, 800])


def test_scores_equal_their_definitions():
    random = np.random.default_rng(0)
    observed = random.gamma(0.5, 2, (6, 12)).round()
    simulated = (1.2 * observed + random.random(observed.shape)).round(1)
    simulated[0, 0] = np.nan
    s, o = simulated.ravel()[1:], observed.ravel()[1:]
    found, beta = skill_of(simulated, observed), s.mean() / o.mean()
    curves = 1 - 0.5 * np.abs(np.sort(s) / s.sum() - np.sort(o) / o.sum()).sum()
    assert found.kge == pytest.approx(
        1 - np.linalg.norm([stats.pearsonr(s, o)[0] - 1, s.std() / o.std() - 1, beta - 1])
    )
    assert found.kge_np == pytest.approx(
        1 - np.linalg.norm([stats.spearmanr(s, o)[0] - 1, curves - 1, beta - 1])
    )
    assert found.nrmse == pytest.approx(np.sqrt(np.mean((s - o) ** 2)) / o.mean())
    corner = [0, 1, 4, 5]
    local = local_skill(simulated, observed, np.arange(12), (3, 4))
    assert local.kge_np[0] == pytest.approx(
        skill_of(simulated[:, corner], observed[:, corner]).kge_np
    )


def test_a_masked_source_is_missing():
    strips = [[(a, 0), (a + 1, 0), (a + 1, 1), (a, 1)] for a in (0, 1)]
    values = Overlay(strips, strips).interpolate(np.ma.masked_equal([5, -9999], -9999))
    assert values == pytest.approx([5, np.nan], nan_ok=True)
