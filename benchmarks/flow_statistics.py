"""Judges simulated flows against a record, with pandas and nothing of the plugin."""

import sqlite3

import numpy as np
import pandas as pd


def ten_day_means(path):
    """By [year, period, station], with the stations in sorted order."""
    daily = pd.read_csv(path, index_col=0, parse_dates=True).sort_index(axis=1)
    period = 3 * daily.index.month + np.minimum((daily.index.day - 1) // 10, 2)
    return daily.groupby([daily.index.year, period]).mean().values.reshape(-1, 36, daily.shape[1])


def simulated_means(path):
    table = pd.read_sql("SELECT * FROM flows", sqlite3.connect(path))
    wide = table.pivot(index=["year", "period"], columns="station_id", values="flow_m3s")
    return wide.values.reshape(table.year.nunique(), -1, wide.shape[1])


def compare_flows(record, simulated):
    def statistics(flow):
        mean, spread = flow.mean(axis=0), flow.std(axis=0, ddof=1)
        scores = pd.DataFrame(
            ((flow - mean) / np.where(spread > 0, spread, np.nan)).reshape(-1, flow.shape[2])
        )
        pairs = np.triu_indices(flow.shape[2], 1)
        return (
            mean,
            spread,
            scores.corr().values[pairs],
            scores.corrwith(scores.shift()).values,
            flow.mean(axis=1).std(axis=0, ddof=1),
        )

    (mean, spread, cross, lag, annual), found = statistics(record), statistics(simulated)
    return {
        "mean": np.median(np.abs(found[0][mean > 0] / mean[mean > 0] - 1)),
        "sd": np.median(np.abs(found[1][spread > 0] / spread[spread > 0] - 1)),
        "cross": np.abs(found[2] - cross).mean(),
        "lag": np.abs(found[3] - lag).mean(),
        "annual_least": (found[4] / annual).min(),
        "annual_most": (found[4] / annual).max(),
        "least_flow": simulated.min(),
    }


def assert_kept(found):
    assert found["mean"] <= 0.03, found
    assert found["sd"] <= 0.08, found
    assert max(found["cross"], found["lag"]) <= 0.04, found
    assert 0.85 <= found["annual_least"] <= found["annual_most"] <= 1.15, found
    assert found["least_flow"] >= 0
