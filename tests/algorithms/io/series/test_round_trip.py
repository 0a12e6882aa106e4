"""Each quantity, written in every layout, unit and step, reads back as the same values."""

import zipfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.series.quantities import FLOW, PEAK, PET, PRECIPITATION, TEMPERATURE

from .reading import read

CFS = 0.3048**3
STATIONS = ["007", "Avon"]
NAMES = {
    FLOW: ["Flow", "Abfluss", "discharge"],
    PEAK: ["Peak flow", "peak"],
    PRECIPITATION: ["Precipitation", "Niederschlag", "rain"],
    TEMPERATURE: ["Temperature", "Lufttemperatur", "tmean"],
    PET: ["PET", "Potential evaporation"],
}
# From the standard unit: a factor and an offset. A rate is the same in each step of a day.
OF_FLOW = {"m3/s": (1, 0), "l/s": (1000, 0), "cfs": (1 / CFS, 0), "ML/day": (86.4, 0)}
AMOUNTS = {"mm": (1, 0), "0.1 mm": (10, 0), "cm": (0.1, 0), "m": (1e-3, 0), "inches": (1 / 25.4, 0)}
OF_DEPTH = {**AMOUNTS, "mm/day": (1, 0), "mm/h": (1 / 24, 0), "kg m-2 s-1": (1 / 86_400, 0)}
OF_WARMTH = {"°C": (1, 0), "0.1 °C": (10, 0), "°F": (1.8, 32), "K": (1, 273.15)}
UNITS = {
    FLOW: OF_FLOW,
    PEAK: OF_FLOW,
    PRECIPITATION: OF_DEPTH,
    PET: OF_DEPTH,
    TEMPERATURE: OF_WARMTH,
}
STEPS = {quantity: ["day", "6 hours"] for quantity in NAMES}
STEPS.update({FLOW: ["day", "6 hours", "month"], PEAK: ["year"]})
LAYOUTS = ["long", "unit column", "parameter column", "date parts", "wide", "a file a station"]


def truth(quantity, step, random):
    months = pd.date_range("1990", periods=14 * 12, freq="MS")
    days = pd.date_range("2004-02-20", periods=14)
    dates = {"year": months[::12], "month": months[:14]}.get(step, days)
    values = {
        PRECIPITATION: random.gamma(1, 6, (14, 2)) * (random.random((14, 2)) < 0.6),
        TEMPERATURE: random.normal(2, 7, (14, 2)),
        PET: random.uniform(0.2, 5, (14, 2)),
    }.get(quantity, random.lognormal(2, 0.5, (14, 2)))
    return pd.DataFrame(values.round(2), pd.Index(dates, name="date"), STATIONS)


def in_file_units(table, quantity, unit, step):
    if step == "6 hours":
        stamps = np.add.outer(table.index.to_numpy(), np.arange(0, 24, 6).astype("m8[h]")).ravel()
        shares = np.tile([1.2, 0.4, 1.6, 0.8], len(table))[:, None] / (4 if unit in AMOUNTS else 1)
        table = pd.DataFrame(
            table.to_numpy().repeat(4, 0) * shares, pd.Index(stamps, name="date"), STATIONS
        )
    factor, offset = UNITS[quantity][unit]
    return table * factor + offset


def written(table, layout, name, unit, step, random):
    """The file, with its rows in any order, and in the form of either kind of spreadsheet."""
    header = random.choice([f"{name} ({unit})", f"{name} [{unit}]"])
    form = [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}][random.integers(3)]
    long = table.reset_index().melt("date", var_name="station_id", value_name=header)
    if layout == "a file a station":
        with zipfile.ZipFile("t.zip", "w") as archive:
            for station in STATIONS:
                archive.writestr(f"{station}.csv", table[station].rename(header).to_csv(**form))
        return Path("t.zip")
    if layout == "unit column":
        long = long.rename(columns={header: name}).assign(unit=unit)
    elif layout == "parameter column":
        long = long.rename(columns={header: "value"}).assign(parameter=name, unit=unit)
        long = pd.concat([long, long.assign(parameter="Water level", unit="ft", value=3.25)])
    elif layout == "date parts":
        count = {"year": 1, "month": 2, "day": 3, "6 hours": 4}[step]
        parts = {x: getattr(long.date.dt, x) for x in ("year", "month", "day", "hour")[:count]}
        long = long.drop(columns="date").assign(**parts)
    elif layout == "wide":
        long = table.reset_index()
    text = long.iloc[random.permutation(len(long))].to_csv(index=False, **form)
    above = f"{name}\nUnit: {unit}\n\n" * (layout == "wide")
    Path("t.csv").write_text(above + text, encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return Path("t.csv")


@pytest.mark.parametrize("quantity", NAMES, ids=lambda quantity: quantity.name)
def test_every_layout_unit_and_step_reads_back(qgis, here, quantity):
    random, faults = np.random.default_rng(35), []
    for layout, unit, step in product(LAYOUTS, UNITS[quantity], STEPS[quantity]):
        table, name = truth(quantity, step, random), random.choice(NAMES[quantity])
        path = written(in_file_units(table, quantity, unit, step), layout, name, unit, step, random)
        try:
            series, _ = read(path, quantity)
            found = pd.Series(series.value, [np.take(series.stations, series.station), series.day])
            pd.testing.assert_frame_equal(
                found.unstack(0),
                table,
                rtol=1e-7,
                check_names=False,
                check_freq=False,
                check_index_type=False,
                check_column_type=False,
            )
        except Exception as fault:
            faults.append(f"{layout}, {name}, {unit}, {step}: {str(fault)[:200]}")
    assert not faults, "\n".join(faults)
