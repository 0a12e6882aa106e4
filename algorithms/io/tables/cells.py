"""Words in a cell that stand for a month, a zero or a missing value, in many languages."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

# Listopad, srpanj, lipanj and their kin are left out: their month depends on the language.
_MONTH_NAMES = (
    """january jan janvier janv januar jänner jän januari enero ene janeiro gennaio gen tammikuu
    styczeń sty leden siječanj ianuarie ian ocak ιανουάριος ιαν январь января янв січень i 一月""",
    """february feb febr février fév févr februar februari febrero fevereiro febbraio helmikuu luty
    lut únor veljača februarie şubat φεβρουάριος φεβ февраль февраля фев лютий ii 二月""",
    """march mar mars märz maerz mrz maart mrt marzo março marts maaliskuu marzec březen marec
    ožujak március martie mart maret μάρτιος μαρ март марта мар березень iii 三月""",
    """april apr avril avr abril abr aprile huhtikuu kwiecień kwi duben travanj április aprilie
    nisan απρίλιος απρ апрель апреля апр квітень iv 四月""",
    """may mai mei mayo maio maggio mag maj toukokuu květen svibanj május mayıs μάιος μαι май мая
    травень v 五月""",
    """june jun juin juni junio junho giugno giu kesäkuu czerwiec cze červen junij június iunie iun
    haziran ιούνιος ιουν июнь июня июн червень vi 六月""",
    """july jul juillet juil juli julio julho luglio lug heinäkuu lipiec červenec julij július iulie
    iul temmuz ιούλιος ιουλ июль июля июл липень vii 七月""",
    """august aug août aou augustus agosto ago augusti elokuu sierpień sie avgust kolovoz augusztus
    ağustos agustus αύγουστος αυγ август августа авг серпень viii 八月""",
    """september sep sept septembre septiembre setiembre setembro settembre set syyskuu wrzesień wrz
    září septembar rujan szeptember septembrie eylül σεπτέμβριος σεπ сентябрь сентября сен вересень
    ix 九月""",
    """october oct octobre oktober okt octubre outubro out ottobre ott lokakuu październik paź říjen
    oktobar octombrie ekim οκτώβριος οκτ октябрь октября окт жовтень x 十月""",
    """november nov novembre noviembre novembro marraskuu novembar studeni noiembrie kasım νοέμβριος
    νοε ноябрь ноября ноя xi 十一月""",
    """december dec décembre dezember dez diciembre dic dezembro dicembre desember des joulukuu
    grudzień gru prosinec decembar prosinac decembrie aralık δεκέμβριος δεκ декабрь декабря дек
    грудень xii 十二月""",
)

_DRY_WORDS = """dry zfl noflow zeroflow sec àsec assec trocken trockengefallen seco seca rioseco
    secco asciutto droog tørr torr kuiva sucho suho száraz kuru kering прсх пересохла
    干涸 河干 断流"""
_MISSING_WORDS = """na n/a #n/a n.a. nan nat null none nd n.d. n/d nodata missing gap ice eqp ssn
    dis bkw mnt rat fld pr tst - -- --- ---- – — * ** *** . .. ... ? m lücke luecke eis fehlt
    fehlwert k.a. s/d s.d. s/i sindato sindatos semdados falha lacune manquant mancante brak mangler
    saknas нб нетданных 缺测 欠測 閉局 결측 #value! #div/0! #ref! #num! #nv"""

_CACHED = 8192
_PLAIN_LETTERS = str.maketrans("łøđı", "lodi")


def folded(text: str) -> str:
    """The text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return unicodedata.normalize("NFC", bare).translate(_PLAIN_LETTERS)


def word_key(text: str) -> str:
    return re.sub(r"[\W_]+", "", folded(text))


def word_set(*lists: str) -> frozenset[str]:
    return frozenset(folded(" ".join(lists)).split())


_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in word_set(names)}
_MISSING = word_set(_MISSING_WORDS)

DRY = dict.fromkeys(word_set(_DRY_WORDS), 0.0)
"""The words for a river that does not flow, and the flow that they stand for."""


@lru_cache(_CACHED)
def month_number(text: str) -> int:
    """1 to 12 for the name of a month, else 0."""
    key = word_key(text)
    numbered = re.fullmatch(r"(0?[1-9]|1[0-2])[月월]", key)
    return int(numbered.group(1)) if numbered else _MONTHS.get(key, 0)


@lru_cache(_CACHED)
def is_dry(cell: str) -> bool:
    """Whether a cell says that the river did not flow."""
    return word_key(cell) in DRY


@lru_cache(_CACHED)
def is_missing_word(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return "".join(folded(cell).split()) in _MISSING
