"""One date or clock time as text. Columns hold few distinct ones, so these need not be fast."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from ....models.errors import InputError
from .zones import is_zone_label

FIRST_YEAR, LAST_YEAR = 1900, 2199

_MONTH_NAMES = (
    "jan ene gen jän янв", "feb fév fev фев", "mar mär mrz mrt мар", "apr avr abr апр",
    "may mai mag mei мая май", "jun juin giu июн", "jul juil lug июл", "aug aoû ago авг",
    "sep set сен", "oct okt ott out окт", "nov ноя", "dec dez déc dic дек",
)  # fmt: skip
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b\.?,?", re.IGNORECASE)
_MERIDIEM = re.compile(r"(?<![a-z])([ap])\.? ?m\b\.?", re.IGNORECASE)
_OCLOCK = re.compile(r"^ ?(uhr|uur|hrs?|h)\b\.?", re.IGNORECASE)
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?([-/._年 ]) ?(\d{1,2}) ?[-/._月 ] ?(\d{1,4})[.日]?")
_CLOCK = re.compile(
    r"(\d{1,2})[:.h-](\d\d)(?:[:.-](\d\d))?|(\d\d)(\d\d)(\d\d)?|(\d+)[時时](\d+)分(?:(\d+)秒)?|"
)


class DayText(NamedTuple):
    """What a stamp says apart from its clock time."""

    readings: dict[str, date]
    """The date under each order (dmy, mdy, ymd) that gives one; under "" if the text fixes it."""
    dotted: bool = False
    meridiem: str = ""
    zone: str = ""

    def day(self, order: str) -> date | None:
        return self.readings.get("") or self.readings.get(order)


def _date(year: str, month: str | int, day: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 70 else 1900
    try:
        return date(number, int(month), int(day)) if FIRST_YEAR <= number <= LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


def _with_month_name(text: str) -> date | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bde\b", " ", text.lower())
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    month = len(words) == 1 and (_MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3]))
    if not month or len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _date(year, month, day)


def _readings(text: str) -> dict[str, date | None]:
    if re.fullmatch(r"\d{8}|\d{6}", text):
        year_first = _date(text[:-4], text[-4:-2], text[-2:])
        if year_first and len(text) == 8:
            return {"": year_first}
        first, second, year = text[:2], text[2:4], text[4:]
    elif match := _NUMERIC_DATE.fullmatch(text):
        first, _, second, year = match.groups()
        year_first = _date(first, second, year)
        if len(first) == 4:
            return {"": year_first}
    else:
        return {"": _with_month_name(text)}
    return {"dmy": _date(year, second, first), "mdy": _date(year, first, second), "ymd": year_first}


@lru_cache(maxsize=2**15)
def read_day(text: str) -> DayText:
    """Read "before|after": the text on either side of a stamp's clock time."""
    before, _, after = text.partition("|")
    after = _OCLOCK.sub("", after)
    meridiem = _MERIDIEM.search(after)
    after = re.sub(r"\[.*\]|(?<=\d) \(.*\)", "", _MERIDIEM.sub("", after, count=1))
    words = re.sub(r"(?i)\b(GMT|UTC) (?=[+-])", r"\1", after).replace("(", " ").replace(")", " ")
    labels = [word for word in words.split() if is_zone_label(word)]
    rest = " ".join([before, *(word for word in words.split() if word not in labels)])
    rest = _WEEKDAY.sub("", rest).strip(" ,'")
    readings = {order: day for order, day in _readings(rest).items() if day}
    zone = labels[0] if labels else ""
    return DayText(readings, "." in rest, meridiem[1].lower() if meridiem else "", zone)


@lru_cache(maxsize=2**17)
def read_clock(text: str) -> int:
    """Seconds after midnight in 9:30, 09:30:00, 09.30, 0930 or 093000; -1 if it is no time."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return -1
    hour, minute, second = ([int(part) for part in match.groups() if part] + [0, 0, 0])[:3]
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 60 and seconds <= 86400 else -1


def settle_order(batches: Iterable[Iterable[str]]) -> str:
    """The order of day, month and year, from as many batches of day texts as that takes.

    Returns "" where the texts fix it themselves. Dotted dates are day first unless they cannot
    be. Raises InputError if the whole source reads either way.
    """
    texts: dict[str, DayText] = {}
    fixed: list[date] = []
    orders = [""]
    for batch in batches:
        days = {text: read_day(text) for text in batch}
        fixed += [found for day in days.values() if (found := day.day(""))]
        texts |= {text: day for text, day in days.items() if day.readings and not day.day("")}
        if not texts:
            return ""
        if fixed and max(day.day for day in fixed) <= 12:
            raise mixed_dates(next(iter(texts)))
        orders = _likely_orders(list(texts.values()))
        if len(orders) == 1:
            return orders[0]
    for text, day in texts.items():
        meanings = {order: day.readings[order] for order in orders if order in day.readings}
        if len(set(meanings.values())) > 1:
            if day.dotted and "dmy" in orders:
                return "dmy"
            choices = " or ".join(
                f"--date-order {order} for {meaning.day} {meaning:%B %Y}"
                for order, meaning in meanings.items()
            )
            raise InputError(
                f"the date {text.partition('|')[0]!r} is ambiguous, and no other date shows "
                f"whether the day or the month comes first. Pass {choices}."
            )
    return orders[0]


def mixed_dates(text: str) -> InputError:
    """For a source with dates in two forms, of which a spreadsheet may have swapped some."""
    return InputError(
        f"the date {text.partition('|')[0]!r} is not in the form of the others. A spreadsheet "
        "leaves this behind when it swaps day and month wherever it can. Export the prices again, "
        "or pass --date-order if all dates are right."
    )


def _likely_orders(days: list[DayText]) -> list[str]:
    valid = {
        order: [day.readings[order] for day in days if order in day.readings]
        for order in ("dmy", "mdy", "ymd")
    }
    most = max(map(len, valid.values()))
    spans = {order: max(dates) - min(dates) for order, dates in valid.items() if len(dates) == most}
    # With two-digit years, the wrong end for the year makes each day a year long.
    year_last = [order for order in spans if order != "ymd"]
    if "ymd" in spans and year_last:
        shortest = min(spans[order] for order in year_last)
        if spans["ymd"] != shortest:
            return ["ymd"] if spans["ymd"] < shortest else year_last
    return list(spans)
