"""Missing-value codes among a layer's values."""

import numpy as np
import pytest
from basinwise.algorithms.io.sentinels import find_sentinels
from files import points, write_layer

ANNUAL_RAIN = [800, 870, 955, 1010, 1120, 1200]
DAILY_RAIN = [0, 0, 2.5, 11, 24, 58]
TEMPERATURE = [-14, -6.5, -2, 0, 7, 19]
ELEVATION = [-410, -30, 12, 480, 1300, 2200]
AREAS = [12, 85, 300, 2100, 8000, 41_000]


def verdict(others, *suspects):
    unmistakable, doubtful = find_sentinels(np.array([*others, np.nan, *suspects], dtype=float))
    assert not (unmistakable | doubtful)[: len(others) + 1].any()
    return "null" if unmistakable[-1] else "doubtful" if doubtful[-1] else "real"


@pytest.mark.parametrize("others", [ANNUAL_RAIN, DAILY_RAIN, TEMPERATURE])
@pytest.mark.parametrize(
    "code", [9999, 9999.9, 99999, 32767, 65535, -99, -99.9, -999, -8888, -32768, 1e20, -3.4e38]
)
def test_unmistakable_codes_in_single_and_double_precision(others, code):
    assert verdict(others, code) == verdict(others, np.float32(code)) == "null"


@pytest.mark.parametrize(
    ("others", "suspects", "expected"),
    [
        (DAILY_RAIN, [999.9], "null"),
        (ANNUAL_RAIN, [99999, -99, 9999], "null"),
        (DAILY_RAIN, [9999.9999], "null"),
        (TEMPERATURE, [-999.25], "null"),
        (ELEVATION, [-1e10], "null"),
        ([], [-9999], "null"),
        (ANNUAL_RAIN, [-1], "doubtful"),
        ([300, 350, 420, 480], [999], "doubtful"),
        ([3, 8, 12, 20], [99.9], "doubtful"),
        ([1, 2, 2, 3], [9999], "doubtful"),
        ([800, 900], [9999], "doubtful"),
        (AREAS, [9999] * 4, "doubtful"),
        (ANNUAL_RAIN, [999], "real"),
        (ANNUAL_RAIN, [9999, 999.9], "real"),
        (DAILY_RAIN, [99], "real"),
        (TEMPERATURE, [-1], "real"),
        (TEMPERATURE, [-9.9], "real"),
        (ELEVATION, [-99], "real"),
        (AREAS, [9999], "real"),
    ],
)
def test_a_suspect_is_judged_by_the_other_values(others, suspects, expected):
    assert verdict(others, *suspects) == expected


@pytest.mark.parametrize("stored_as", [float, str])
def test_the_warnings_name_the_features_and_a_code_equals_null(qgis, here, stored_as):
    places = points([(5e5 + 900 * i, 5.2e6 + 700 * (i * i % 7)) for i in range(9)])

    def run(name, last, field="z"):
        values = [value and stored_as(value) for value in [*ANNUAL_RAIN, 999, -1, last]]
        columns = {"name": list("abcdefghi"), field: values}
        layer = write_layer(here / f"{name}.gpkg", places, **columns)
        return qgis.run("idw", INPUT=layer, FIELD=field, OUTPUT=f"{name}.tif", CELL_SIZE=500)

    coded = run("coded", 9999)
    assert "'z' is 9999 for 1 feature: i. That is a missing-value code" in coded.log
    assert "'z' is -1 for 1 feature: h. That looks like" in coded.log
    assert "'rain' is -1, 9999 for 2 features: h, i. That is a" in run("rain", 9999, "rain").log
    assert coded.results["RMSE"] == run("null", None).results["RMSE"]


@pytest.mark.parametrize(
    ("others", "suspect", "possible", "is_code"),
    [
        ([0, 0.1, 0.4, 2.3], 99.99, (0, 80), True),  # Inches of rain.
        ([0, 0.1, 0.4, 2.3], 99.99, (0, 2000), True),  # The same, while the unit is open.
        (DAILY_RAIN, 99.99, (0, 2000), False),
        (DAILY_RAIN, -1, (0, 2000), True),
        (DAILY_RAIN, 2345, (0, 2000), False),  # Impossible, which may show a wrong unit.
        (TEMPERATURE, 99.9, (-90, 60), True),
        (TEMPERATURE, -9.9, (-90, 60), False),
        ([41_000, 220_000, 380_000], 999_999, (0, 1e7), True),  # Peaks in cfs.
        ([410, 2200, 3800, 12_000], 9999, (0, 1e7), False),
        ([0, 0, 0.3, 1.2], 99.9, (0, 1e6), False),  # A desert's flood.
        ([2, 4], 1_234_567_890, (0, 1e6), True),
        ([2, 4], 1_234_567_890, (0, np.inf), False),
    ],
)
def test_what_a_quantity_can_be_settles_a_doubt(others, suspect, possible, is_code):
    coded = find_sentinels(np.array([*others, suspect], float), possible).unmistakable
    assert coded.tolist() == [False] * len(others) + [is_code]


def test_a_declared_code_does_not_hide_another():
    coded = find_sentinels(np.array([*DAILY_RAIN, 12345, 9999]), declared=[12345]).unmistakable
    assert coded.tolist() == [False] * 6 + [True] * 2


@pytest.mark.parametrize(
    ("most", "suspects", "is_code"),
    [
        (3, [9.99] * 3, True),
        (50, [99.9] * 3, True),
        (3, [9.99], False),
        (3, [9.87] * 3, False),
        (90, [99.9] * 3, False),
    ],
)
def test_nines_that_recur_far_above_the_rain_are_a_code(most, suspects, is_code):
    values = np.append(np.linspace(0, most, 40), suspects)
    coded = find_sentinels(values, (0, 2000)).unmistakable
    assert coded.tolist() == [False] * 40 + [is_code] * len(suspects)
