"""Outputs to PostGIS, on a server of the test's own. Skipped where none is installed."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
import qgis.core as qgs
from embedded import Refused

PROGRAMS = next(Path("/usr/lib/postgresql").glob("*/bin"), None)
HAS_POSTGIS = any(Path("/usr/share/postgresql").glob("*/extension/postgis.control"))

pytestmark = pytest.mark.skipif(not (PROGRAMS and HAS_POSTGIS), reason="PostGIS is not installed.")


@pytest.fixture
def server():
    """The address of the server, which listens only on a socket in its folder, and its SQL."""
    with tempfile.TemporaryDirectory() as folder:
        user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
        if user:
            shutil.chown(folder, user)

        def call(program, *arguments):
            command = [PROGRAMS / program, *arguments]
            return subprocess.check_output(command, user=user, cwd=folder, text=True)

        def sql(query):
            return call("psql", "-h", folder, "-U", "test", "-At", "-c", query, "postgres").split()

        call("initdb", "-N", "-A", "trust", "-U", "test", "data")
        call("pg_ctl", "-D", "data", "-l", "log", "-o", f"-h '' -k {folder}", "start")
        try:
            sql("CREATE EXTENSION postgis; CREATE TABLE result AS SELECT 1 AS earlier")
            yield f"dbname='postgres' host={folder} user='test'", sql
        finally:
            call("pg_ctl", "-D", "data", "-m", "immediate", "stop")


def test_a_table_is_replaced_whole_or_not_at_all(qgis, sample, here, server):
    address, sql = server
    table = f'{address} table="public"."result" (geom)'
    given = {
        "INPUT": sample / "rain_gauges.gpkg",
        "FIELD": "rain_mm",
        "TARGETS": sample / "wells.gpkg",
        "OUTPUT_TARGETS": f"postgres://{table}",
        "OUTPUT": "a.tif",
    }
    own_tables = "SELECT tablename FROM pg_tables WHERE tablename ~ 'result|basinwise'"
    feedback = qgs.QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda done: done > 60 and feedback.cancel())
    with pytest.raises(Refused, match="Cancelled"):
        qgis.run("idw", feedback, **given)
    assert (sql(own_tables), sql("SELECT * FROM result")) == (["result"], ["1"])

    result = qgis.run("idw", **given).results["OUTPUT_TARGETS"]
    assert (sql(own_tables), sql("SELECT count(estimate) FROM result")) == (["result"], ["18"])
    assert qgs.QgsProcessingUtils.mapLayerFromString(result, qgis.context).featureCount() == 18

    with pytest.raises(Refused, match="would overwrite the input '.*' .TARGETS"):
        qgis.run("idw", **{**given, "TARGETS": qgs.QgsVectorLayer(table, "t", "postgres")})
