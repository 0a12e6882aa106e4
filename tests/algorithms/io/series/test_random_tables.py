"""Known flows, written in random forms, are read back exactly or refused: never misread."""

import calendar
import csv
import datetime as dt
import io
import random
from collections import namedtuple

import pytest
from embedded import Refused

TABLES_PER_LAYOUT = 38
Language = namedtuple("Language", "station date year month flow unit parameter value dry decoys")
# The decoys are stage, temperature, rain, a quality code and the day's highest flow.
WORDS = {
    "en": "Station,Date,Year,Month,Discharge,Unit,Parameter,Value,Dry,"
    "Stage,Water temperature,Rainfall,Quality code,Maximum discharge",
    "de": "Messstelle,Datum,Jahr,Monat,Abfluss,Einheit,Parameter,Wert,trocken,"
    "Wasserstand,Wassertemperatur,Niederschlag,Qualität,Abfluss Maximum",
    "fr": "Station,Date,Année,Mois,Débit,Unité,Paramètre,Valeur,sec,"
    "Hauteur,Température,Pluie,Code qualité,Débit maximal",
    "es": "Estación,Fecha,Año,Mes,Caudal,Unidad,Parámetro,Valor,seco,"
    "Nivel,Temperatura,Precipitación,Calidad,Caudal máximo",
    "pt": "Estação,Data,Ano,Mês,Vazão,Unidade,Parâmetro,Valor,seco,"
    "Cota,Temperatura,Chuva,Qualidade,Vazão máxima",
    "it": "Stazione,Data,Anno,Mese,Portata,Unità,Parametro,Valore,secco,"
    "Livello,Temperatura,Pioggia,Qualità,Portata massima",
}
MONTHS = {
    "en": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "de": "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "fr": "Janv Févr Mars Avr Mai Juin Juil Août Sept Oct Nov Déc",
    "es": "Ene Feb Mar Abr May Jun Jul Ago Sep Oct Nov Dic",
    "pt": "Jan Fev Mar Abr Mai Jun Jul Ago Set Out Nov Dez",
    "it": "Gen Feb Mar Apr Mag Giu Lug Ago Set Ott Nov Dic",
}
M3S_PER_UNIT = {
    **dict.fromkeys(["m3/s", "m³/s", "m3 s-1", "cumecs"], 1),
    **dict.fromkeys(["l/s", "L/s"], 0.001),
    **dict.fromkeys(["cfs", "ft3/s"], 0.3048**3),
    "ML/d": 1000 / 86400,
    "m3/h": 1 / 3600,
    "m3/day": 1 / 86400,
}
DATE_SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d-%b-%Y", "%Y%m%d"]
MISSING_CODES = ["", "NA", "-999", "-9999", "-99999", "999999999", "Ice", "Eqp"]


class RandomTable:
    """One file's random form, and the flows in m³/s that have been written to the file."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        choose = self.random.choice
        language = choose(list(WORDS))
        words = WORDS[language].split(",")
        self.words = Language(*words[:9], decoys=words[9:])
        self.months = MONTHS[language].split()
        self.unit = choose(list(M3S_PER_UNIT))
        self.separator, self.decimal_mark = choose([",.", ";,", ";.", "\t.", "\t,"])
        self.encoding = choose(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        self.date_spelling = choose(DATE_SPELLINGS)
        self.missing_code = choose(MISSING_CODES)
        self.dry_share = choose([0, 0, 0.1])
        self.stations = self.random.sample(["00712", "08MF005", "H5920010"], choose([1, 2, 3]))
        self.year = self.random.randint(1950, 2020)
        # Days on both sides of the 12th settle whether the day or the month comes first.
        start = dt.date(self.year, self.random.randint(1, 12), 9)
        self.days = [start + dt.timedelta(n) for n in range(10)]
        self.preamble = []
        self.flows = {}

    def number(self, value):
        return f"{value:.2f}".replace(".", self.decimal_mark)

    def noise(self):
        return self.number(self.random.uniform(1, 30))

    def date(self, day):
        return day.strftime(self.date_spelling)

    def flow(self, station, day):
        """The cell of one flow, which may be missing or dry."""
        draw = self.random.random()
        if draw < 0.08:
            return self.missing_code
        dry = draw > 1 - self.dry_share
        value = 0 if dry else round(self.random.uniform(40, 400), 2)
        self.flows[station, day] = value * M3S_PER_UNIT[self.unit]
        return self.words.dry if dry else self.number(value)

    def decoys(self):
        """Up to three quantities that are no mean flow, as (name, unit, maker of a cell)."""
        units = ["cm", "°C", "mm", "", self.unit]
        cells = [self.noise] * 3 + [lambda: self.random.choice("1239"), lambda: self.number(450.5)]
        decoys = list(zip(self.words.decoys, units, cells))
        return self.random.sample(decoys, self.random.randint(0, 3))

    def titled(self, name, unit):
        return self.random.choice(["{} ({})", "{} [{}]"]).format(name, unit) if unit else name

    def state_unit_above(self):
        self.preamble.append(self.random.choice([[f"{self.words.unit}: {self.unit}"],
                                                 [self.words.unit, self.unit]]))  # fmt: skip

    def state_station_above(self):
        self.preamble.append([f"{self.words.station}: {self.stations[0]}"])
        return self.stations[0]

    def shuffled(self, rows):
        order = self.random.sample(range(len(rows[0])), len(rows[0]))
        return [[row[column] for column in order] for row in rows]

    def long_rows(self, records):
        """Records of (station, stamp, flow) among decoys, with the unit in one of four places."""
        words, decoys = self.words, self.decoys()
        names = [words.station, words.date, words.flow, *(name for name, _, _ in decoys)]
        units = ["", "", self.unit, *(unit for _, unit, _ in decoys)]
        rows = [[*record, *(cell() for _, _, cell in decoys)] for record in records]
        place = self.random.choice(["header", "column", "row", "preamble"])
        if place == "header":
            names = list(map(self.titled, names, units))
        elif place == "column":
            names, rows = [*names, words.unit], [[*row, self.unit] for row in rows]
        elif place == "row":
            rows.insert(0, units)
        else:
            self.state_unit_above()
        return self.shuffled([names, *rows])

    def text(self, rows):
        text = io.StringIO()
        ending = self.random.choice(["\n", "\r\n"])
        title = self.random.choice([[], [], [["Export 2"], []]])
        writer = csv.writer(text, delimiter=self.separator, lineterminator=ending)
        writer.writerows(title + self.preamble + rows)
        return text.getvalue()


def long(table):
    return table.long_rows(
        [(station, table.date(day), table.flow(station, day))
         for station in table.stations for day in table.days]
    )  # fmt: skip


def parameter_column(table):
    words, decoys = table.words, table.decoys()
    rows = []
    for station in table.stations:
        for day in table.days:
            readings = [(name, unit, cell()) for name, unit, cell in decoys]
            readings.append((words.flow, table.unit, table.flow(station, day)))
            table.random.shuffle(readings)
            rows += [[station, table.date(day), *reading] for reading in readings]
    names = [words.station, words.date, words.parameter, words.unit, words.value]
    return table.shuffled([names, *rows])


def wide(table):
    head = [[table.words.date, *table.stations]]
    place = table.random.choice(["header", "row", "preamble"])
    if place == "header":
        head[0][1:] = [table.titled(station, table.unit) for station in table.stations]
    elif place == "row":
        head.append(["", *[table.unit] * len(table.stations)])
    else:
        table.state_unit_above()
    return head + [
        [table.date(day), *(table.flow(station, day) for station in table.stations)]
        for day in table.days
    ]


def column_a_month(table):
    table.state_unit_above()
    rows = [[table.words.station, table.words.year, *table.months, "Max"]]
    for station in table.stations:
        for year in (table.year, table.year + 1):
            cells = [table.flow(station, dt.date(year, month, 1)) for month in range(1, 13)]
            rows.append([station, year, *cells, table.number(450.5)])
    return rows


def column_a_day(table):
    table.state_unit_above()
    words = table.words
    spelling = table.random.choice(["{}", "{:02}", "Q{}", words.flow + "{:02}"])
    rows = [[words.station, words.year, words.month, *map(spelling.format, range(1, 32))]]
    for station in table.stations:
        for month in (2, 3):
            length = calendar.monthrange(table.year, month)[1]
            cells = [table.flow(station, dt.date(table.year, month, n + 1)) for n in range(length)]
            rows.append([station, table.year, month, *cells, *[""] * (31 - length)])
    return rows


def no_header(table):
    station = table.state_station_above()
    table.preamble.append([f"{table.words.parameter}: {table.words.flow}"])
    table.state_unit_above()
    return [[table.date(day), table.flow(station, day)] for day in table.days]


def within_a_day(table):
    records = []
    for station in table.stations:
        for day in table.days:
            values = [round(table.random.uniform(40, 400), 2) for _ in range(4)]
            table.flows[station, day] = sum(values) / 4 * M3S_PER_UNIT[table.unit]
            for hour, value in zip((0, 6, 12, 18), values):
                records.append((station, f"{table.date(day)} {hour:02}:00", table.number(value)))
    return table.long_rows(records)


def raw_and_checked(table):
    """Every day has a raw value, and most days a checked one, which replaces the raw value."""
    words = table.words
    name, raw, checked = table.random.choice(
        [("Status", "raw", "checked"), ("Approval", "Provisional", "Approved"),
         ("NivelConsistencia", "1", "2")]
    )  # fmt: skip
    rows = []
    for station in table.stations:
        for day in table.days:
            for version in (raw, checked) if day.day < 16 else (raw,):
                value = round(table.random.uniform(40, 400), 2)
                table.flows[station, day] = value * M3S_PER_UNIT[table.unit]
                rows.append([station, table.date(day), table.number(value), version])
    table.random.shuffle(rows)
    names = [words.station, words.date, table.titled(words.flow, table.unit), name]
    return table.shuffled([names, *rows])


def column_an_hour(table):
    table.state_unit_above()
    spelling, first = table.random.choice([("{:02}:00", 0), ("{}h", 1), ("H{:02}", 1), ("{}", 0)])
    rows = [
        [table.words.station, table.words.date, *map(spelling.format, range(first, first + 24))]
    ]
    for station in table.stations:
        for day in table.days:
            values = [round(table.random.uniform(40, 400), 2) for _ in range(24)]
            table.flows[station, day] = sum(values) / 24 * M3S_PER_UNIT[table.unit]
            rows.append([station, table.date(day), *map(table.number, values)])
    return rows


def wide_with_a_counter(table):
    names, *rows = wide(table)
    counts = [""] * (len(rows) - len(table.days)) + list(range(1, len(table.days) + 1))
    return [[*names, "Lfd"], *([*row, count] for row, count in zip(rows, counts))]


def month_among_days(table):
    table.state_unit_above()
    words, first = table.words, table.days[0].replace(day=1)
    rows = [[words.station, words.date, words.flow, "Step"]]
    for station in table.stations:
        rows.append([station, table.date(first), table.noise(), "P1M"])
        for day in (first, *table.days):
            value = round(table.random.uniform(40, 400), 2)
            table.flows[station, day] = value * M3S_PER_UNIT[table.unit]
            rows.append([station, table.date(day), table.number(value), "P1D"])
    return table.shuffled(rows)


LAYOUTS = [
    column_an_hour,
    wide_with_a_counter,
    month_among_days,
    long,
    parameter_column,
    wide,
    column_a_month,
    column_a_day,
    no_header,
    within_a_day,
    raw_and_checked,
]


def difference(output, flows):
    """How an imported table differs from the known flows; empty if the two agree."""
    with output.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    read = {
        (row["station_id"], dt.date.fromisoformat(row["date"].replace("/", "-"))): float(
            row["flow_m3s"]
        )
        for row in rows
    }
    if len(read) != len(rows):
        return "a day is given twice"
    for key in sorted({*read, *flows}):
        if key not in read or key not in flows or read[key] != pytest.approx(flows[key], rel=1e-6):
            return f"{key} is {read.get(key)}, not {flows.get(key)}"
    return ""


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.__name__)
def test_known_flows_are_read_exactly_or_refused(qgis, here, layout):
    misread, refused = [], []
    for number in range(TABLES_PER_LAYOUT):
        table = RandomTable(f"{layout.__name__} {number}")
        path, output = here / f"table{number}.csv", here / f"read{number}.csv"
        path.write_bytes(table.text(layout(table)).encode(table.encoding))
        try:
            qgis.run("importflows", INPUT=path, OUTPUT=output)
        except Refused as refusal:
            refused.append(f"{path}: {refusal}")
            continue
        if fault := difference(output, table.flows):
            misread.append(f"{path}: {fault}")
    outcome = "\n".join(["Misread:", *misread, "Refused:", *refused])
    assert not misread, outcome
    assert len(refused) <= 0.1 * TABLES_PER_LAYOUT, outcome
