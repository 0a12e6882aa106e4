"""Asks each service for a little data through the plugin's own code, with an empty cache."""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from embedded import Embedded, load_plugin

load_plugin()

from basinwise.algorithms.io.log import Log  # noqa: E402
from basinwise.algorithms.io.services import catalog, gauges, weather  # noqa: E402
from basinwise.algorithms.io.services.web import ServiceError, Web  # noqa: E402
from basinwise.core import InputError  # noqa: E402
from qgis.core import QgsProcessingFeedback  # noqa: E402

YEARS = (2012, 2012)
ARCHIVES = (
    "hydrosheds-v1-dir/hyd_na_dir_15s.zip",
    "hydrosheds-v1-dem/hyd_na_dem_15s.zip",
    "hydrosheds-v1-dir/na_dir_3s/n40w090_dir.zip",
)
GAUGES = {
    catalog.USGS: (-83.159, 41.308),  # The Sandusky at Fremont
    catalog.CANADA: (-80.455, 43.190),  # The Nith near Canning
    catalog.FRANCE: (1.335, 47.585),  # The Loire at Blois
    catalog.ENGLAND: (-4.330, 50.640),  # The Tamar at Polson Bridge
}


def archive_start(web, path):
    service, start = catalog.HYDROSHEDS, web.cache_folder / "start"
    answer = web.follow(service, service.base + path, {"Range": "bytes=0-1023"}, start)
    if answer.fault or not start.read_bytes().startswith(b"PK"):
        raise ServiceError(service, answer.fault or f"it answered {answer.status}, and no zip")
    return "starts as a zip"


def one_cell(web, source):
    found = weather.daily_weather(web, source, [(-83.125, 41.0)], YEARS)
    return (
        f"{found.table.precipitation_mm.sum():.0f} mm and {found.table.temperature_c.mean():.1f} °C"
        f" in {YEARS[0]}, at {found.stations.elevation_m[0]:.0f} m"
    )


def one_gauge(web, service):
    lon, lat = GAUGES[service]
    found = gauges.search(web, (lon - 0.02, lat - 0.02, lon + 0.02, lat + 0.02), YEARS)
    if not found:
        raise ServiceError(service, f"it lists no gauge near {lon}, {lat}")
    gauge = max(found, key=lambda gauge: (gauge.area_km2 > 0, gauge.years))
    flows, peaks = gauges.flows(web, [gauge], YEARS, web.log), gauges.peaks(web, [gauge], web.log)
    if not (flows and peaks):
        raise ServiceError(service, f"it has no {'peaks' if flows else 'flows'} of {gauge.name}")
    return (
        f"{gauge.name}, {gauge.area_km2:.0f} km², {len(flows['flow_m3s'])} days with a mean of "
        f"{flows['flow_m3s'].mean():.1f} m³/s, {len(peaks['peak_m3s'])} peaks"
    )


def failures(web):
    """Prints a line for each check, and counts those that fail."""
    checks = {
        **{path: partial(archive_start, web, path) for path in ARCHIVES},
        **{own.service.name: partial(one_cell, web, own) for own in weather.WEATHER.values()},
        **{service.name: partial(one_gauge, web, service) for service in GAUGES},
    }
    count = 0
    for name, check in checks.items():
        try:
            print(f"ok      {name}: {check()}", flush=True)
        except InputError as error:
            print(f"FAILED  {name}: {error}", flush=True)
            count += 1
    return count


class _Printed(QgsProcessingFeedback):
    def pushInfo(self, message):
        if "Trying again" in message:
            print(f"        {message}", flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        qgis = Embedded(Path(folder, "profile"))
        sys.exit(failures(Web(Path(folder), lambda share: None, Log(_Printed()))) > 0)
