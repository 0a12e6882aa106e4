"""What must hold for all algorithms, with good input and bad."""

import contextlib
import shutil

import numpy as np
import pytest
from embedded import Refused
from files import Image, write_raster
from marks import thorough
from osgeo import gdal, ogr
from qgis.core import QgsProcessingFeedback
from required import QUICK, REQUIRED, SLOW, required


def test_no_algorithm_is_missing_from_these_tests(qgis):
    assert [algorithm.name() for algorithm in qgis.algorithms()] == sorted(REQUIRED)


@pytest.mark.parametrize("name", thorough(REQUIRED, *SLOW))
def test_required_inputs_are_enough(qgis, sample, here, name):
    results = qgis.run(name, **required(name, sample)).results
    assert results
    assert all(np.isfinite(value) for value in results.values() if isinstance(value, float))
    assert not list(here.glob(".*"))


def spoilt(path, how, folder):
    """A copy of an input that is empty, all NULL, or without a CRS."""
    copy = folder / path.name
    if path.suffix == ".basinwise":
        copy.write_bytes(b"")
        return copy
    if path.suffix == ".tif":
        image = Image(path)
        values = {"empty": [[np.nan]], "null": image.values * np.nan}.get(how, image.values)
        return write_raster(
            copy,
            values,
            image.transform,
            None if how == "no crs" else 32633,
            dates=image.descriptions,
        )
    if path.suffix != ".gpkg":
        header, *rows = path.read_text().splitlines()
        blanks = [row.partition(",")[0] + "," * header.count(",") for row in rows[:99]]
        copy.write_text("\n".join([header[:999], *(blanks if how == "null" else [])]))
        return copy
    if how == "no crs":
        gdal.VectorTranslate(str(copy.with_suffix(".shp")), str(path))
        copy.with_suffix(".prj").unlink()
        return copy.with_suffix(".shp")
    file = ogr.Open(str(shutil.copy(path, copy)), 1)
    fields = ", ".join(f"{field.name} = NULL" for field in file.GetLayer(0).schema)
    file.ExecuteSQL(
        f"DELETE FROM {path.stem}" if how == "empty" else f"UPDATE {path.stem} SET {fields}"
    )
    return copy


WITH_A_CRS = (".gpkg", ".tif")
SPOILT = [
    (name, how)
    for name, given in REQUIRED.items()
    for how in ("empty", "null", "no crs")
    if name not in ("downloaddata", "sampledata")
    if how != "no crs" or any(x.endswith(WITH_A_CRS) and x[:2] != "o." for x in given.values())
]


@pytest.mark.parametrize(("name", "how"), SPOILT)
def test_bad_input_gives_no_traceback_and_no_stray_file(
    qgis, sample, here, tmp_path_factory, name, how
):
    given = {**required(name, sample), **QUICK.get(name, {})}
    for key in [key for key, value in given.items() if hasattr(value, "suffix")]:
        if how == "no crs" and given[key].suffix not in WITH_A_CRS:
            continue
        bad = {**given, key: spoilt(given[key], how, tmp_path_factory.mktemp("bad"))}
        shapes_suffice = (name, key) in {
            ("delineatebasins", "OUTLETS"),
            ("ungaugedfloods", "TARGETS"),
            ("ungaugedflows", "TARGETS"),
        }
        if how == "no crs" or (how == "null" and shapes_suffice):
            assert qgis.run(name, **bad).results
            continue
        before = set(here.iterdir())
        with pytest.raises(Refused, match=given[key].stem):
            qgis.run(name, **bad)
        assert set(here.iterdir()) == before


@pytest.mark.parametrize("name", REQUIRED)
def test_a_cancelled_run_leaves_the_earlier_output(qgis, sample, here, name):
    given, feedback = {**required(name, sample), **QUICK.get(name, {})}, QgsProcessingFeedback()
    earlier = [here / value for value in given.values() if str(value).startswith("o.")]
    for path in earlier:
        path.write_text("earlier")
    feedback.progressChanged.connect(lambda done: done >= 25 and feedback.cancel())
    if name == "simulatestreamflow":
        given["YEARS"] = 5000
    with contextlib.suppress(Refused):
        qgis.run(name, feedback, **given)
    assert "Cancelled" in feedback.textLog()
    assert [(path, path.read_text()) for path in here.iterdir()] == [
        (path, "earlier") for path in earlier
    ]
