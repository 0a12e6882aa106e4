"""The meaning of headers, cells and preambles, and the names of places that have none."""

import pytest
from basinwise.algorithms.io.series import header, vocabulary
from basinwise.algorithms.io.tables import cells as cell_words

PLACES = (
    "Snow River at Lynn|Stage Creek|Rain am Lech|Flow Country Burn|H0123010|Q12|W1|T5|P3|W-1"
    "|Maximiliansau|Minden|Min River|Marburg|Decatur|Avon (upper)|Lech at Rain|John H Kerr Dam"
    "|W Branch Susquehanna|Site H|Basel/Rhein|Upper Avon|Grade Creek|Val di Sole|Day Creek|G01"
    "|Río Mayo|La Seine à Paris|宜昌|Thames at Kingston|Media Luna|De Bilt|Dry Creek"
    "|La Somme à Abbeville|James River near Scotland, SD|Regen bei Cham|Pikes Peak|Qin River"
    "|Speed River below Guelph|Rio Grande|Peak Forest|Total Creek|Mill Run|Ohio R at Louisville"
)
ROLES = {
    "station": "station_id|site_no| ID|Pegel|EstacaoCodigo|Código da Estação|code_station"
    "|monitoring_location_id|STATION_NUMBER|Messstellen-Nr.|gauge_id"
    "|Stationsnummer|Код поста|観測所コード",
    "station name": "Station Name|Nom de la station|station_nm|Stationsname",
    "date": "Date (TU)|Datum/Zeit|YYYY-MM-DD|datetime_utc|Дата|日期|date_obs_elab|Date/Time",
    "time": "time_utc|hh:mm|Uhrzeit",
    "year": "Année|year_nu|Año",
    "water year": "Water Year|Rok hydrologiczny",
    "month": "MM|month_nu|Miesiąc",
    "day": "DD|Día",
    "period": "dekad",
    "value": "Value/Valeur|mean_va|Daily mean (m3/s)|Original|resultat_obs_elab|Valeur (en l/s)",
    "parameter": "PARAM|parameter_cd|grandeur_hydro|Parameter/Paramètre",
    "statistic": "statistic_id|stat_cd",
    "unit": "unit_of_measure|Einheit|Discharge unit",
    "flag": "Flow_cd|Vazao01Status|Discharge Symbol|FLOW_SYMBOL1|Güte|QCode|00060_Mean_cd"
    "|Symbol/Symbole|approval_status|Quality Code|code_qualification",
    "version": "NivelConsistencia",
    "series": "ts_id|time_series_id",
    "bound": "lower|se|flow_upper",
    "other": "Unnamed: 0|agency_cd|Latitude|Interpolation Type|count_nu",
    "": "Flow|Q|QmJ|Mean flow|00060_Mean|pretok (m3/s)|Pegel (cm)|flow_mm|Discharge/Débit",
}
QUANTITIES = {
    "flow": "Q|QmJ|Q_G01|G01 flow|11_00060_00003|X_00060_00003|Runoff|Vazao01|pretok (m3/s)"
    "|Przepływ [m3/s]|Расход воды|日平均流量|유량|Snow River flow|meanDailyFlow|Débit (m³/s)"
    "|Discharge at Stage Creek|Vannføring|Water Course Discharge|discharge_vol|Abfluß|Flow (ML/d)"
    "|Runoff depth (mm)|Q_Regen|Abfluss Regen bei Cham|Qo|River flow|Riverflow|Value (discharge)",
    "stage": "H|W [cm]|WL|S1_stage|00065|vodostaj (cm)|Pegel (cm)|Gage height, feet|H_Basel|水位"
    "|Level River Thames|River level|Kingston Stage|Stan wody|Water Level / Niveau d'eau (m)",
    "temperature": "T|air_temp_max|temp. vode (Â°C)|Water temperature (C)",
    "rain": "P|total_precipitation_sum|Niederschlag|Regen|Regen Cham (mm)",
    "sediment": "Sediment discharge|transport suspendiranega materiala (kg/s)|Descarga sólida",
    "velocity": "Flow velocity",
    "baseflow": "baseflow|Base flow",
    "flow quality": "flow quality",
    "a statistic of flow": "flow percentile",
    "": "Avon W (m3/s)|Regen (m3/s)|Value|Date|Daily mean (m3/s)|",
}
STATISTICS = {
    "mean": "00003|11_00060_00003|MQ|QmJ|Daily mean|mean_va|15-min mean flow",
    "maximum": "00001|Qmax|HQ|QIXnJ|max_va|Peak flow|Basel Peak Flow"
    "|Basel peak|Basel Max|Maxima|最大流量",
    "minimum": "00002|NQ|QINnJ|Min flow|G01 min|G15 min flow",
    "other": "median|MONTHLY_TOTAL",
    "": "Flow|Flow (l/min)|15 min flow",
}
STATIONS = {
    "G01": "G01 flow (m3/s)|Q_G01|Flow (G01)|G01_daily_mean_flow|Discharge at G01",
    "Rhine at Basel": "Rhine at Basel [l/s]",
    "Avon (upper)": "Avon (upper) flow",
    "Snow River": "Snow River discharge",
    "Mead inflow": "Mead inflow (cfs)",
    "宜昌": "宜昌流量",
    "": "Daily mean discharge (cfs)|11_00060_00003|River flow|Flow (observed)|Discharge/Débit",
}
MONTHS = {1: "Jan|janv.|1月|I|Январь", 3: "März|MAR", 8: "août|VIII", 0: "Mean|listopad|13月|1"}
DAYS = {
    1: "1|01|d1|Day 1|Vazao01|FLOW1|Q_01|1日",
    31: "31",
    0: "0|32|Vazao01Status|FLOW_SYMBOL1|G01|Cota01|2001",
}


@pytest.mark.parametrize(
    ("function", "table"),
    [
        (vocabulary.role_of, ROLES),
        (vocabulary.quantity_of, QUANTITIES),
        (vocabulary.statistic_of, STATISTICS),
        (vocabulary.station_in, STATIONS),
        (cell_words.month_number, MONTHS),
        (vocabulary.day_number, DAYS),
        (cell_words.is_dry, {True: "Dry|ZFl|no flow|à sec|прсх", False: "Ice|0|Dry Creek|"}),
        (cell_words.is_missing_word, {True: "N/A|Lücke|s/d|---|нб|Eqp", False: "dry|ZFl|0|-1"}),
    ],
)
def test_meanings(function, table):
    expected = {text: meaning for meaning, texts in table.items() for text in texts.split("|")}
    assert {text: function(text) for text in expected} == expected


@pytest.mark.parametrize("place", PLACES.split("|"))
def test_a_place_is_only_a_station(place):
    assert vocabulary.role_of(place) == ""
    assert vocabulary.quantity_of(place) == ""
    assert vocabulary.statistic_of(place) == ""
    assert cell_words.month_number(place) == 0
    assert vocabulary.station_in(place) == place


def test_ranks():
    stations = [vocabulary.station_rank(h) for h in ("station_id", "site_no", "id", "code")]
    assert stations == sorted(set(stations))
    for cells in (("?", "1", "2"), ("?", "ungeprüft", "Provisional", "Approved")):
        versions = [vocabulary.version_rank(cell) for cell in cells]
        assert versions == sorted(set(versions))


@pytest.mark.parametrize(
    ("text", "station"),
    [
        ("station,id,99001\nstation,name,Avon 2", "99001"),
        ("Messstelle: ;Altschlaining\nHZB-Nummer: ;210245\nDBMS-Nummer: ;1001022", "210245"),
        ("#SSNR*|*|SANR16610709|*|", "16610709"),
        ("# GRDC-No.:   42", "42"),
        ("Código da Estação:99990000", "99990000"),
        ('"Station Number";"410001A"', "410001A"),
        ("Messstellen-Nr.:;0123", "0123"),
        ("Station: Basel\nStation altitude: 250", ""),
        ("Site: 1\nSite: 2", ""),
    ],
)
def test_station_stated(text, station):
    assert header.station_stated(text.splitlines()) == station


@pytest.mark.parametrize(
    ("line", "codes"),
    [
        ("#RINVAL-777.0|*|RNR1|*|RID-1|*|", [-777]),
        ("# missing values are indicated by -999.000", [-999]),
        ("NoData: 9999", [9999]),
        ("Fehlwert = -1", [-1]),
        ("-99 = missing", [-99]),
        ("Missing values: 12", []),
        ("Missing values: 0", []),
        ("Number of missing values: 99", []),
        ("Missing data: 99 days", []),
    ],
)
def test_missing_stated(line, codes):
    assert header.missing_stated([line]) == codes


@pytest.mark.parametrize(
    ("prose", "quantities"),
    [
        ("#  01  00060  00003  Discharge, cubic feet per second (Mean)", {"flow"}),
        ("daily_water_level.csv", {"stage"}),
        ("Station name: Long Flow\nAltitude: 20 m above sea level\nQ H", set()),
        ("Rainfall and runoff of Snow River", {"rain", "flow"}),
        ("#CNAMEWasserstand|*|", {"stage"}),
    ],
)
def test_quantities_in(prose, quantities):
    assert header.quantities_in(prose) == quantities
