"""Pairwise correlation against pandas, which also uses the steps that each pair shares."""

import numpy as np
import pandas as pd
import pytest
from basinwise.core.scores.pairwise import Pairwise


def test_series_with_gaps_agree_with_pandas():
    random = np.random.default_rng(0)
    series = random.normal(5, 1, (6, 80)) + random.normal(size=80)
    series[random.random(series.shape) < 0.3] = np.nan
    series[5] = 2.0
    expected = pd.DataFrame(series.T).corr().fillna(0).to_numpy()
    assert Pairwise.of(series).correlation == pytest.approx(expected)
    assert Pairwise.of(series[:2], series).correlation == pytest.approx(expected[:2])
    assert Pairwise.of(np.array([series, series])).correlation[1] == pytest.approx(expected)
