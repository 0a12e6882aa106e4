"""The CSV writer, against Python's own reader."""

import csv
import io

import numpy as np
from basinwise.algorithms.io.tables.write import csv_rows
from hypothesis import given
from hypothesis import strategies as st


def cells(**columns):
    return list(
        csv.reader(
            io.StringIO(
                csv_rows({"n": np.arange(len(columns["x"])), **columns}).decode(), newline=""
            )
        )
    )


@given(st.lists(st.floats(-1e9, 1e9), min_size=1), st.sampled_from([0, 3, 4, 7, 11, 30]))
def test_every_number_reads_back_exactly(numbers, places):
    values = [round(number, places) for number in numbers]
    assert [float(text) for _, text in cells(x=np.array(values))] == values


def test_numbers_as_a_person_would_write_them():
    values = np.array([0, 1, -0.5, 10_000, 20_003.00405, np.nan, np.inf, 1e-8])
    expected = ["0.0", "1.0", "-0.5", "10000.0", "20003.00405", "", "", "0.00000001"]
    assert [text for _, text in cells(x=values)] == expected


def test_texts_dates_and_flags():
    texts = np.array(['a,"b"\nRío', None, "=1+1"], dtype=object)
    days = np.array(["0001-01-01", "2020-02-29", "2020-02-29"], "M8[D]")
    assert cells(x=texts, day=days, flag=np.array([True, False, True])) == [
        ["0", 'a,"b"\nRío', "0001-01-01", "1"],
        ["1", "", "2020-02-29", "0"],
        ["2", "'=1+1", "2020-02-29", "1"],
    ]
