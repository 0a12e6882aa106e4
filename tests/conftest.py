"""Loads the checkout as `basinwise`, whatever its folder is called, and starts real QGIS."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parent.parent
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["GDAL_PAM_ENABLED"] = "NO"  # Or QGIS leaves statistics beside the data that it reads.
os.environ["PROJ_NETWORK"] = "OFF"  # conda turns it on, and reprojection then fails offline.
os.environ["BASINWISE_MIRROR"] = "nowhere:"  # No download opens a socket, but to a replay.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests already run one to a core.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each start of QGIS compiles the plugin anew.
sys.path += [str(ROOT / "scripts"), str(ROOT / "benchmarks")]
importlib.import_module("embedded").load_plugin()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest tests go first, or one core would wait for them at the end."""
    longest = ("test_desktop.py", "test_study.py", "test_release.py")
    items.sort(key=lambda item: item.path.name not in longest)


@pytest.fixture(scope="session")
def data():
    from cases import DATA

    if not DATA.is_dir():
        message = f"The real data are not at {DATA}; set BASINWISE_DATA."
        (pytest.fail if os.environ.get("BASINWISE_REQUIRE_DATA") else pytest.skip)(message)
    return DATA


@pytest.fixture(scope="session")
def cli(tmp_path_factory):
    """`qgis_process`, in a new profile."""
    from headless import Profile

    return Profile(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session")
def qgis(tmp_path_factory):
    """QGIS in this process, with the plugin's provider. Any download goes to a made-up island."""
    from embedded import Embedded
    from replay import replaying
    from replay_terrain import serve_island

    embedded = Embedded(tmp_path_factory.mktemp("profile"))
    with replaying(tmp_path_factory.mktemp("cache")) as server:
        serve_island(server)
        yield embedded


@pytest.fixture(scope="session")
def sample(qgis, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    qgis.run("sampledata", OUTPUT=folder)
    return folder


@pytest.fixture
def replay(qgis, tmp_path_factory):
    """A server on loopback that gets every download, with an empty cache."""
    from replay import replaying

    with replaying(tmp_path_factory.mktemp("cache")) as server:
        yield server


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def dist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "scripts/packaging_steps.py", folder], check=True)
    return folder


@pytest.fixture
def release_zip(dist):
    return next(dist.glob("*.zip"))


@pytest.fixture
def repository_zip(tmp_path_factory):
    """What "Download ZIP" gives, for a user without a shell."""
    archive = tmp_path_factory.mktemp("download") / "basinwise-main.zip"
    command = ["git", "-C", ROOT, "archive", "--prefix=basinwise-main/", "-o", archive, "HEAD"]
    subprocess.run(command, check=True)
    return archive
