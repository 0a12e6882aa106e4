"""Algorithms on a real Dask cluster."""

import signal
import socket
import time
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack
from threading import Timer

import numpy as np
import pytest
from basinwise.algorithms.framework.cluster import Cluster as ClusterExecutor
from basinwise.core.support.batches import in_order
from distributed import Client
from embedded import Refused
from files import Image, read_layer
from headless import Profile
from loopback import Cluster
from pandas.testing import assert_frame_equal
from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import Qt
from zips import github_zip

pytestmark = pytest.mark.thorough


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def test_a_cluster_gives_the_local_numbers_even_if_a_worker_dies(qgis, cli, sample, here, cluster):
    doomed, _ = cluster.worker("first"), cluster.worker("second")
    account = {"INPUT": sample / "runoff_depth.gpkg", "CELL_SIZE": 5000}
    for name, given, column in (
        ("yieldstability", {**account, "REPEATS": 2}, "yield_km3"),
        (
            "compareinterpolators",
            {"INPUT": sample / "gauges.gpkg", "FIELD": "area_km2", "REPEATS": 2},
            "rmse",
        ),
    ):
        qgis.run(name, **given, OUTPUT="local.gpkg")
        assert (
            "2 Dask workers"
            in cli.run(name, **given, OUTPUT="far.gpkg", SCHEDULER=cluster.address).log
        )
        assert read_layer("far.gpkg")[column].values == pytest.approx(
            read_layer("local.gpkg")[column].values, rel=1e-9
        )
    local = qgis.run("wateryield", **account, OUTPUT="local.tif").results
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(
        lambda done: done > 25 and doomed.kill(), Qt.ConnectionType.DirectConnection
    )
    far = qgis.run(
        "wateryield", feedback, **account, OUTPUT="far.tif", SCHEDULER=cluster.address
    ).results
    assert doomed.poll() is not None
    assert (far["YIELD_KM3"], far["UPPER_KM3"]) == pytest.approx(
        (local["YIELD_KM3"], local["UPPER_KM3"]), rel=1e-9
    )
    assert np.allclose(Image("far.tif").values, Image("local.tif").values, equal_nan=True)


def test_a_plugin_in_a_folder_of_another_name_uses_the_cluster(qgis, sample, here, cluster):
    profile = Profile(here / "home", github_zip(here))
    cluster.worker("only")
    given = {"INPUT": sample / "runoff_depth.gpkg", "CELL_SIZE": 10_000, "OUTPUT": "y.tif"}
    far = profile.run("wateryield", **given, SCHEDULER=cluster.address).results
    assert far["YIELD_KM3"] == pytest.approx(qgis.run("wateryield", **given).results["YIELD_KM3"])


def test_a_worker_keeps_what_is_shared_through_a_pause_and_drops_it_at_the_end(cluster):
    cluster.worker("first"), cluster.worker("second")

    def work(shared, item):
        time.sleep(0.1)
        return shared + item

    with Client(cluster.address, set_as_default=False) as client:
        executor, sums = ClusterExecutor(client), []
        for total in in_order(work, 100, range(16), executor):
            sums.append(total)
            if total == 107:  # The workers fall idle, and Dask clears what it finds spare.
                time.sleep(0.5)
                client.amm.run_once()
                time.sleep(0.2)
        assert sums == list(range(100, 116))
        fetched = client.run(lambda dask_worker: len(dask_worker.transfer_incoming_log))
        assert sorted(fetched.values()) == [0, 1]
        deadline = time.monotonic() + 10
        while any(client.has_what().values()) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert not any(client.has_what().values())


def test_a_worker_of_another_version_is_refused(qgis, sample, here, cluster):
    cluster.worker("other", "# Another version.\n")
    with pytest.raises(Refused, match="has another version"):
        qgis.run(
            "wateryield",
            INPUT=sample / "runoff_depth.gpkg",
            OUTPUT="y.tif",
            SCHEDULER=cluster.address,
        )


def test_an_unreachable_scheduler_is_refused(qgis, sample, here):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(Refused, match="No Dask scheduler answers"):
            qgis.run(
                "wateryield", INPUT=sample / "runoff_depth.gpkg", OUTPUT="y.tif", SCHEDULER=address
            )


@pytest.mark.parametrize(
    ("name", "outputs", "batches_of"),
    [
        ("riverflows", ["OUTPUT"], "core.rivers.fitted"),
        ("ungaugedflows", ["OUTPUT", "STATISTICS"], "algorithms.rivers.results"),
    ],
)
def test_flows_from_a_cluster_are_the_local_ones_even_if_a_worker_dies(
    qgis, sample, here, cluster, monkeypatch, name, outputs, batches_of
):
    """The batches are made small, so that the sample has many."""
    monkeypatch.setattr(f"basinwise.{batches_of}.VALUES_AT_ONCE", 3_000)
    workers = {worker: cluster.worker(worker) for worker in ("first", "second")}
    given = {"FLOWS": sample / "daily_flow_m3s.csv", "ID_FIELD": "station_id", "START_YEAR": 2019}
    if name == "riverflows":
        given.update(DEM=sample / "dem.tif", GAUGES=sample / "gauges.gpkg", STREAM_AREA=100)
    else:
        basins = sample / "gauged_basins.gpkg"
        given.update(GAUGED=basins, TARGETS=basins)
    qgis.run(name, **given, **{output: f"local_{output}.gpkg" for output in outputs})
    with Client(cluster.address, set_as_default=False) as watcher:
        copies = []

        def kill_a_holder_of_the_model(percent):
            if 70 < percent < 90:
                held = watcher.has_what()
                holders = [at for at in held for key in held[at] if key.startswith("next-")]
                if holders and not copies:
                    workers[watcher.scheduler_info()["workers"][holders[0]]["name"]].kill()
                copies.extend(key for at in held for key in held[at] if key.startswith("next-"))

        feedback = QgsProcessingFeedback()
        feedback.progressChanged.connect(
            kill_a_holder_of_the_model, Qt.ConnectionType.DirectConnection
        )
        far = {output: f"far_{output}.gpkg" for output in outputs}
        qgis.run(name, feedback, **given, **far, SCHEDULER=cluster.address)
    assert sum(worker.poll() is None for worker in workers.values()) == 1
    assert len(set(copies)) == 1, "The model is sent once, and not with each batch."
    for output in outputs:
        local, distant = (
            read_layer(f"{at}_{output}.gpkg").drop(columns="shape") for at in ("local", "far")
        )
        assert_frame_equal(distant, local, rtol=1e-9)


def test_a_lost_scheduler_is_named_and_the_earlier_output_stays(qgis, sample, here, cluster):
    cluster.worker("first")
    (here / "y.tif").write_text("earlier")
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(
        lambda done: done > 45 and cluster.scheduler.kill(), Qt.ConnectionType.DirectConnection
    )
    given = {"INPUT": sample / "runoff_depth.gpkg", "CELL_SIZE": 5000, "OUTPUT": "y.tif"}
    with pytest.raises(Refused, match=r"scheduler at .* was lost"):
        qgis.run("wateryield", feedback, **given, SCHEDULER=cluster.address)
    assert (here / "y.tif").read_text() == "earlier"


def test_a_task_that_never_ends_is_given_up_when_the_scheduler_is_lost(cluster):
    with Client(cluster.address, timeout=1, set_as_default=False) as client:
        executor = ClusterExecutor(client)
        executor.submit = lambda *task: Future()
        with pytest.raises(CancelledError):
            list(in_order(max, 0, [1], executor, lambda share: cluster.scheduler.kill()))


def test_a_silent_scheduler_does_not_keep_a_run_from_being_cancelled(cluster):
    with Client(cluster.address, set_as_default=False) as client:
        executor = ClusterExecutor(client)
        cluster.scheduler.send_signal(signal.SIGSTOP)
        woken = Timer(4, cluster.scheduler.send_signal, [signal.SIGCONT])
        woken.start()
        executor.check()  # A run looks for a cancel between these calls.
        assert woken.is_alive()
        woken.join()


def test_a_run_ends_when_no_worker_is_left(qgis, sample, here, cluster, monkeypatch):
    monkeypatch.setattr("basinwise.algorithms.framework.cluster._WITHOUT_WORKERS", 2)
    only = cluster.worker("only")
    (here / "y.tif").write_text("earlier")
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(
        lambda done: done > 25 and only.kill(), Qt.ConnectionType.DirectConnection
    )
    given = {"INPUT": sample / "runoff_depth.gpkg", "CELL_SIZE": 5000, "OUTPUT": "y.tif"}
    with pytest.raises(Refused, match="has had no workers for 2 seconds"):
        qgis.run("wateryield", feedback, **given, SCHEDULER=cluster.address)
    assert (here / "y.tif").read_text() == "earlier"


def test_a_worker_that_comes_in_time_ends_the_work(cluster):
    with Client(cluster.address, set_as_default=False) as client:
        executor = ClusterExecutor(client)
        Timer(1, cluster.worker, ["late"]).start()
        assert list(in_order(max, 1, [0, 2], executor)) == [1, 2]


@pytest.mark.parametrize(
    ("name", "output", "has_weather", "has_works"),
    [
        ("riverflows", "OUTPUT", True, True),
        ("riverflows", "OUTPUT", False, True),
        ("ungaugedflows", "STATISTICS", True, False),
    ],
)
def test_weather_and_works_give_the_local_flows_on_a_cluster(
    qgis, sample, here, cluster, name, output, has_weather, has_works
):
    cluster.worker("only")
    files = {"DEM": "dem.tif", "FLOWS": "daily_flow_m3s.csv", "GAUGES": "gauges.gpkg"}
    if has_weather:
        files.update(DAILY_P="daily_precipitation.tif", DAILY_T="daily_temperature.tif")
        files.update(FLOWS="old_flows.csv", GAUGES="old_gauges.gpkg")
        files.update(CLIMATE_CHANGE="climate_change.csv")
    if has_works:
        files.update(INFLUENCES="works.gpkg", INFLUENCE_TABLE="work_rates.csv")
    if name == "ungaugedflows":
        del files["GAUGES"]
        files.update(GAUGED="gauged_basins.gpkg", TARGETS="gauged_basins.gpkg")
    given = {key: sample / file for key, file in files.items()} | {"ID_FIELD": "station_id"}
    if name == "riverflows":
        given.update(STREAM_AREA=100)
    qgis.run(name, **given, **{output: "local.gpkg"})
    run = qgis.run(name, **given, **{output: "far.gpkg"}, SCHEDULER=cluster.address)
    assert "1 Dask worker" in run.log
    local, far = (read_layer(f"{at}.gpkg").drop(columns="shape") for at in ("local", "far"))
    assert_frame_equal(far, local, rtol=1e-9)
    if has_works:
        assert (far["mean_m3s"] != far["natural_mean_m3s"]).any()
