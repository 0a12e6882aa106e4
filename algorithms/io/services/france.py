"""The gauges of France, from Hub'Eau."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from . import agency
from .agency import Agency, Bounds, Flow, Gauge, Peak, Years
from .catalog import FRANCE
from .web import Web

_BOXES = (
    (-5.2, 46.0, -1.0, 49.0),
    (-2.0, 42.3, 7.8, 50.1),
    (1.3, 50.1, 4.9, 51.1),
    (7.0, 47.4, 8.3, 49.1),
    (8.5, 41.3, 9.6, 43.1),  # Corsica
    (-61.9, 14.3, -60.8, 16.6),  # Guadeloupe and Martinique
    (-54.7, 2.1, -51.6, 5.8),  # French Guiana
    (55.2, -21.4, 55.9, -20.8),  # Réunion
    (45.0, -13.1, 45.3, -12.6),  # Mayotte
)
_YEARS_A_QUERY = 50
"""The service gives no query more than 20,000 rows."""


def _rows(web: Web, path: str, **query: object) -> Iterator[Any]:
    return agency.records(web, FRANCE, path, "data", **query)


def _search(web: Web, bounds: Bounds, years: Years) -> Iterator[Gauge]:
    """The station of each site that has the longest record. The area is the site's."""
    query = {"bbox": ",".join(map(str, bounds)), "size": 10_000, "format": "json"}
    sites = _rows(web, "referentiel/sites", **query)
    areas = {site["code_site"]: site.get("surface_bv") for site in sites}
    found: dict[str, Gauge] = {}
    for own in _rows(web, "referentiel/stations", **query):
        site, longitude = own["code_site"], own["longitude_station"]
        opened, closed = own.get("date_ouverture_station"), own.get("date_fermeture_station")
        length = agency.years_within(years, opened, closed)
        if own.get("en_service") is False and not closed:
            length /= 2  # Nothing says when it closed.
        is_longest = site not in found or length > found[site].years
        if own["code_station"] and longitude is not None and is_longest:
            name, latitude = own.get("libelle_station") or "", own["latitude_station"]
            area_km2 = agency.area_or_nan(areas.get(site))
            found[site] = Gauge(
                own["code_station"], name, longitude, latitude, area_km2, FRANCE, length
            )
    yield from found.values()


def _series(web: Web, gauges: Sequence[Gauge], kind: str, **dates: str) -> Iterator[Flow]:
    for quiet, station in agency.in_turn(web, gauges):
        query = {"code_entite": station, "grandeur_hydro_elab": kind, **dates, "size": 20_000}
        for row in _rows(quiet, "obs_elab", **query):
            if row["code_station"] == station:  # A row without one repeats it for the site.
                flag = row.get("libelle_qualification")
                yield station, row["date_obs_elab"], row["resultat_obs_elab"], flag, ""


def _flows(web: Web, gauges: Sequence[Gauge], years: Years) -> Iterator[Flow]:
    for first in range(years[0], years[1] + 1, _YEARS_A_QUERY):
        start, end = f"{first}-01-01", f"{min(first + _YEARS_A_QUERY - 1, years[1])}-12-31"
        yield from _series(web, gauges, "QmnJ", date_debut_obs_elab=start, date_fin_obs_elab=end)


def _peaks(web: Web, gauges: Sequence[Gauge]) -> Iterator[Peak]:
    return agency.yearly_peaks(_series(web, gauges, "QIXM"), 12)


AGENCY = Agency(FRANCE, _BOXES, "l/s", _search, _flows, _peaks)
