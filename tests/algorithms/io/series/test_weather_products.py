"""A year of made-up weather in the layout of each agency's file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.series.quantities import PRECIPITATION, TEMPERATURE

from .reading import read

DAYS = pd.date_range("2003-01-01", "2003-12-31")
RAIN = np.resize([0, 2.5, 0, 0, 0, 0, 0, 0, 0, 0.8, 0, 0, 0, 0, 0, 0, 0, 11.4, *[0] * 12], 365)
WARMTH = (6 - 9 * np.cos(np.arange(365) / 58)).round(1)

# The lines down to the header, a row, and the station. In a row, p, t, lo and hi are mm and °C,
# with 10 for tenths and us for inches and °F.
LAYOUTS = {
    "GHCN-Daily in tenths": (
        '"STATION","DATE","NAME","PRCP","PRCP_ATTRIBUTES","TMAX","TMIN"',
        '"USC00000001","{d:%F}","ELM, CO US","{p10:5}",",,7,0800","{hi10:5}","{lo10:5}"',
        "USC00000001",
    ),
    "GHCN-Daily's rain alone": (
        "STATION,DATE,PRCP,SNOW,DAPR",
        "US1COLR0001,{d:%F},{p10},0,",
        "US1COLR0001",
    ),
    "GHCN-Daily in inches": (
        "STATION,NAME,DATE,PRCP,SNWD,TMAX,TMIN,TOBS",
        "USC00000001,Elm,{d:%F},{pus:.2f},0.0,{hius:.0f},{lous:.0f},44",
        "USC00000001",
    ),
    "GHCN-Daily in mm": (
        "STATION,NAME,DATE,PRCP,TAVG,TMAX,TMIN",
        "USC00000001,Elm,{d:%F},{p},,{hi},{lo}",
        "USC00000001",
    ),
    "GHCN-Daily by station": (
        "",
        "USC00000001,{d:%Y%m%d},TMAX,{hi10},,,7,0800\nUSC00000001,{d:%Y%m%d},TMIN,{lo10},,,7,0800\n"
        "USC00000001,{d:%Y%m%d},PRCP,{p10},,,7,0800\nUSC00000001,{d:%Y%m%d},SNWD,25,,,7,",
        "USC00000001",
    ),
    "GSOD": (
        "STATION,DATE,NAME,TEMP,TEMP_ATTRIBUTES,DEWP,WDSP,MAX,MIN,PRCP,PRCP_ATTRIBUTES,SNDP,FRSHTT",
        "03000099999,{d:%F},Elm,{tus:6.1f},24,9999.9,4.5,{hius:6.1f},9999.9,{pus:5.2f},G,999.9,010000",
        "03000099999",
    ),
    "NASA POWER": (
        "-BEGIN HEADER-\nLocation: latitude  40.1   longitude -105.2\nparameter(s):\n"
        "PRECTOTCORR     MERRA-2 Precipitation Corrected (mm/day)\n"
        "T2M_MAX         MERRA-2 Temperature at 2 Meters Maximum (C)\n"
        "T2M_MIN         MERRA-2 Temperature at 2 Meters Minimum (C)\n-END HEADER-\n"
        "YEAR,DOY,PRECTOTCORR,T2M_MAX,T2M_MIN,T2MDEW,T2M_RANGE,TS",
        "2003,{d.dayofyear},{p},{hi},{lo},-3.5,8.0,14.2",
        "w",
    ),
    "KNMI": (
        "BRON: KNMI\n\nDR        = Precipitation duration (in 0.1 hour)\n\n"
        "# STN,YYYYMMDD,DDVEC,   TG,   TN,  TNH,   TX, T10N,    Q,   DR,   RH,  RHX, EV24\n",
        "  260,{d:%Y%m%d},  188,{t10:5},{lo10:5},    3,{hi10:5},  -40,  310,   12,{p10:5}, 4, 3",
        "260",
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_3;  FX;QN_4; RSK;RSKF;SHK_TAG;  PM; TMK; TXK; TNK; TGK;eor",
        "  433;{d:%Y%m%d}; 10;-999; 9;{p:6}; 6; 0; 1013.80;{t:7};{hi:7};{lo:7};  -4.0;eor",
        "433",
    ),
    "ECA&D": (
        "FILE FORMAT (MISSING VALUE CODE IS -9999):\n\n01-06 STAID: Station identifier\n"
        "24-28 RR   : precipitation amount in 0.1 mm\n\nSTAID, SOUID,    DATE,   RR, Q_RR",
        "   162,100522,{d:%Y%m%d},{p10:5},    0",
        "162",
    ),
    "Météo-France": (
        "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI;AAAAMMJJ;RR;QRR;TN;QTN;HTN;TX;QTX;TM;TNTXM;TAMPLI;TNSOL",
        "01010001;ORME;45.9;5.8;237;{d:%Y%m%d};{p};1;{lo};1;512;{hi};1;{t};{t};8.0;-4.1",
        "01010001",
    ),
    "MeteoSwiss": (
        "station_abbr;reference_timestamp;tre200d0;tre200dx;tre200dn;tre005d0;rre150d0;rka150d0",
        "ULM;{d:%d.%m.%Y} 00:00;{t};{hi};{lo};3.3;{p};0.4",
        "ULM",
    ),
    "MeteoSwiss's older files": (
        "station/location;date;hto000d0;rre150d0;tre200d0;tre200dn;tre200dx;ure200d0",
        "ULM;{d:%Y%m%d};-;{p};{t};{lo};{hi};70.5",
        "ULM",
    ),
    "Met Éireann": (
        "date,ind,maxtp,ind,mintp,igmin,gmin,ind,rain,cbl,wdsp",
        "{d:%d-%b-%Y},0,{hi},0,{lo},0,-1.5,0,{p},1002.4,9.1",
        "w",
    ),
    "Visual Crossing": (
        "name,datetime,tempmax,tempmin,temp,dew,precip,precipprob,precipcover,preciptype,snow",
        "Elm,{d:%F},{hi},{lo},{t},2.2,{p},100,8.33,rain,0",
        "Elm",
    ),
    "SILO": (
        "station,YYYY-MM-DD,daily_rain,daily_rain_source,max_temp,max_temp_source,min_temp",
        "40001,{d:%F},{p},25,{hi},25,{lo}",
        "40001",
    ),
    "highs and lows": ("Date,High Temp,Low Temp,Rain (mm)", "{d:%F},{hi},{lo},{p}", "w"),
    "extremes beside single hours": (
        "Date,MinTemp,MaxTemp,Rainfall,Temp 9am,Temp 3pm",
        "{d:%F},{lo},{hi},{p},{lo},{t}",
        "w",
    ),
    "the Bureau of Meteorology": (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality",
        "IDCJAC0009,070351,{d:%Y,%m,%d},{p},1,Y",
        "070351",
    ),
    "Environment Canada": (
        "Longitude (x),Latitude (y),Station Name,Climate ID,Date/Time,Year,Month,Day,Data Quality,"
        "Max Temp (°C),Max Temp Flag,Min Temp (°C),Mean Temp (°C),Heat Deg Days (°C),"
        "Total Rain (mm),Total Snow (cm),Total Precip (mm),Total Precip Flag,Snow on Grnd (cm)",
        "-80.38,43.46,ELM,6144239,{d:%F},{d:%Y,%m,%d},,{hi},,{lo},{t},9.9,0.0,1.2,{p},T,3",
        "6144239",
    ),
    "Meteostat": (
        "date,tavg,tmin,tmax,prcp,snow,wdir,pres,tsun",
        "{d:%F},{t},{lo},{hi},{p},,180,1013.2,",
        "w",
    ),
    "a German logger": (
        "Datum;Niederschlag [mm];Lufttemperatur [°C];Bodentemperatur [°C];Luftfeuchte [%]",
        "{d:%d.%m.%Y};{p};{t};7.5;81",
        "w",
    ),
}


def rows(layout):
    for day, p, t in zip(DAYS, RAIN, WARMTH):
        metric = {"p": p, "t": t, "lo": round(t - 4, 1), "hi": round(t + 4, 1)}
        tenths = {f"{name}10": round(10 * value) for name, value in metric.items()}
        us = {f"{name}us": 1.8 * value + 32 for name, value in metric.items()}
        yield layout.format(d=day, **metric, **tenths, **{**us, "pus": p / 25.4})


@pytest.mark.parametrize("agency", LAYOUTS)
def test_an_agencys_layout_reads_without_a_setting_or_a_warning(qgis, here, agency):
    head, row, station = LAYOUTS[agency]
    Path("w.csv").write_text("\n".join([head, *rows(row)]).strip("\n"), encoding="utf-8")
    expected = {
        PRECIPITATION: RAIN,
        **({TEMPERATURE: WARMTH} if "{hi" in row or "{t" in row else {}),
    }
    for quantity, values in expected.items():
        series, log = read(Path("w.csv"), quantity)
        assert series.stations == [station]
        assert series.day.tolist() == DAYS.date.tolist()
        assert series.value == pytest.approx(values, abs=0.3 if "us:" in row else 1e-9)
        assert not log.warnings


def test_a_day_that_gsod_marks_as_unreported_is_not_dry(qgis, here):
    head, row, _ = LAYOUTS["GSOD"]
    lines = list(rows(row))
    lines[2] = lines[2].replace(",G,", ",I,")
    Path("w.csv").write_text("\n".join([head, *lines]))
    assert read(Path("w.csv"), PRECIPITATION)[0].day.tolist() == DAYS.delete(2).date.tolist()
