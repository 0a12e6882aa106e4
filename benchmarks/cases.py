"""Seeded synthetic inputs, and where the real ones are. Tests and benchmarks share them."""

import os
from pathlib import Path

import numpy as np
from files import points, polygon, write_layer, write_raster
from scipy import ndimage, signal

DATA = Path(
    os.environ.get("BASINWISE_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data"
)


def random_field(random, scale, waves=300):
    """A function of (x, y) with unit variance and the covariance exp(-h / scale)."""
    frequency = (
        random.standard_normal((waves, 2)) / np.abs(random.standard_normal((waves, 1))) / scale
    )
    phase = random.uniform(0, 2 * np.pi, waves)
    return lambda xy: np.cos(xy @ frequency.T + phase).sum(axis=-1) * np.sqrt(2 / waves)


def samples(count, seed=0):
    """Points over 100 km of UTM zone 33, and a field with a range of 15 km and a nugget."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1e5, (count, 2))
    values = 100 + 20 * random_field(random, 15_000)(xy) + 2 * random.standard_normal(count)
    return xy + (450_000, 5_200_000), values


def scattered(folder, count):
    xy, values = samples(count)
    return write_layer(folder / f"points{count}.gpkg", points(xy), z=values)


def british_columbia(qgis, folder):
    """The monthly depths, and those for validation."""
    source, outputs = DATA / "british-columbia", (folder / "depth.gpkg", folder / "validation.gpkg")
    qgis.run(
        "runoffdepth",
        STATIONS=source / "stations.gpkg",
        ID_FIELD="station_id",
        FLOWS=source / "monthly_flow.csv",
        OUTPUT=outputs[0],
        VALIDATION=outputs[1],
    )
    return outputs


def delaware_simulation(qgis, flows="daily_flow_m3s.csv", years=1000, **options):
    """Writes model.json and flows.gpkg, and returns the results of the fit."""
    folder = DATA / "delaware"
    fitted = qgis.run(
        "fitstreamflow",
        FLOWS=folder / flows,
        STATIONS=folder / "gauges.gpkg",
        ID_FIELD="gauge_id",
        OUTPUT="model.json",
        **options,
    )
    qgis.run("simulatestreamflow", MODEL="model.json", YEARS=years, OUTPUT="flows.gpkg")
    return fitted.results


def chain_of_works():
    """Twenty years of m³/s that join above each work; and its rate, what passes first, and mcm."""
    random, days = np.random.default_rng(0), 7305
    noise = random.standard_normal((days, 1)) + 0.3 * random.standard_normal((days, 5))
    weather = signal.lfilter([0.19**0.5], [1, -0.9], noise, axis=0)
    season = 0.7 * np.cos(np.arange(days) * 2 * np.pi / 365.25)[:, None]
    works = [(2, 0.3, 12), (0.6, 0.5, 0), (0.4, 0.2, 0), (1.8, 0.4, 8), (0.8, 0.6, 0)]
    return {"local": np.exp(0.8 * weather + season) * [2, 0.5, 0.3, 1, 0.6], "works": works}


def bhima():
    """The source and target, the truth, the monthly rain, and the two elevation rasters."""
    folder = DATA / "bhima"
    truth = folder / "runoff_monthly_mm_5min.tif"
    terrain = [folder / f"elevation_{name}_5min.tif" for name in ("mean", "sd")]
    given = {"SOURCE": folder / "runoff_monthly_mm_30min.tif", "TARGET": truth}
    return given, truth, folder / "precipitation_monthly_mm_5min.tif", terrain


def daily_maps(folder, days):
    """The paper's case: 30 coarse cells, 567 fine ones, rain, temperature and two static maps."""
    random, dates = np.random.default_rng(0), np.datetime64("2001-01-01") + np.arange(days)
    rain = random.gamma(0.3, 10, (days, 1, 1)) * random.uniform(0.5, 1.5, (days, 30, 36))
    heat = 20 + 8 * np.sin(np.arange(days) / 58)[:, None, None] + random.normal(size=rain.shape)
    runoff = (rain**1.5 / heat).reshape(days, 5, 6, 6, 6).mean(axis=(2, 4))
    target = np.full(30 * 36, np.nan)
    target[random.permutation(target.size)[:567]] = 1

    def written(name, values, size=1 / 12):
        labels = dates if np.ndim(values) == 3 else ()
        return write_raster(
            folder / f"{name}.tif", values, (73, size, 0, 19.5, 0, -size), 4326, dates=labels
        )

    return {
        "SOURCE": written("runoff", runoff, 0.5),
        "TARGET": written("target", target.reshape(30, 36)),
        "DYNAMIC": [written("rain", rain), written("heat", heat)],
        "STATIC": [written(name, random.random((30, 36))) for name in ("height", "dune")],
    }


def long_table(folder, stations):
    """10,000 daily flows for each station."""
    random, days = (
        np.random.default_rng(0),
        (np.datetime64("1990-01-01") + np.arange(10_000)).astype(str).tolist(),
    )
    with (folder / "long.csv").open("w") as file:
        file.write("station_id,date,flow_m3s\n")
        for station in range(stations):
            flows = random.lognormal(2, 1.5, len(days)).round(4).tolist()
            file.writelines(f"{station:08d},{day},{flow}\n" for day, flow in zip(days, flows))
    return folder / "long.csv"


def relief(size):
    """Rough hills in whole decimetres, so full of pits and flats."""
    random = np.random.default_rng(0)
    octaves = (
        n * ndimage.zoom(random.standard_normal((size // n + 1,) * 2), n, order=1)[:size, :size]
        for n in (4, 16, 64, 256)
    )
    return (0.5 * sum(octaves) + np.linspace(1000, 0, size)[:, None]).round(1)


def depth_layer(path, xy, depth, first_year=2000, crs=32633):
    """Depths by [month, station] as `runoffdepth` would write them."""
    month, station = np.nonzero(np.isfinite(depth))
    columns = {"station_id": station, "year": first_year + month // 12, "month": month % 12 + 1}
    return write_layer(path, points(xy[station]), crs, **columns, runoff_mm=depth[month, station])


def continent(folder, gauged=700, withheld=600, seed=0):
    """Basins of 5 to 25,000 km² in degrees, from desert to rainforest, a quarter of them nested."""
    random, count = np.random.default_rng(seed), gauged + withheld
    radius = np.sqrt(np.exp(random.uniform(np.log(5), np.log(25_000), count)) / np.pi) / 111
    centre = random.uniform((-72, -32), (-42, 2), (count, 2))
    for child in np.flatnonzero((random.random(count) < 0.35) & (radius < 0.3)):
        parent = random.choice(np.flatnonzero(radius > 0.6))
        centre[child] = centre[parent] + random.uniform(-0.15, 0.15, 2)
    angle = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    lobes = 1 + 0.2 * np.sin(3 * angle + random.uniform(0, 6, (count, 1)))
    rings = (
        centre[:, None] + (radius[:, None] * lobes)[..., None] * np.c_[np.cos(angle), np.sin(angle)]
    )
    depth = np.sqrt(random.random((count, 60, 1)))
    inside = centre[:, None] + depth * (rings - centre[:, None])
    wetness = (inside[..., 1] + 15) / 12 + 0.25 * random_field(random, 6)(inside)
    rain, pet = 900 * np.exp(0.85 * wetness), 1400 - 150 * wetness
    curve = (rain**2.5 + pet**2.5) ** (1 / 2.5) - pet
    runoff = (curve * np.exp(0.22 * random_field(random, 1.5)(inside))).mean(axis=1)
    runoff *= np.exp(0.1 * random.standard_normal(count))
    columns = {"p_mm": rain.mean(axis=1), "pet_mm": pet.mean(axis=1), "runoff_mm": runoff}
    return [
        write_layer(
            folder / name,
            [polygon(r) for r in rings[rows]],
            4326,
            **{k: v[rows] for k, v in columns.items()},
        )
        for name, rows in (("gauged.gpkg", slice(gauged)), ("withheld.gpkg", slice(gauged, None)))
    ]


D8_CODES = {
    "esri": [1, 2, 4, 8, 16, 32, 64, 128, 0],
    "whitebox": [2, 4, 8, 16, 32, 64, 128, 1, 0],
    "taudem": [1, 8, 7, 6, 5, 4, 3, 2, -1],
    "grass": [8, 7, 6, 5, 4, 3, 2, 1, -2],
    "pcraster": [6, 3, 2, 1, 4, 7, 8, 9, 5],
    "saga": [2, 3, 4, 5, 6, 7, 0, 1, -1],
}
"""For east, south-east and so on, and last for an outlet."""


def recoded(esri_codes, scheme):
    return np.select([esri_codes == code for code in D8_CODES["esri"]], D8_CODES[scheme], np.nan)
