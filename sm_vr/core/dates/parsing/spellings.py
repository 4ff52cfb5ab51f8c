"""How dates, numbers and missing values are written.

Every pattern here matches a *shape*: a cell with each digit replaced by 0. A column of a million
cells has a handful of shapes, so the patterns run a handful of times.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_LONGEST = 64

#: Put before a cell that the user has declared missing. Decoding leaves none in a file's text.
DECLARED_MISSING = "\ufeff"
# Statistical offices flag a value as provisional, estimated, revised, a break and so on. The
# letters must not be those of a multiple, such as m or bn.
_LETTERS = r"(?!bn|bp|cr)[bcdefinprsuz]{1,3}|[EFPR]"
_FLAG = (
    rf"\s?[*†‡ᵖʳᵉ]{{1,3}}|\s(?:{_LETTERS})|[pr]"
    rf"|\s?[(\[](?:{_LETTERS}|0|(?i:(?:prov|prel|rev|est|fore|flash)[a-z]*\.?))[)\]]"
)
DATE_MARK = r"(?:\s?[*†‡ᵖʳᵉ]{1,3}|\s?[(\[][^()\[\]]{1,20}[)\]]|\s?[pref]|\s(?:prov|prel)[a-z]*\.?)"
#: Words for a row that sums up others.
SUMMARY = (
    r"(?:grand |annual |yearly )?(?:totals?|totale|sum|summe|gesamt|insgesamt|average|avg\.?|mean"
    r"|mittelwert|median|count)|annual|jahres(?:durchschnitt|mittel)|moyenne(?: annuelle)?"
)

_MISSING = re.compile(
    rf"{DECLARED_MISSING}.*|:\s?[(]?[a-z@]{{1,3}}[)]?|\*+|\((?:na|[dx])\)|"
    r"\.{1,4}|…|[-–—−]{1,3}|[:?]|\.[a-z]|\\n|<na>|-?nan|nat|null|none|nil|missing|no data"
    r"|n[./]?[acdv]\.?|k\.? ?a\.?|#n/a.*|#(na|nv|n/[bd])"
    r"|#(value|ref|div/0|num|null|name|wert|bezug|zahl|valeur|valore?)[!?]",
    re.IGNORECASE,
)

_CURRENCY = (
    r"[A-Z]{0,3}[$¢£¤¥\u20a0-\u20bf]|USD|EUR|GB[PXp]|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK"
    r"|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL|MXN|ZAR|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?|円|元"
)
_NUMBER = re.compile(
    rf"(?P<before>(?:[-+(\s]|{_CURRENCY})*)"
    r"(?P<digits>[.,]?0(?:[0.,'’\s]*0)?[.,]?)(?P<exponent>[eE][-+]?0{1,3})?"
    rf"\s?(?P<scale>[kKMBT](?![a-zA-Zč]))?(?P<after>(?:[-)%\s]|{_CURRENCY})*?)"
    rf"(?P<flag>{_FLAG})?"
)
_DIGITS = {
    decimal: re.compile(
        rf"(0*|0{{1,3}}(?P<group>[{other}'’\s])(00(?P=group))*000((?P=group)000)*)([{decimal}]0*)?"
    )
    for decimal, other in (".,", ",.")
}
PLAIN_NUMBER = re.compile(r"[-+]?0*\.?0*([eE][-+]?0+)?")
MINUS_SIGNS = str.maketrans("−–‒‐‑﹣－", "-------")
_POWERS = {"k": 3, "K": 3, "M": 6, "B": 9, "T": 12}

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
# Only in full, since their beginnings are words or other months in the languages above.
_OTHER_MONTHS = (
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień "
    "październik listopad grudzień",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "januari februari maret april mei juni juli agustus september oktober november desember",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday "
    "montag dienstag mittwoch donnerstag freitag samstag sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miercoles jueves viernes sabado domingo "
    "lunedi martedi mercoledi giovedi venerdi sabato domenica "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
)

_YEAR, _ANY_YEAR = "(?P<year>0000)", "'?(?P<year>0000|00)"
_MONTH, _DAY = "(?P<month>00?)", "(?P<day>00?)(?:st|nd|rd|th|er|º)?"
_NAME, _GAP = r"(?P<name>[^\W\d_]{3,10})", r"(?:\sde\s|\sof\s|[-/.,\s]{0,2})"
_SEP = r"(?:[-/.]\s?|\s)"
_TIME = (
    r"(?:(?:T|_|,?\s+)(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?"
    r"(?P<zone>\s?(?:Z|UTC|(?-i:[A-Z]{1,3}[TZ]))?"
    r"(?:\s?(?P<sign>[-+])(?P<zone_hour>00?):?(?P<zone_minute>00)?)?))?"
)
_DAYS = (
    rf"{_YEAR}{_SEP}{_MONTH}{_SEP}{_DAY}\.?",
    rf"{_YEAR}[年년]\s?{_MONTH}[月월]\s?{_DAY}[日일]",
    rf"(?P<first>00?){_SEP}(?P<middle>00?){_SEP}{_ANY_YEAR}\.?",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/.,\s]{{1,2}}{_ANY_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
)
_PERIODS = (
    rf"{_YEAR}[-/:\s](?P<part>00?)",
    rf"(?P<part>00?)[-/]{_YEAR}",
    rf"{_YEAR}[-:\s]?M{_MONTH}",
    rf"{_YEAR}年{_MONTH}月",
    rf"{_YEAR}{_GAP}{_NAME}\.?",
    rf"{_NAME}{_GAP}{_ANY_YEAR}",
    rf"{_ANY_YEAR}[-/:.\s]?[QTK](?P<quarter>00?)",
    rf"[QTK](?P<quarter>0)[-/:.\s]?{_ANY_YEAR}",
    rf"(?P<quarter>0)Q[-/\s]?{_ANY_YEAR}",
    rf"{_YEAR}[-\s]?W(?P<week>00?)",
    rf"{_YEAR}[-\s]?[HS](?P<semester>00?)",
    rf"(?:YR|[CF]Y\s?){_YEAR}",
    rf"{_YEAR}(?:\s\[YR0000\]|年|-A00?)",
    rf"{_YEAR}[-/–](?P<until>0000)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)[T\s](?P<hour>00):?(?P<minute>00):?(?P<second>00)?Z?",
)
_WITHIN_YEAR = {
    "M": re.compile(r"M(0?[1-9]|1[0-2])|(\d\d?)[月월]", re.IGNORECASE),
    "Q": re.compile(
        r"(?:[QTK]|qtr\.?|quarter)\s?0?([1-4])"
        r"|第?([1-4])(?:st|nd|rd|th|er|e|\.)?\s?"
        r"(?:[QT]|qtr\.?|quarter|quartal|trimestre|季度?|四半期|분기|квартал)",
        re.IGNORECASE,
    ),
}
_ROMAN = {"I": "Q1", "II": "Q2", "III": "Q3", "IV": "Q4"}
_DATES = [
    re.compile(rf"[*†]?{pattern}(?P<mark>{DATE_MARK})??", re.IGNORECASE)
    for pattern in (
        *(rf"(?:(?P<weekday>[^\W\d_]{{2,10}})\.?,?\s)??{day}{_TIME}" for day in _DAYS),
        *_PERIODS,
    )
]


class NumberShape(NamedTuple):
    """Where the digits of a number lie, and what surrounds them."""

    digits: slice
    exponent: slice
    decimals: frozenset[str]
    """The decimal marks under which the digits make a number."""
    negative: bool
    power: int
    unit: str
    """A currency or per-cent sign."""
    flag: str


def fold(text: str) -> str:
    """The text in lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def is_missing(shape: str) -> bool:
    """Whether the shape is one of the usual marks for a missing value."""
    return _MISSING.fullmatch(shape) is not None


@lru_cache(maxsize=4096)
def number_shape(shape: str) -> NumberShape | None:
    """The parts of a number, or None if the shape is not one."""
    match = _NUMBER.fullmatch(shape.translate(MINUS_SIGNS)) if len(shape) <= _LONGEST else None
    if match is None or (match["exponent"] and match["scale"]):
        return None
    around = match["before"] + match["after"]
    signs = re.sub(r"[^-+()]", "", around)
    decimals = frozenset(mark for mark, rule in _DIGITS.items() if rule.fullmatch(match["digits"]))
    if not decimals or signs not in ("", "+", "-", "()"):
        return None
    return NumberShape(
        digits=slice(*match.span("digits")),
        exponent=slice(*match.span("exponent")),
        decimals=decimals,
        negative=signs in ("-", "()"),
        power=_POWERS.get(match["scale"], 0),
        unit=re.sub(r"[-+()\s]", "", around),
        flag=(match["flag"] or "").strip(),
    )


@lru_cache(maxsize=4096)
def month_number(name: str) -> int | None:
    """The month that a name or its abbreviation stands for."""
    start = fold(name)
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}"]
    if not found:
        spelled = (fold(names).split() for names in _OTHER_MONTHS)
        return next((names.index(start) + 1 for names in spelled if start in names), None)
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=4096)
def within_year(text: str) -> str | None:
    """The month or quarter that a cell names, as in 'M3' or 'Q1'. It takes text, not a shape."""
    for letter, pattern in _WITHIN_YEAR.items():
        if match := pattern.fullmatch(text):
            return f"{letter}{int(match[1] or match[2])}"
    name = text.removesuffix(".")
    month = month_number(name) if len(name) > 2 and name.isalpha() else None
    return f"M{month}" if month else _ROMAN.get(text)


@lru_cache(maxsize=4096)
def date_shape(shape: str) -> re.Match[str] | None:
    """The match whose groups locate the fields of a date, or None if the shape is not one."""
    if len(shape) > _LONGEST:
        return None
    for pattern in _DATES:
        match = pattern.fullmatch(shape)
        if match is None:
            continue
        name, weekday = match.groupdict().get("name"), match.groupdict().get("weekday")
        if name and not month_number(name):
            continue
        if not weekday or f" {fold(weekday)}" in f" {_WEEKDAYS}":
            return match
    return None
