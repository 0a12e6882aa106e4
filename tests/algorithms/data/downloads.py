"""Downloads that the tests write and import."""

import io
import zipfile

import pytest
from files import read_layer

DAYS = ["2020-01-01", "2020-01-02", "2020-01-03"]
PAIRS = list(zip(DAYS, [1.5, 2.5, 3.5]))
FLOWS, CUBIC_FOOT = [1.5, 2.5, 3.5], 0.3048**3


def table(scale=1, year=2020, header="date,flow"):
    return "\n".join([header, *(f"{year}{day[4:]},{flow * scale}" for day, flow in PAIRS)])


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def imported(qgis, path, **options):
    """Each station's flows, and the log."""
    source = {"FOLDER" if path.is_dir() else "INPUT": path}
    run = qgis.run("importflows", **source, OUTPUT=path.parent / "out.gpkg", **options)
    rows = read_layer(path.parent / "out.gpkg")
    assert {day[4:] for day in rows.date} == {"/01/01", "/01/02", "/01/03"}
    flows = {name: pytest.approx(list(own.flow_m3s)) for name, own in rows.groupby("station_id")}
    return flows, run.log
