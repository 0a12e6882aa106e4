"""Every service that Basinwise can ask: where it is, whom to credit, and the user's key."""

from __future__ import annotations

from dataclasses import dataclass
from urllib.parse import urlsplit

from qgis.core import QgsSettings


@dataclass(frozen=True)
class Service:
    """A public source of data.

    Attributes
    ----------
    is_static
        Whether it serves fixed files. Those never age in the cache, and may lie on another host.
    key_header, key_query, key_host
        The header or the query parameter that carries a key, and the host for those who have one.
    quotas
        For a 429 without Retry-After: a word in it, and the seconds of the UTC period it names.
    """

    id: str
    name: str
    base: str
    credit: str
    licence: str
    is_static: bool = False
    key_header: str = ""
    key_query: str = ""
    key_host: str = ""
    quotas: tuple[tuple[str, int], ...] = ()

    @property
    def host(self) -> str:
        """Who gets the requests."""
        return self.key_host if self.key_host and self.key() else urlsplit(self.base).netloc

    @property
    def takes_key(self) -> bool:
        return bool(self.key_header or self.key_query)

    @property
    def key_setting(self) -> str:
        return f"basinwise/keys/{self.id}"

    def key(self) -> str:
        """The user's key from QGIS's settings, or nothing."""
        saved = QgsSettings().value(self.key_setting) if self.takes_key else ""
        return "".join(str(saved or "").split())

    def save_key(self, key: str) -> None:
        QgsSettings().setValue(self.key_setting, key)


HYDROSHEDS = Service(
    "hydrosheds",
    "HydroSHEDS",
    "https://data.hydrosheds.org/file/",
    "HydroSHEDS v1.1 (Lehner, Verdin and Jarvis, 2008)",
    "HydroSHEDS licence: free for scientific, educational and commercial use",
    is_static=True,
)
POWER = Service(
    "power",
    "NASA POWER",
    "https://power.larc.nasa.gov/api/temporal/daily/",
    "NASA POWER Project, NASA Langley Research Center",
    "CC BY 4.0",
)
OPEN_METEO = Service(
    "open-meteo",
    "Open-Meteo",
    "https://archive-api.open-meteo.com/v1/",
    "Weather data by Open-Meteo.com",
    "CC BY 4.0; the service is for non-commercial use unless you have a key",
    key_query="apikey",
    key_host="customer-archive-api.open-meteo.com",
    quotas=(("Minutely", 60), ("Hourly", 3600), ("Daily", 86_400)),
)
USGS = Service(
    "usgs",
    "USGS Water Data",
    "https://api.waterdata.usgs.gov/ogcapi/v1/collections/",
    "U.S. Geological Survey, Water Data for the Nation, doi:10.5066/F7P55KJN",
    "Public domain",
    key_header="X-Api-Key",
)
CANADA = Service(
    "canada",
    "Water Survey of Canada",
    "https://api.weather.gc.ca/collections/",
    "Data Source: Environment and Climate Change Canada",
    "Environment and Climate Change Canada's end-use licence: commercial use is allowed",
)
FRANCE = Service(
    "france",
    "Hub'Eau",
    "https://hubeau.eaufrance.fr/api/v2/hydrometrie/",
    "Hub'Eau Hydrométrie, Eaufrance",
    "Licence Ouverte (Etalab)",
)
ENGLAND = Service(
    "england",
    "Environment Agency",
    "https://environment.data.gov.uk/hydrology/id/",
    "Environment Agency, Hydrology Data",
    "Open Government Licence 3.0",
)
SERVICES = {
    service.id: service
    for service in (HYDROSHEDS, POWER, OPEN_METEO, USGS, CANADA, FRANCE, ENGLAND)
}
