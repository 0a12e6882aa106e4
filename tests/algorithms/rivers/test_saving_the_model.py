"""`riverflows` saves its model on a thread of its own, and must still lose nothing."""

import errno
import os
import threading
import time

import pandas as pd
import pytest
from basinwise.algorithms.framework import workers
from basinwise.algorithms.io.rasters.river_models import PlacedModel
from embedded import Refused
from qgis.core import QgsProcessingFeedback

EARLIER = {"m.basinwise": b"an earlier model", "r.csv": b"earlier reaches"}


@pytest.fixture(params=[1, 2], ids=["one thread", "two threads"])
def run(request, qgis, sample, here, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(workers, "thread_count", lambda: request.param)
    flows = tmp_path_factory.mktemp("flows") / "flows.csv"
    pd.read_csv(sample / "daily_flow_m3s.csv", nrows=730).iloc[:, :7].to_csv(flows, index=False)
    for name, content in EARLIER.items():
        (here / name).write_bytes(content)
    given = {"DEM": sample / "dem.tif", "GAUGES": sample / "gauges.gpkg", "FLOWS": flows}
    outputs = {"OUTPUT": here / "r.csv", "MODEL": here / "m.basinwise"}
    yield lambda feedback=None: qgis.run("riverflows", feedback, **given, **outputs)
    assert {path.name: path.read_bytes() for path in here.iterdir()} == EARLIER


def test_a_disk_that_fills_under_the_model_is_named(run, monkeypatch):
    def write(self, file, provenance):
        file.write(b"half a model")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(PlacedModel, "write", write)
    with pytest.raises(Refused, match="No space left"):
        run()


def test_a_cancel_waits_for_the_model_and_then_drops_it(run, monkeypatch):
    feedback, was_open, whole = QgsProcessingFeedback(), threading.Event(), PlacedModel.write

    def write(self, file, provenance):
        feedback.cancel()
        time.sleep(0.3)
        whole(self, file, provenance)
        was_open.set()

    monkeypatch.setattr(PlacedModel, "write", write)
    with pytest.raises(Refused, match="ancel"):
        run(feedback)
    assert was_open.is_set()
