"""The words of files of flows and weather in many languages, as lists separated by white space.

Case and accents do not matter, and a phrase is written without its spaces.
"""

STATION_NOUNS = """station stations stn sta gauge gage site monitoringlocation gaugingstation pegel
    messstelle messstellen estación estação posto stazione stasjon meetpunt locatie asema stacja
    stanice stanica postaja állomás stație stația istasyon stasiun σταθμός пост поста станция
    станции станція 站点 测站 水文站 観測所 관측소"""
# A column with one of these names tells stations apart where nothing better does.
RIVER_NOUNS = """river rivername stream gewässer gewaesser fluss rivière río fiume rzeka
    река 河流 河川 catchment basin watershed subbasin reach bassin cuenca bacia point ref"""
PLACE_NOUNS = "location basin catchment watershed subbasin reach hzb grdc hydro"
# Best first: the order ranks the columns that could identify a station.
ID_WORDS = """id number no nr num nummer numéro número numer ref reference code cd cod código codice
    kod kód koodi šifra код номер 编号 代码 コード 番号 코드"""
NAME_WORDS = (
    "name nm nom nombre nome naam navn namn nimi nazwa název ime név adı nama название 名 名称 명"
)
LINK_WORDS = "of the de du da do del della di la le des der van s"

ROLES = {
    "station": """indroea
        id code código codice staid comid rivid featureid sitecode 站号 站码
        codestationhydro""",
    "station name": "name nom nombre nome naam navn namn nimi nazwa 站名 lbstationhydro",
    "date": """date dates datetime timestamp dt yyyymmdd ddmmyyyy mmddyyyy yyyymm yearmonth datum
        fecha data dato päivä päivämäärä pvm dátum tarih tanggal ημερομηνία дата 日期 日付 年月日
        年月 日時 날짜 일자 일시 zeitstempel zeitpunkt datumzeit datumuhrzeit dateheure fechahora
        datahora dataora datumtijd tidspunkt dateandtime obsdate dateobs dateobselab dtobshydro
        observationdate measurementdate sampledate startdate validtime waarnemingdatum
        messdatum aaaammjj peakdt peakdate""",
    "time": """time hour hr hh hhmm hhmmss zeit uhrzeit stunde heure hora ora tijd tid klokkeslett
        aika godzina czas čas vrijeme idő saat jam waktu ώρα время час 时间 時間 時刻 시간""",
    "year": """year yr yyyy yearnu agno
        jahr année an año anio anno jaar år vuosi rok leto godina év yıl
        tahun έτος год рік 年 年份 년 연도""",
    "water year": """wateryear wy hydrologicalyear hydrologicyear hydroyear hydyear abflussjahr
        hydrologischesjahr annéehydrologique añohidrológico annoidrologico rokhydrologiczny
        suyılı""",
    "month": """month mon mnth mm mo monthnu monat mois mes mese maand måned månad kuukausi miesiąc
        měsíc mesiac mesec mjesec hónap luna ay bulan μήνας месяц місяць 月 月份 월
        miesiąckalendarzowy""",
    "day": """day dd dy daynu tag jour día giorno dag dzień den dan nap zi ziua gün hari ημέρα день
        日 일""",
    "period": "period dekad dekade tenday decade decadía período période декада 旬",
    "parameter": """parameter parametercd parametercode parameterid parametername parmcd param
        paramètre parámetro parametro parametr variable variablename variabile measure quantity
        grandeur grandeurhydro grandeurhydroelab messgröße kenngröße grootheid observedproperty
        parametertypename stationparametername characteristicname datatype sensortype element
        параметр""",
    "statistic": "statistic statisticid statisticcode stat statcd statcode statistik statistique",
    "unit": """unit units unitofmeasure unitofmeasurement uom unitname unitcode unitsymbol einheit
        unité unidad unidade unità eenheid enhet enhed yksikkö jednostka jednotka enota birim satuan
        tsunitname tsunitsymbol measurementunit единица 单位 単位 단위""",
    "flag": """qc qa qcode qf grade estado stato validation validité validated completeness
        prüfstatus freigabestatus kontrollert korrigert ocena jakość качество 质量 品質 フラグ""",
    "version": "nivelconsistência níveldeconsistência consistência consistencylevel version",
    "series": "tsid timeseriesid timeseries seriesid series tsname tspath ddnu zeitreihe",
    "member": "member ensemblemember realisation realization",
    "bound": """lower upper se filled errorleftout lowerbound upperbound lowerlimit upperlimit
        standarderror stderr uncertainty centralm3s todaym3s lowshare isscenario""",
    "other": """fid objectid index unnamed row agency agencycd tz tzcd timezone notes note remarks
        remark comment comments bemerkung bemerkungen kommentar commentaire observaciones
        observações latitude longitude lat lon long lng x y easting northing geometry wkt altitude
        elevation area areakm2 catchmentarea drainagearea basinarea river rivername gewässer rivière
        río rzeka country source count countnu days ndays nodays numberofdays validdays fullmonth
        interpolationtype lastmodified dateprod doy yday jday dayofyear julianday minute minutes
        week weekday precisioncode firstdaymin firstdaymax diamáxima diamínima mediadiária
        métodoobtençãovazões method methode codeméthode libelléméthode locweb locwebds""",
}
CLOCK_WORDS = "utc gmt tu local locale lst iso mez mesz cet aest"
VALUE_WORDS = """value values val va valeur wert messwert valor valore waarde numeriekewaarde verdi
    värde værdi arvo wartość hodnota vrednost vrijednost érték valoare değer nilai τιμή значение
    значення 值 数值 値 값 obs observed observation result résultat resultado reading measurement
    original calculated datavalue elab resobselabhydro"""
FLAG_WORDS = """flag flags flagged qualifier qualifiers quality qual qualität qualité qualification
    calidad qualidade qualità kwaliteit kvalitet laatu symbol symbole sym status statut approval
    approbation qcode qualitycode qc güte"""
FLAG_ENDINGS = "cd code codes grade estimated attributes"
STEP_WORDS = """daily monthly annual yearly hourly day month instantaneous inst journalier
    journalière mensuel mensuelle diario diaria mensual mensal giornaliera giornaliero mensile
    täglich dobowy denní denný dnevni napi zilnic günlük harian døgn dygn суточный 日 月 일"""
FLOW_MODIFIERS = """river stream water watercourse gauged measured recorded simulated sim modelled
    natural naturalised naturalized rate vol spec volumetric воды води"""

STATISTICS = {
    "mean": """mean average avg ave mittel mittelwert mittlerer tagesmittel tagesmittelwert
        monatsmittel moyen moyenne moy medio media promedio gemiddelde middel medel keskiarvo średni
        průměr průměrný priemerný srednji átlag mediu ortalama rata μέση средний среднее
        среднесуточный 平均 평균 mq qmj qmm qmnj qmean qavg tmean gdf 00003""",
    "maximum": """max maximum maxima máximo maximal maximale massima massimo maks maksimum highest
        peak pointe höchstwert tagesmaximum макс максимальный 最大 最高 최대 hq hhq mhq qmax qix
        qixnj qixm tmax hmax hixnj hixm 00001 maximalabfluss höchstabfluss spitzenabfluss
        scheitelabfluss""",
    "minimum": """min minimum mínima mínimo minimal minimale lowest tagesminimum мин минимальный
        最小 最低 최소 nq nnq mnq qmin qinnj qinm tmin hmin 00002 minimalabfluss
        niedrigwasserabfluss""",
    "other": """median mediana médiane sum summe somme suma total sd std stdev stddev variance count
        percentile quantile cumulative 00006 00008 00009""",
}

QUANTITIES = {
    "flow": """flow flows discharge discharges streamflow riverflow runoff inflow outflow flowrate
        abfluss abflüsse durchfluss zufluss débit débits écoulement caudal caudales gasto vazão
        vazões descarga portata portate afvoer debiet vannføring vassføring vattenföring vandføring
        flöde rennsli virtaama przepływ průtok prietok pretok protok proticaj protjecaj vízhozam
        debitul debi akım παροχή расход расходы витрата витрати сток 流量 径流 径流量 유량 qobs qsim
        qmj qmm qmnj qmean qavg qmax qmin qix qixnj qixm qinnj qinm runoffdepth runoffheight
        abflusshöhe abflussspende tagesabfluss tagesmittelabfluss abflusswert durchflusswert
        wasserführung lamedeau escorrentía deflusso avrinning avrenning odtok odpływ
        medelvattenföring keskivirtaama 00060 00061 72137 30208 30209 qm3s dis24 lưulượng
        تصريف التصريف دبی ปริมาณน้ำท่า อัตราการไหล""",
    "stage": """stage level levels waterlevel height gageheight gaugeheight depth wasserstand
        pegelstand wasserspiegel hauteur niveau nivel altura cota cotas livello altezza waterstand
        waterhoogte vannstand vattenstånd vandstand vedenkorkeus stanwody vodnístav hladina vodostaj
        vízállás seviye tinggimukaair στάθμη уровень рівень 水位 수위 hixnj hixm hmax hmin
        waterelevation surfaceelevation 00065 00062 62614 62615 63160 72019 72020 30207 nivå niveles
        peil gageht gaugeht tirante limnimétrie mựcnước منسوب المنسوب ระดับน้ำ""",
    "temperature": """temperature temp temperatur température temperatura temperatuur
        wassertemperatur lufttemperatur vanntemperatur watertemp airtemp lämpötila teplota
        hőmérséklet vízhő sıcaklık suhu θερμοκρασία температура 温度 水温 气温 気温 수온 기온 tmax
        tmin tmean tavg t2m wassertemp nhiệtđộ อุณหภูมิ الحرارة 00010 00011 00020""",
    "rain": """rain rainfall precipitation precip prcp ppt niederschlag regen pluie précipitations
        lluvia precipitación chuva precipitação pioggia precipitazione neerslag nedbør nederbörd
        sadanta opad opady srážky zrážky padavine oborine csapadék precipitații yağış hujan βροχή
        βροχόπτωση осадки опади 降水 降水量 降雨 降雨量 雨量 강수량 강우량 00045 lluvias
        prectot prectotcorr chuvas pluies regenmenge regn lượngmưa ปริมาณฝน الأمطار بارش""",
    "snow": "snow snowfall snowmelt swe schnee schneehöhe neige nieve 积雪 積雪",
    "velocity": """velocity speed geschwindigkeit fließgeschwindigkeit vitesse velocidad velocidade
        velocità stroomsnelheid prędkość скорость 流速 유속 00055 72254 72255""",
    "sediment": """sediment sediments sedimento sedimentos suspended ssc tss bedload schwebstoff
        schwebstoffe geschiebe sólida sólido solide suspendiranega наносов 含沙量 输沙率 80154
        80155""",
    "storage": """storage volume volumen contents speicherinhalt almacenamiento объем 蓄水量 貯水量
        00054""",
    "evaporation": """evaporation evapotranspiration evap pet aet etp verdunstung evaporación
        evaporação verdamping испарение 蒸发 蒸发量 蒸発量 증발량""",
    "water quality": """waterquality conductivity conductance turbidity oxygen salinity nitrate
        phosphorus chloride concentration load leitfähigkeit sauerstoff trübung conductivité
        turbidité conductividad turbidez 00095 00300 00400 00480 63680""",
    "weather": "humidity pressure radiation windspeed srad luftdruck luftfeuchte",
    "soil moisture": "soilmoisture soilwater bodenfeuchte",
    "baseflow": "baseflow quickflow bfi basisabfluss débitdebase caudalbase",
    "a statistic of flow": """percentile quantile exceedance anomaly returnperiod flowduration
        lowflow flowerror dischargeerror flowuncertainty dischargeuncertainty""",
    "terrain": "flowdirection flowaccumulation flowlength",
}
# Short enough to be an initial or a part of a name, so they need more evidence.
SYMBOLS = {
    "flow": "q qo qm qd mq hq nq gdf gmf ndf",
    "stage": "h w wl gh wse lvl stan stand höhe cote escala",
    "temperature": "t wt tw ta",
    "rain": "p pr rr",
    "velocity": "v vel",
    "evaporation": "et",
    "water quality": "ph ec",
}

# The word before one of these is a part of a name: Snow River, Stage Creek.
NAME_ENDINGS = """river r creek cr ck brook burn beck fork branch run lake canal canyon gulch wash
    valley hill mountain road rd bridge falls springs park plains green jiang he"""
# And so is the word after one of these: Lech at Rain, Río Mínimo.
NAME_OPENINGS = "at near nr below above bei río rivière fiume lake mount san santa site station"
# Also rivers, towns and states: the Regen, the Somme, Pikes Peak, Scotland SD.
ALSO_PLACES = "regen speed pet load nieve somme suma sd media medio peak pointe"
PLACE_PHRASES = "flowcountry scapaflow rainamlech sealevel"

# From least to best checked.
VERSIONS = (
    """raw bruto brut brute roh rohdaten grezzo unchecked ungeprüft unvalidated unverified
    unapproved nonvalidé nonvalidée donnéebrute notchecked notapproved nichtgeprüft working""",
    "p provisional provisoire provisorio provisorisch vorläufig preliminary inreview prévalidée",
    """a approved validated checked verified final consistido geprüft validé validée donnéevalidée
    validado validato definitiv definitivo revised published""",
)
