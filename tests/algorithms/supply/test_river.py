"""`shortagerisk` along a river, and `storageyield`, in QGIS."""

import numpy as np
import pandas as pd
import pytest
from embedded import Refused
from files import box, write_layer

UPPER, LOWER = box(5e5, 5e6, 5.1e5, 5.01e6), box(5e5, 5e6, 5.3e5, 5.01e6)
MONTHS = pd.Index(
    np.arange("2001-01", "2004-01", dtype="M8[M]").astype("M8[D]").astype(str), name="date"
)


@pytest.fixture
def share(qgis, here):
    """Two stations of 4 and 5 m³/s, with a junior above a senior who each want 3."""

    def run(basins=(UPPER, LOWER), users=None, reservoirs=None, **more):
        pd.DataFrame({"up": 4.0, "down": 5.0}, MONTHS).to_csv("f.csv")
        columns = {
            "id": ["a", "b"],
            "intake": ["up", "down"],
            "rank": [2, 1],
            "demand_m3s": 3,
            "back": [0.2, 0],
        }
        pd.DataFrame({**columns, **(users or {})}).to_csv("u.csv", index=False)
        ids = ["up", "down"][: len(basins)]
        intakes = write_layer(
            here / "b.gpkg", list(basins), station_id=ids, keep=[None, 0.5][: len(ids)]
        )
        if reservoirs:
            pd.DataFrame(reservoirs).to_csv("r.csv", index=False)
            more["RESERVOIRS"] = "r.csv"
        fields = {
            "ID_FIELD": "id",
            "PRIORITY_FIELD": "rank",
            "DEMAND_UNIT": "m3/s",
            "INITIAL_SHARE": 1,
        }
        log = qgis.run(
            "shortagerisk",
            FLOWS="f.csv",
            DEMAND="u.csv",
            INTAKES=intakes,
            **fields,
            OUTPUT="o.csv",
            **more,
        ).log
        return pd.read_csv("o.csv").groupby("subdivision_id").mean_shortage.mean().tolist(), log

    return run


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, [1 / 3, 0]),
        ({"RETURN_FIELD": "back"}, [1 / 6, 0]),
        ({"ENVIRONMENTAL_FIELD": "keep"}, [1 / 2, 0]),
        ({"FLOW_FACTOR": 0.5}, [1, 1 / 6]),
        ({"DEMAND_FACTOR": 0.5}, [0, 0]),
        (
            {"reservoirs": {"station_id": ["up"], "capacity_mcm": [200]}, "RESERVOIR_START": 1},
            [0, 0],
        ),
    ],
)
def test_the_senior_downstream_is_protected(share, more, expected):
    shortages, log = share(**more)
    assert shortages == pytest.approx(expected)
    assert "Water runs up → down." in log


def test_the_flows_left_read_as_flows_and_the_report_shows_the_river(qgis, share, here):
    share(
        reservoirs={"station_id": ["down"], "capacity_mcm": [5]},
        OUTPUT_FLOWS="l.csv",
        REPORT="r.html",
    )
    qgis.run("flowstatistics", FLOWS="l.csv", OUTPUT="s.csv")
    assert pd.read_csv("s.csv").mean_m3s.tolist() == pytest.approx([2, 0])
    page = (here / "r.html").read_text()
    assert all(
        words in page for words in ("as it was understood", "What if", "worst drought", "is left")
    )


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"basins": (box(4.95e5, 5e6, 5.05e5, 5.01e6), LOWER)}, "basins of up and down overlap"),
        ({"basins": (UPPER,)}, "no basin for down"),
        ({"users": {"intake": ["up", "side"]}}, "intake 'side' of b"),
        ({"users": {"back": [20, 0]}, "RETURN_FIELD": "back"}, r"return share of a \(20\)"),
        ({"reservoirs": {"station_id": ["x"], "capacity_mcm": [1]}}, "reservoir at 'x'"),
        ({"reservoirs": {"station_id": ["up"], "capacity_mcm": [-1]}}, "reservoir at up.*negative"),
        ({"RESERVOIR_CAPACITY": 5}, "put it at its station"),
    ],
)
def test_refusals(share, more, message):
    with pytest.raises(Refused, match=message):
        share(**more)


def test_storage_on_daily_flows_is_the_sequent_peak(qgis, sample, here):
    flow = pd.read_csv(sample / "daily_flow_m3s.csv", index_col="date")[["G01", "G06"]]
    flow.to_csv("f.csv")
    run = qgis.run(
        "storageyield", FLOWS="f.csv", YIELD=2, RELIABILITY=1, OUTPUT="o.csv", REPORT="r.html"
    )
    drawn = np.cumsum(np.tile(2 - flow.G06, 2)) * 0.0864
    deepest = (drawn - np.minimum.accumulate(np.minimum(drawn, 0))).max()
    assert pd.read_csv("o.csv").storage_mcm.tolist() == pytest.approx(
        [np.nan, deepest], nan_ok=True
    )
    assert "above the mean flow that can be used at G01 (1.3" in run.log
    with pytest.raises(Refused, match="500 m³/s is above the mean flow"):
        qgis.run("storageyield", FLOWS="f.csv", YIELD=500, OUTPUT="o.csv")


def test_simulated_flows_show_how_a_short_record_misleads(qgis, sample, here):
    qgis.run(
        "simulatestreamflow", MODEL=sample / "streamflow_model.json", YEARS=300, OUTPUT="s.csv"
    )
    qgis.run("storageyield", FLOWS="s.csv", RECORD_YEARS=20, OUTPUT="o.csv", REPORT="r.html")
    table = pd.read_csv("o.csv")
    assert len(table) == 8 * 9
    assert table.storage_mcm.between(table.short_low, table.short_high.fillna(np.inf)).mean() > 0.9
    assert "One record of 20 years could have said" in (here / "r.html").read_text()
