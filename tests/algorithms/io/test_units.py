"""Units in headers, names and attributes, against factors worked by hand."""

import pytest
from basinwise.algorithms.io import headings, units
from basinwise.core import InputError

CFS = 0.028316846592
SIZES = [
    ("flow", 1, "m3/s|m³/s|M3/S|m^3/s|m3 s-1|m3.s-1|m³·s⁻¹|m**3 s**-1|mc/s|m3s|m3_s|CMS|cumecs"),
    (
        "flow",
        1,
        "м³/с|куб. м/с|立方米每秒|㎥/s|m?/s|mÂ³/s|m\ufffd/s|[m3/sec]|cubic metres per second",
    ),
    ("flow", 0.001, "l/s|L/s|lps|l s-1|л/с|litres per second|dm3/s"),
    ("flow", CFS, "cfs|ft^3/s|cusecs|cubic feet per second|cu ft/s"),
    ("flow", 28.316846592, "kcfs|1000 cfs|thousands of cfs"),
    ("flow", 0.011574074, "ML/d|Ml/d|ml/day|MLD|dam³/d|тыс. м3/сут|1,000 m3/d|10³ m³/d"),
    ("flow", 11.574074, "GL/d|hm³/d|Mm3/d|10^6 m3/day|百万m³/日"),
    ("flow", 1000, "1000 m3/s|10^3 m3/s|1 000 m3/s|1e3 m3/s|'000 m3/s"),
    ("flow", 1, "x1000 l/s|×1000 l/s"),
    ("flow", 0.001, "10^-3 m3/s|10⁻³ m³/s"),
    ("flow", 1 / 3600, "m3/h|cubic metres an hour"),
    ("flow", 1 / 60000, "l/min"),
    ("flow", 0.014276410, "ac-ft/d|acre-feet per day"),
    ("flow", 0.043812636, "MGD|Mgal/d|million US gallons per day"),
    ("flow", 0.052616782, "IMGD|Mgal/d (imperial)|million imperial gallons per day|UK mgd"),
    ("flow", 6.3090196e-5, "gpm|gal/min"),
    ("flow", 7.5768167e-5, "igpm|imp. gal/min"),
    ("depth", 1, "mm/d|mm a day|mm day-1|mm/Tag"),
    ("depth", 24, "mm/h"),
    ("depth", 25.4, "in/d"),
    ("specific", 0.001, "l/s/km²|l/(s km2)|l s-1 km-2"),
    ("specific", 0.010933195, "cfsm|cfs/sq mi"),
    ("volume", 1e3, "ML|ML/month|1000 m3"),
    ("volume", 1e4, "万m³|万立方米|10⁴m³"),
    ("volume", 1e6, "hm³|mcm|Mm3|Mm³|10^6 m3|10⁶ m³|Mio. m³|m3 x 10^6|млн м3"),
    ("volume", 1e8, "亿m³"),
    ("volume", 1233.4818, "acre-ft"),
    ("volume", 1233481.8, "TAF"),
    ("step depth", 1, "mm|MM|mm/month"),
    ("step depth", 25.4, "inches"),
    ("step depth", 0.1, "0.1 mm|0,1 mm|1/10 mm|tenths of mm|tenths of a millimetre"),
    ("step depth", 0.254, "0.01 in|hundredths of an inch"),
    ("step depth", 1, "kg m-2|kg/m²|l/m2|kg m**-2"),
    ("depth", 86400, "kg m-2 s-1|kg/m^2/s|kg m**-2 s**-1|mm/s"),
    ("length", 1, "m|masl|metres|m of water equivalent"),
    ("length", 0.01, "cm"),
    ("length", 0.3048, "ft"),
    ("speed", 86400, "m/s"),
    ("area", 2.58998811, "mi²|sq mi|square miles"),
    ("temperature", 1, "°C|ºC|℃|deg c|degC|degrees_Celsius"),
    ("temperature", 0.1, "0.1 °C|tenths of degrees C"),
    ("other", 1, "%|kg/s|mg/l|g/m3|m ü. NN"),
]


@pytest.mark.parametrize(
    ("text", "kind", "factor"),
    [(text, kind, factor) for kind, factor, texts in SIZES for text in texts.split("|")],
)
def test_a_unit_has_its_size_alone_in_a_header_and_in_a_preamble(text, kind, factor):
    header = f"Flow ({text.strip('[]')})"
    for unit in (units.unit_named(text), headings.unit_in(header)):
        assert (unit.kind, unit.factor) == (kind, pytest.approx(factor, rel=1e-7))
    assert headings.unknown_unit_in(header) == ""
    assert headings.without_unit(header) == "Flow"
    assert headings.units_stated([f"Unit: {text}"]) == ([unit] if unit.is_water else [])


@pytest.mark.parametrize(
    ("header", "name", "rest"),
    [
        ("flow_m3s", "m³/s", "flow"),
        ("Q_ls", "l/s", "Q"),
        ("discharge_cfs_mean", "cfs", "discharge_mean"),
        ("q_mm", "mm", "q"),
        ("Valeur (en l/s)", "l/s", "Valeur"),
        ("Abfluss in m³/s", "m³/s", "Abfluss"),
        ("Discharge, cubic feet per second (Mean)", "cfs", "Discharge (Mean)"),
        ("Avon (upper) [l/s]", "l/s", "Avon (upper)"),
        ("Flow (m3/s, daily mean)", "m³/s", "Flow (daily mean)"),
        ("1000 (m3/s)", "m³/s", "1000"),
        ("Q_100_m3s", "m³/s", "Q_100"),
        ("Old Mill (m3/s)", "m³/s", "Old Mill"),
        ("Site K (l/s)", "l/s", "Site K"),
        ("Gauge M (l/s)", "l/s", "Gauge M"),
        ("Thousand Springs (cfs)", "cfs", "Thousand Springs"),
        ("flow_1000m3s", "1000 m³/s", "flow"),
        ("Flow in thousands of cfs", "1000 ft³/s", "Flow"),
        ("Расход, тыс. м3/сут", "1000 m³/d", "Расход"),
        ("流量（立方米每秒）", "m³/s", "流量"),
        ("X100 (m3/s)", "m³/s", "X100"),
        ("Million Dollar Creek (cfs)", "cfs", "Million Dollar Creek"),
        ("Flow, 1000 m3/s", "1000 m³/s", "Flow"),
        ("Q miles de m3", "1000 m³", "Q"),
        ("径流量万m³", "10000 m³", "径流量"),
        ("flow_mm_A", "mm", "flow_A"),
        ("Q (ML) D", "ML", "Q D"),
        ("Q (l/sec.)", "l/s", "Q"),
        ("stage_m", "m", "stage"),
        ("Precipitation in mm", "mm", "Precipitation"),
        ("Precipitation in inches", "in", "Precipitation"),
        ("Precipitation in 0.1 mm", "0.1 mm", "Precipitation"),
        ("Rain in tenths of mm", "0.1 mm", "Rain"),
        ("Peak flow (cfs) x1000", "1000 ft³/s", "Peak flow"),
        ("rain_cm", "cm", "rain"),
        ("prcp (mm/day)", "mm/d", "prcp"),
        ("runoff_in", "in", "runoff"),
        ("runoff_mm_yr", "mm/year", "runoff"),
        ("q_ls_km2", "l/s/km²", "q"),
        ("demand_m3", "m³", "demand"),
        ("tmax (deg c)", "°C", "tmax"),
        ("temp_F", "°F", "temp"),
        ("Temperature in K", "K", "Temperature"),
        ("t2m [K]", "K", "t2m"),
    ],
)
def test_a_header_parts_into_its_unit_and_the_rest(header, name, rest):
    assert headings.unit_in(header).name == name
    assert headings.without_unit(header) == rest


@pytest.mark.parametrize(
    "header",
    [
        "Rio_M",
        "LS01",
        "Site L",
        "Flow (observed)",
        "Discharge (daily mean)",
        "Q (2020)",
        "Flow (G01)",
        "Avon (upper)",
        "Linth (GL)",
        "Wabash River, IN",
        "flow_in",
        "Q_K",
        "flow_F",
        "Value/Valeur",
        "Flow [observed]",
        "M3",
        "11_00060_00003",
        "Q_1000",
        "flow_per_day",
        "Date (YYYY/MM/DD)",
        "hh:mm",
        "Ft Collins",
        "",
    ],
)
def test_names_and_remarks_are_no_units(header):
    assert headings.unit_in(header) is None
    assert headings.unknown_unit_in(header) == ""
    assert headings.without_unit(header) == header


@pytest.mark.parametrize(
    "header",
    [
        "Flow (barrels/fortnight)",
        "Q [furlongs]",
        "flow in buckets per day",
        "flow_bbl_d",
        "Q (m3/fortnight)",
        "Q (m3/s x 1000)",
        "Q (m3/s) x 10",
        "Q (m3/s/100)",
        "Q (0.1 m3/s)",
        "Q (lakh cusecs)",
        "Q (mil m3/d)",
        "Q (billion m3)",
        "Q (106 m3)",
        "Q_1000_m3s",
        "Q (mL/s)",
        "Q (M m3)",
        "Q (tuhat m3/d)",
        "Flow (thousands) (cfs)",
        "十万m³",
        "Q tuhat m3/d",
        "Q 100 l/s",
        "Q (m3 s-1 m-1)",
        "Flow (cfs-days)",
        "flow_m3_fortnight",
        "Q (E3m3)",
        "Rain (>0.1 mm)",
        "Rain (mm x 10)",
        "Q (mm3/s)",
        "Flow (barrels)",
        "Q (mgd) UK",
        "Flow (1000s) cfs",
        "Flow (l/s) per km2",
        "Volume (ML) per day",
        "Flow (x1000)",
        "Q (10-3 m3/s)",
    ],
)
def test_an_unknown_or_doubtful_unit_is_named_and_never_read(header):
    assert headings.unit_in(header) is None
    assert headings.unknown_unit_in(header) in header
    assert headings.unknown_unit_in(header)


@pytest.mark.parametrize(
    ("line", "names", "declared"),
    [
        ("Einheit:     ;m\ufffd/s", ["m³/s"], "m\ufffd/s"),
        ("dataType,units,m3/s", ["m³/s"], "m3/s"),
        ("#TZUTC+1|*|CUNITm3/s|*|", ["m³/s"], "m3/s"),
        ("# Unit of measure:   m³/s", ["m³/s"], "m³/s"),
        ("#  01  00060  00003  Discharge, cubic feet per second (Mean)", ["cfs"], ""),
        ('#,"Daily streamflow (ML/day)"', ["ML/d"], ""),
        ("Peak flow: 1000 m3/s", [], ""),
        ("Unit: 1000 m3/s", ["1000 m³/s"], "1000 m3/s"),
        ("Unit: cm", [], "cm"),
        ("dataType,units,barrels", [], "barrels"),
        ("# Catchment area (km²): 120", [], ""),
        ("Mean rainfall (mm): 900", [], ""),
        ("# nor the United States Government may be held liable in a", [], ""),
        ("Hydrologic unit: 01050002", [], ""),
    ],
)
def test_a_preamble_states_units(line, names, declared):
    assert [unit.name for unit in headings.units_stated([line, line])] == names
    assert headings.unit_line([line]) == declared


def test_the_choices_are_the_units_that_they_name():
    assert {key: units.unit_named(key) for key in ("m3/s", "l/s", "cfs")} == units.FLOW_UNITS


@pytest.mark.parametrize(("text", "value"), [("°F", 50), ("K", 283.15), ("0.1 degC", 100)])
def test_temperatures_become_celsius(text, value):
    unit = units.unit_named(text)
    assert value * unit.factor + unit.offset == pytest.approx(10)


@pytest.mark.parametrize(
    ("text", "kind", "mm"),
    [("m", "step depth", 1000), ("cm/d", "depth", 10), ("l/s/km2", "depth", 0.0864)],
)
def test_a_length_or_a_specific_flow_can_be_a_depth_of_water(text, kind, mm):
    depth = units.unit_named(text).as_depth()
    assert (depth.kind, depth.factor) == (kind, pytest.approx(mm))
    assert units.unit_named("m3/s").as_depth() is None


@pytest.mark.parametrize(
    ("unit", "names"),
    [
        ("mi²", "DASqMi|TOTDASQMI|area_mi2|Area (mi²)|drain_area_va|AREA_SQ_MI|square miles"),
        ("ha", "area_ha|AREAHA|Fläche [ha]|Hectares|superficie_has"),
        ("acres", "ACRES|AreaAcres|area_ac"),
        ("m²", "area_m2|AreaSqM|Area_SqMeters|Flaeche_qm"),
        ("ft²", "area_sqft|AREA_FT2|Area (square feet)"),
        ("1000 km²", "area_1000km2|Area (10^3 km²)"),
        ("1000 ha", "area_1000ha"),
        ("km²", "area_km2|DASqKm|Area (km²)|area_km"),
        (None, "area|Shape_Area|area_min|chase|UP_AREA|area_value"),
    ],
)
def test_the_unit_in_the_name_of_an_area(unit, names):
    for name in names.split("|"):
        assert getattr(headings.area_unit(name), "name", None) == unit, name


def test_units_of_elevation():
    stated = ["", "metre", "m a.s.l.", "meters above sea level", "US survey foot", "cm", "gpm"]
    assert [units.metres_in(unit, "dem") for unit in stated] == pytest.approx(
        [1, 1, 1, 1, 0.3048, 0.01, 1]
    )
    assert units.metres_in("m**2 s**-2", "dem") == pytest.approx(0.10197, rel=1e-4)
    with pytest.raises(InputError, match="'mm/year'"):
        units.metres_in("mm/year", "dem")
