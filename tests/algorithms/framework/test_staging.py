"""Outputs get the names that were asked for, and killed runs leave nothing for long."""

import os
import subprocess
import sys

import pytest
from basinwise.algorithms.framework.staging import folder_near
from embedded import Refused
from files import read_layer

KILLED_RUN = """
import os, pathlib, runpy, sys
staged = runpy.run_path(sys.argv[1])["folder_near"](pathlib.Path(sys.argv[2]))
(staged.__enter__() / sys.argv[3]).write_text("some rows")
os._exit(1)
"""


@pytest.fixture
def write(qgis, here):
    (here / "f.csv").write_text("date,flow_m3s\n2001-01-01,1\n2001-01-02,2\n")
    return lambda name: qgis.run("importflows", INPUT="f.csv", OUTPUT=name)


def kill_a_run(here, file):
    module = sys.modules[folder_near.__module__].__file__
    subprocess.run([sys.executable, "-c", KILLED_RUN, module, here / "o.csv", file])
    assert len(list(here.glob(f".basinwise-*/*/{file}"))) == 1


def test_the_next_run_clears_a_killed_ones_folder_and_spares_a_running_ones(write, here):
    kill_a_run(here, "o.csv")
    with folder_near(here / "other.csv") as running:
        write("o.csv")
        assert list(here.glob(".basinwise-*")) == [running.parent]


def test_an_earlier_file_in_a_killed_runs_folder_is_kept(write, here):
    kill_a_run(here, "o.csv.old")
    assert "basinwise-recovered-" in write("o.csv").log
    assert [file.read_text() for file in here.glob("basinwise-*/*/o.csv.old")] == ["some rows"]


def test_a_folder_without_a_lock_goes_by_its_age(write, here):
    for name in (".basinwise-0123abcd", ".basinwise-4567abcd", ".basinwise-mine"):
        (here / name).mkdir()
        if "4567" not in name:
            os.utime(here / name, (1e9, 1e9))
    write("o.csv")
    assert {path.name for path in here.glob(".b*")} == {".basinwise-4567abcd", ".basinwise-mine"}


@pytest.mark.parametrize("name", ["o.DBF", "o.v2.dbf", "o.GeoJSON", "o.XLSX", "my flows.gpkg"])
def test_unusual_names(write, here, name):
    result = write(name).results["OUTPUT"]
    assert result.lower() == str(here / name).lower()
    assert read_layer(result).flow_m3s.tolist() == [1, 2]


def test_a_dbf_does_not_take_a_shapefiles_table(write, here):
    (here / "o.shp").write_text("shapes")
    with pytest.raises(Refused, match="table of the shapefile 'o.shp'"):
        write("o.dbf")
