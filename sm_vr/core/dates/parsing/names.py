"""What the name of a column says about it, in English and the main other languages."""

import re
from enum import IntEnum

from sm_vr.core.dates.parsing.spellings import fold


class Price(IntEnum):
    """The kinds of price that a name can stand for, the most wanted first."""

    ADJUSTED_CLOSE = 0
    CLOSE = 1
    LAST_PRICE = 2
    PRICE = 3


def _set(words: str) -> frozenset[str]:
    return frozenset(fold(words).split())


_CLOSE = _set(
    "close closing schluss schlusskurs cloture cierre chiusura fechamento fecho slot slotkoers "
    "zamkniecie 收盘 收盘价 收盤價 終値 종가 закрытие"
)
_ADJUSTED = _set("adj adjusted bereinigt bereinigter ajuste ajustee ajustado aggiustata")
_LAST = _set("last settle settlement letzter zuletzt dernier ultimo laatste")
_PRICE = _set("price px prc dlyprc mthprc kurs preis prix cours precio prezzo preco koers")
_DERIVED = _set(
    "prev previous prior change chg pct percent return returns ret diff log ln lag bid ask time "
    "date volume vol open high low factor"
)
_DATE = _set(
    "date dates datum fecha dato tarih datetime timestamp zeitstempel caldt datadate yyyymmdd "
    "yyyymm дата 日期 日付 날짜 일자"
)
_TIMESTAMP = _set("timestamp epoch unix unixtime unixtimestamp opentime closetime")
_PARTS = {
    "year": _set(
        "year yr yyyy jahr annee ano anno jaar rok vuosi yıl tahun год 年 年份 年度 년 연도"
    ),
    "quarter": _set(
        "quarter qtr quartal trimestre kwartaal kvartal kwartał квартал 季度 四半期 분기"
    ),
    "month": _set(
        "month mon mm monat mois mes mese maand manad maned miesiac mesic kuukausi bulan месяц 月 "
        "月份 월"
    ),
    "week": _set("week wk woche kw semaine semana settimana неделя 周 週"),
    "day": _set("day dd tag jour dia giorno dag dzien день 日 일"),
    "time": _set("time zeit uhrzeit heure hora ora tijd"),
    "period": _set("period periode periodo"),
}
# These also name things other than dates: "data" is a date in Italian, and anything in English.
_MAYBE_DATE = _set("data dt ds t ts timeperiod yearmonth ym") | _TIMESTAMP
_COUNTER = _set("index idx id no nr n num row obs observation rownames unnamed")
_CLOCK = _set("hour hours hr minute min second weekday dow season step stunde timeidx timeindex")
_KEY = _set(
    "id key code name series symbol ticker permno permco gvkey isin cusip ric firm company stock "
    "asset market country entity unit item store panel group variable"
)
#: Words for the beginning of a series.
START = _set("start starting first begin beginning from")
_SPAN = START | _set("end ending last latest to update updated release")
_VALUE = _set("y value values obsvalue target wert valeur valor valore")


def words(name: str) -> list[str]:
    """The words of a name, without what stands in round or square brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", " ", name))
    return re.findall(r"[^\W\d_]+", fold(spaced))


def price_rank(name: str) -> tuple[Price, bool] | None:
    """The kind of price that a name stands for, and whether it holds other words as well."""
    found = set(words(name))
    if "adjclose" in found or (found & _CLOSE and re.search(r"(?<!un)adj", fold(name))):
        found = found - {"adjclose"} | {"adj", "close"}
    # PX alone is a ticker, and the index of the Prague exchange.
    if found & _DERIVED or "%" in name or name == "PX":
        return None
    others = bool(found - _CLOSE - _ADJUSTED - _LAST - _PRICE)
    if found & _ADJUSTED and (found & (_CLOSE | _PRICE) or re.fullmatch(r"(\S+\.)?Adjusted", name)):
        return Price.ADJUSTED_CLOSE, others
    if found & _CLOSE:
        return Price.CLOSE, others
    if found and not others:
        return (Price.LAST_PRICE if found & _LAST else Price.PRICE), False
    return None


def is_other_field(name: str) -> bool:
    """Whether the name is that of something quoted beside a price, such as a volume or a change."""
    return bool(set(words(name)) & _DERIVED)


def says_date(name: str) -> bool:
    """Whether the name leaves no doubt that its column holds dates."""
    found = words(name)
    return 0 < len(found) <= 3 and ("".join(found) in _DATE or bool({found[0], found[-1]} & _DATE))


def date_part(name: str) -> str | None:
    """The part of a date that a name stands for: year, quarter, month, week, day and so on."""
    joined = "".join(words(name))
    if re.search(r"\d", name):
        return None
    return next((part for part, names in _PARTS.items() if joined in names), None)


def suggests_date(name: str) -> bool:
    """Whether the name is one that a column of dates often has."""
    return says_date(name) or date_part(name) is not None or "".join(words(name)) in _MAYBE_DATE


def suggests_time(name: str) -> bool:
    """Whether the name is one for a date, a part of one, or a count of steps."""
    return suggests_date(name) or "".join(words(name)) in _CLOCK


def suggests_key(name: str) -> bool:
    """Whether the name is one for a column that says which series a row belongs to."""
    return bool(set(words(name)) & _KEY) and not suggests_time(name)


def describes_span(name: str) -> bool:
    """Whether the name is that of a date about a whole series, such as its start."""
    return bool(set(words(name)) & _SPAN)


def says_value(name: str) -> bool:
    """Whether the name is one that a stacked table gives to its column of values."""
    return "".join(words(name)) in _VALUE and not re.search(r"\d", name)


def is_timestamp(name: str) -> bool:
    """Whether the name is one for a count of seconds, which some files give beside the date."""
    return "".join(words(name)) in _TIMESTAMP


def suggests_counter(name: str) -> bool:
    """Whether the name is one that a column of row numbers often has."""
    return name in ("", "#") or "".join(words(name)) in _COUNTER
