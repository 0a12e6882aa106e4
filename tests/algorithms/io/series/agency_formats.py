"""Made-up flows in the layouts of national agencies and of research data sets."""

from typing import NamedTuple, Optional


class AgencyFile(NamedTuple):
    """A file and its right rows: station id, date and m³/s.

    A file with a `refusal` must be refused with a message that matches that pattern, and must
    give its rows once the parameters in `settled_by` are set.
    """

    name: str
    text: str
    rows: list
    encoding: str = "utf-8"
    refusal: Optional[str] = None
    settled_by: Optional[dict] = None


def march(station, flows=(1.5, None, 2.25)):
    """Rows for the days from 13 March 2019 on. None is a missing day."""
    return [
        (station, f"2019/03/{day}", flow) for day, flow in enumerate(flows, 13) if flow is not None
    ]


def months(station):
    return [(station, "2019/01/01", 1.5), (station, "2019/03/01", 2.25)]


def grdc_header(content, columns):
    return (
        "# Title:                 GRDC STATION DATA FILE\n# Field delimiter:       ;\n"
        "# missing values are indicated by -999.000\n#\n# GRDC-No.:              6999001\n"
        "# River:                 ALDER\n# Station:               MILL FORD\n"
        "# Latitude (DD):       48.5\n# Longitude (DD):      9.25\n"
        f"# Catchment area (km²):      210.0\n# Data Set Content:      {content}\n"
        f"# Unit of measure:       m³/s\n# Data lines: 3\n# DATA\nYYYY-MM-DD;hh:mm; {columns}\n"
    )


def bavarian_header(quantity):
    return (
        "Quelle:;Landesamt\nZeitbezug:;MEZ\nMessstellen-Name:;Erlenmühle\n"
        "Messstellen-Nr.:;19990001\nGewässer:;Erlenbach\n"
        'Ostwert:;650000;Nordwert:;5300000;"ETRS89 / UTM Zone 32N"\n\n'
        f'"Tageswerte {quantity}"\nDatum;Mittelwert;Maximum;Minimum;Prüfstatus\n'
    )


ENGLISH_MEASURE = (
    "http://example.org/hydrology/id/measures/"
    "0a1b2c3d-1111-2222-3333-444455556666-flow-m-86400-m3s-qualified"
)
SWISS_SERIES = "Erlenbrücke;2999;Abfluss;Tagesmittel;m³/s;Erlenbach"
COLOMBIAN_SERIES = "29997010,EL ALISO [29997010],CAUDAL,Caudal medio diario"
FEBRUARY = [("399991289999010", f"2019/02/{day:02}", day / 4) for day in range(1, 28)]

# A file that does not name its station gives the file's name as the id.
FILES = {
    "Australia, Water Data Online": AgencyFile(
        "bom.csv",
        "#ts_id;999000010\n#station_name;ALDER @ MILL FORD\n#station_latitude;-37.1\n"
        "#station_longitude;145.2\n#parametertype_name;Water Course Discharge\n"
        "#ts_name;DMQaQc.Merged.DailyMean.24HR\n#ts_unitname;cubic meter per second\n"
        "#ts_unitsymbol;cumec\n#station_no;499001\n#station_id;7770001\n#rows;3\n"
        "#Timestamp;Value;Quality Code;Interpolation Type\n"
        "2019-03-13T00:00:00.000+10:00;1.500;10;603\n2019-03-14T00:00:00.000+10:00;;-1;603\n"
        "2019-03-15T00:00:00.000+10:00;2.250;90;603\n",
        march("499001"),
    ),
    "Australia, Hydstra": AgencyFile(
        "499002A.csv",
        '"Time","499002A","","499002A",""\n"and","100.00","","141.00",""\n'
        '"Date","Level (Metres)","","Discharge (ML/day)",""\n"","Mean","Qual","Mean","Qual"\n'
        "00:00:00 13/03/2019,0.61,9,129.6,9\n00:00:00 14/03/2019,,255,,255\n"
        "00:00:00 15/03/2019,0.74,9,194.4,9\n",
        march("499002A"),
    ),
    "Bavaria, GKD": AgencyFile(
        "gkd.csv",
        bavarian_header("Abfluss [m³/s]") + "2019-03-13;1,5;1,9;1,2;Geprueft\n"
        "2019-03-14;;;;Rohdaten\n2019-03-15;2,25;3,1;1,8;Rohdaten\n",
        march("19990001"),
        "utf-8-sig",
    ),
    "Bavaria, GKD, stage only": AgencyFile(
        "gkd.csv",
        bavarian_header("Wasserstand [cm]") + "2019-03-13;61;66;58;Geprueft\n"
        "2019-03-14;63;70;60;Geprueft\n",
        [],
        "utf-8-sig",
        refusal="(?i)stage|level|Wasserstand",
    ),
    "Canada, a column a month": AgencyFile(
        "wsc_monthly.csv",
        " ID,PARAM,TYPE,YEAR,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Mean\n"
        "08XX001,1,1,2019,1.5,,2.25,,,,,,,,,,\n08XX001,2,1,2019,4.61,,4.74,,,,,,,,,,\n",
        months("08XX001"),
    ),
    "Canada, a row a day and a column a month": AgencyFile(
        "wsc_daily.csv",
        " ID,PARAM,YEAR,DD,Jan,SYM,Feb,SYM,Mar,SYM,Apr,SYM,May,SYM,Jun,SYM,Jul,SYM,Aug,SYM,"
        "Sep,SYM,Oct,SYM,Nov,SYM,Dec,SYM\n"
        f"08XX001,1,2019,13,0.5,B,,,1.5,{',' * 18}\n08XX001,1,2019,15,,,,,2.25,E{',' * 18}\n"
        f"08XX001,2,2019,13,4.2,,,,4.61,{',' * 18}\n",
        [("08XX001", "2019/01/13", 0.5), *march("08XX001")],
    ),
    "Chile, CR2": AgencyFile(
        "09999001.csv",
        "agno,mes,dia,valor\n2019,3,13,1.5\n2019,3,15,2.25\n",
        march("09999001"),
    ),
    "Colombia, IDEAM": AgencyFile(
        "dhime.csv",
        "CodigoEstacion,NombreEstacion,Variable,Parametro,Fecha,Unidad,Valor,NivelAprobacion\n"
        f"{COLOMBIAN_SERIES},2019-03-13 00:00,m^3/s,1.5,Definitivo\n"
        f"{COLOMBIAN_SERIES},2019-03-15 00:00,m^3/s,2.25,Preliminar\n"
        "29997010,EL ALISO [29997010],NIVEL,Nivel medio diario,2019-03-13 00:00,cm,61,Definitivo\n",
        march("29997010"),
    ),
    "England, Hydrology API": AgencyFile(
        "readings.csv",
        '"measure","dateTime","date","value","completeness","quality","qcode"\n'
        f'"{ENGLISH_MEASURE}","2019-03-13T09:00:00","2019-03-13","1.5","Complete","Good",""\n'
        f'"{ENGLISH_MEASURE}","2019-03-14T09:00:00","2019-03-14","","Incomplete","Missing",""\n'
        f'"{ENGLISH_MEASURE}","2019-03-15T09:00:00","2019-03-15","2.25","Complete","Good",""\n',
        march("0a1b2c3d-1111-2222-3333-444455556666"),
    ),
    "France, Hub'Eau": AgencyFile(
        "obs_elab.csv",
        "code_site;code_station;date_obs_elab;resultat_obs_elab;date_prod;code_statut;"
        "libelle_statut;code_methode;code_qualification;longitude;latitude;grandeur_hydro_elab\n"
        "Z9990010;Z999001001;2019-03-13;1500.0;2021-06-20T08:00:00Z;16;Validée;8;20;2.5;46.1;QmnJ\n"
        "Z9990010;Z999001001;2019-03-15;2250.0;2021-06-20T08:00:00Z;12;Brute;8;16;2.5;46.1;QmnJ\n",
        march("Z999001001"),
    ),
    "Italy, Tuscany": AgencyFile(
        "sir.csv",
        '"Stazione";"Ontano"\n"Codice";"TOS09990001"\n"Provincia";"PI"\n'
        '"WGS84 [°]";"Lat";43.5;"Lon";10.5\n"Quota [m]";12,00\n\n;;;Una nota sul formato\n\n'
        '"gg/mm/aaaa";"Portata [mc/s]";"Tipo Dato"\n'
        "13/03/2019;1,500;V\n14/03/2019;;@\n15/03/2019;2,250;P\n",
        march("TOS09990001"),
    ),
    # The year has a line to itself, so no row holds a whole date.
    "Japan, MLIT": AgencyFile(
        "mlit.dat",
        "日流量年表検索結果\n水系名,榛川\n河川名,榛川\n観測所名,水車橋\n観測所記号,399991289999010\n"
        "#\n# $:欠測, -:未登録\n#\n"
        + "".join(f",{day}日," for day in range(1, 32))
        + "\n2019年\n2月"
        + "".join(f",{flow:8.2f}, " for _, _, flow in FEBRUARY)
        + ",-9999.99,$\n",
        [],
        refusal="no dates.*add a column of dates",
    ),
    "Norway, NVE Sildre": AgencyFile(
        "999.1.0.csv",
        "Vannføring, døgn\nTidspunkt;Vannføring (m³/s);Korrigert;Kontrollert\n"
        "2019-03-13 11:00:00Z;1,5;0;3\n2019-03-14 11:00:00Z;;0;0\n2019-03-15 11:00:00Z;2,25;1;3\n",
        march("999.1.0"),
        "utf-8-sig",
    ),
    # The columns are id, name, river, water year, month of that year, day, stage, flow,
    # temperature and calendar month. November and December belong to the year before.
    "Poland, IMGW": AgencyFile(
        "codz_2019.csv",
        '"159990010","OLSZYNA","Olszówka (999)","2019","01","13",58,0.750,4.1,"11"\n'
        '"159990010","OLSZYNA","Olszówka (999)","2019","05","13",61,1.500,99.9,"3"\n'
        '"159990010","OLSZYNA","Olszówka (999)","2019","05","14",9999,99999.999,99.9,"3"\n'
        '"159990010","OLSZYNA","Olszówka (999)","2019","05","15",74,2.250,5.2,"3"\n',
        [("159990010", "2018/11/13", 0.75), *march("159990010")],
        "cp1250",
    ),
    "Québec, CEHQ": AgencyFile(
        "099901_Q.txt",
        "Débits journaliers\n\nStation: 099901         Aux Aulnes - au pont du moulin\n"
        "Bassin versant: 210 km²       Régime: Naturel\n\nLexique: E: estimé\n\n"
        "Station        Date                Débit (m³/s)   Remarque\n"
        "099901         2019/03/13          1.500          E\n099901         2019/03/14\n"
        "099901         2019/03/15          2.250\n",
        march("099901"),
        "cp1252",
    ),
    # A missing day has a blank flow, so that its quality code is the second word of the line.
    "South Africa, DWS": AgencyFile(
        "Z9H001.txt",
        "POS.  1-8   = Date of daily flow  CCYYMMDD\n"
        "POS. 10-18  = Daily avg flow rate in cubic metres/sec 99999.999\n"
        "POS. 20-24  = Quality code\n\nZ9H001\nVariable 100.00 Surface Water Level\n\n"
        "DATE     D AVG F/R  QUAL\n20190313     1.500     1\n20190314             170\n"
        "20190315     2.250     2\nZZZZZZZZZZZZ\n",
        march("Z9H001"),
    ),
    "Spain, CEDEX": AgencyFile(
        "afliq.csv",
        "indroea;fecha;altura;caudal\r\n9991;13/03/2019;0.61;1.5\r\n9991;14/03/2019;0.63;\r\n"
        "9991;15/03/2019;0.74;2.25\r\n9992;13/03/2019;;7\r\n",
        march("9991") + march("9992", [7]),
    ),
    "Sweden, SMHI": AgencyFile(
        "smhi.csv",
        "Stationsnamn;StationsId;Stationsnät;Stationens latitud;Stationens longitud\n"
        "ALKVARN;99901;SMHIs stationsnät;60.5;15.25\n\n"
        "Parameternamn;Enhet\nVattenföring (Dygn);m³/s\n\n"
        "Datum (svensk sommartid);Vattenföring (Dygn);Kvalitet;;\n"
        "2019-03-13;1.5;G;;;Tidsperiod (fr.o.m.) = 2019-03-13\n2019-03-15;2.25;O;\n",
        march("99901"),
        "utf-8-sig",
    ),
    "Switzerland, BAFU": AgencyFile(
        "bafu.csv",
        "Hydrologische Daten\n\nStationsname;Stationsnummer;Parameter;Zeitreihe;Parametereinheit;"
        "Gewässer;Zeitstempel;Zeitpunkt_des_Auftretens;Wert;Freigabestatus\n"
        f"{SWISS_SERIES};2019-03-13 00:00:00;;1.5;Freigegeben\n"
        f"{SWISS_SERIES};2019-03-15 00:00:00;;2.25;Freigegeben\n",
        march("2999"),
        "latin-1",
    ),
    "GRDC, daily": AgencyFile(
        "6999001_Q_Day.Cmd.txt",
        grdc_header("MEAN DAILY DISCHARGE (Q)", "Value") + "2019-03-13;--:--;      1.500\n"
        "2019-03-14;--:--;   -999.000\n2019-03-15;--:--;      2.250\n",
        march("6999001"),
        "cp1252",
    ),
    "GRDC, monthly": AgencyFile(
        "6999001_Q_Month.txt",
        grdc_header("MEAN MONTHLY DISCHARGE (MQ)", "Original; Calculated; Flag")
        + "2019-01-01;--:--;      1.500;      9.000;  10\n"
        "2019-02-01;--:--;   -999.000;   -999.000;   0\n"
        "2019-03-01;--:--;   -999.000;      2.250; 100\n",
        months("6999001"),
        "cp1252",
    ),
    # Only the file's name states the unit, megalitres a day.
    "CAMELS-AUS": AgencyFile(
        "streamflow_MLd.csv",
        "year,month,day,999101A,999102\n2019,3,13,129.6,-99.99\n2019,3,14,-99.99,86.4\n"
        "2019,3,15,194.4,0\n",
        march("999101A") + march("999102", [None, 1, 0]),
    ),
    "CAMELS-BR": AgencyFile(
        "99990000_streamflow.txt",
        "year month day streamflow_m3s streamflow_mm qual_control_by_ana qual_flag\n"
        "2019 3 13 1.5 0.62 1.0 1.0\n2019 3 14 nan nan nan nan\n2019 3 15 2.25 0.93 1.0 2.0\n",
        march("99990000_streamflow"),
    ),
    "CAMELS-CH": AgencyFile(
        "CAMELS_CH_obs_based_2999.csv",
        "date,discharge_vol(m3/s),discharge_spec(mm/d),waterlevel(m),precipitation(mm/d)\n"
        "2019-03-13,1.5,0.62,431.2,4\n2019-03-14,NaN,NaN,431.3,0\n2019-03-15,2.25,0.93,431.4,7\n",
        march("CAMELS_CH_obs_based_2999"),
    ),
    "CAMELS-DE": AgencyFile(
        "CAMELS_DE_hydromet_timeseries_DE999990.csv",
        "date,discharge_vol_obs,discharge_spec_obs,water_level_obs,precipitation_mean\n"
        "2019-03-13,1.5,0.62,61,4\n2019-03-14,,,63,0\n2019-03-15,2.25,0.93,74,7\n",
        march("CAMELS_DE_hydromet_timeseries_DE999990"),
    ),
    "CAMELS-GB": AgencyFile(
        "CAMELS_GB_hydromet_timeseries_99001.csv",
        "date,precipitation,pet,temperature,discharge_spec,discharge_vol,peti,humidity\n"
        "2019-03-13,4,1.1,6.5,0.62,1.5,1.3,5.2\n2019-03-14,0,1.2,7,NaN,NaN,1.2,5\n"
        "2019-03-15,7,0.9,6,0.93,2.25,1.1,5.6\n",
        march("CAMELS_GB_hydromet_timeseries_99001"),
    ),
    # 1 mm a day from 86.4 km² is 1 m³/s.
    "Caravan": AgencyFile(
        "camelsgb_99001.csv",
        "date,temperature_2m_mean,total_precipitation_sum,potential_evaporation_sum,streamflow\n"
        "2019-03-13,6.5,4,1.1,0.75\n2019-03-14,7,0,1.2,\n2019-03-15,6,7,0.9,1.125\n",
        march("camelsgb_99001"),
        refusal="FLOW_AREA",
        settled_by={"FLOW_AREA": 172.8},
    ),
    "LamaH": AgencyFile(
        "ID_999.csv",
        "YYYY;MM;DD;qobs;ckhs;qceq;qcol\n2019;3;13;1.5;1;0;0\n2019;3;14;-999;0;0;0\n"
        "2019;3;15;2.25;1;0;0\n",
        march("ID_999"),
    ),
}
