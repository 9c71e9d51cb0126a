"""Which columns hold the time of a row."""

import re
from collections import Counter

import numpy as np

from ..formats.tables import NoTableError, Table
from ..time.clocks import bare_clock
from ..time.stamps import Form, cell_form
from ..time.zones import zone_in_name
from .numbers import MISSING, is_plain_number, ungrouped
from .vocabulary import is_symbol, meaning

Places = tuple[int, ...]
"""One column of stamps, or a date column and a time column."""

_CELLS_JUDGED = 24
_PLAIN_NUMBER = re.compile(r"\d+([.,]\d*)?([eE]\+?\d\d?)?")
_OFFSET_AT_END = re.compile(r":\d\d\S*( ?[+-]\d\d:?\d\d|Z)$")
_NEEDED = "Each row needs a date and a time, such as 2024-01-31 09:30:00"


def spread(column: list[str]) -> list[str]:
    """Some filled cells from all along a column."""
    cells = [cell for cell in column if cell.lower() not in MISSING]
    return cells[:: max(1, len(cells) // _CELLS_JUDGED)]


def column_form(column: list[str], *, dated: bool) -> Form | None:
    """The kind of time that most cells could be. `dated`: the column is named as a time."""
    forms = Counter[Form | None](cell_form(cell, dated=dated) for cell in spread(column))
    if forms["stamp"]:  # midnight looks like a date
        forms["stamp"] += forms.pop("date", 0)
    form = max(forms, key=lambda form: (forms[form], form is not None), default=None)
    if form == "date" and any(cell_form(cell) == "stamp" for cell in set(column)):
        return "stamp"
    return form


class TimeFinder:
    """The columns of a table that could be its time, and the choice among them."""

    def __init__(self, table: Table) -> None:
        self._table = table
        forms: dict[int, Form | None] = {
            place: self._form(place) for place in range(len(table.names))
        }
        # Prices and row numbers can look like a spreadsheet's day numbers.
        lacks_dates = not {"stamp", "date", "epoch"} & set(forms.values())
        serials = [place for place, form in forms.items() if form == "serial"]
        for place in serials[1:] if lacks_dates else serials:
            forms[place] = None
        self.forms: dict[int, Form] = {place: form for place, form in forms.items() if form}
        dates = [place for place, form in self.forms.items() if form != "clock"]
        clocks = {place: self._clock(place) for place in dates}
        self.candidates: list[Places] = [
            (place,) if clock is None else (place, clock) for place, clock in clocks.items()
        ]

    @property
    def places(self) -> set[int]:
        """Columns that hold times of any kind, and so no prices."""
        return {*self.forms, *(place for candidate in self.candidates for place in candidate)}

    def choose(self, option: str | None) -> Places:
        """The columns that `option` names, else the most detailed and best named stamps."""
        table = self._table
        if option:
            names = [option] if option in table.names else option.split(",")
            return tuple(table.find(name, "--time-column") for name in names[:2])
        if self.candidates:
            return min(self.detailed(), key=self._preference)
        for place in filter(self._is_named, range(len(table.names))):
            cell = next(iter(spread(table.sample[place])), "")
            raise NoTableError(
                f"the column {table.label(place)} holds no dates, but cells such as {cell!r}. "
                f"{_NEEDED}."
            )
        raise NoTableError(
            f"no column holds dates. {_NEEDED}; if there is such a column, name it with "
            "--time-column."
        )

    def detailed(self) -> list[Places]:
        """The candidates that tell rows apart, unlike an expiry or the date of a download."""
        sample = self._table.sample
        counts = {c: len(set(zip(*(sample[p] for p in c), strict=True))) for c in self.candidates}
        most = max(counts, key=counts.__getitem__)
        timed = [candidate for candidate in counts if not self.is_date_only(candidate)]
        named = [c for c in timed if self._is_named(c[0]) and counts[c] > 1]
        return named or [c for c in timed if 2 * counts[c] >= counts[most]] or [most]

    def is_date_only(self, places: Places) -> bool:
        return len(places) == 1 and self.forms.get(places[0]) == "date"

    def _is_named(self, place: int) -> bool:
        return meaning(self._table.names[place]).role == "time"

    def _form(self, place: int) -> Form | None:
        name, column = self._table.names[place], self._table.sample[place]
        role = meaning(name).role
        # A split such as 1:10 is no time either.
        if role == "split" or (role not in ("", "time") and any(map(is_plain_number, column[:1]))):
            return None
        form = column_form(column, dated=self._is_named(place))
        cells = [ungrouped(cell) for cell in spread(column)]
        values = np.array([float(c.replace(",", ".")) for c in cells if _PLAIN_NUMBER.fullmatch(c)])
        if not form or len(values) <= len(cells) / 2:
            return form
        # Volumes, identifiers and seconds after midnight can look like dates of each numeric form.
        counts_seconds = "time" in name.lower() and not (values % 1).any()
        if form == "serial" and (counts_seconds or not _on_round_times(values)):
            return None
        if self._is_named(place) or not (place or role):
            return form
        steps = np.diff(values)
        in_order = max(np.sum(steps >= 0), np.sum(steps <= 0)) >= 0.85 * len(steps)
        return form if in_order and form != "serial" and (not name or name.isdigit()) else None

    def _clock(self, day: int) -> int | None:
        """The column that holds the time of day of a column of dates."""
        table = self._table
        if self.forms[day] == "serial" and not all(map(str.isdigit, spread(table.sample[day]))):
            return None
        if self.forms[day] not in ("date", "serial"):
            return None
        one_a_day = len(set(table.sample[day])) == len(table.sample[day]) > 2
        for place in (*range(day + 1, len(table.names)), *reversed(range(day))):
            if self.forms.get(place) == "clock":
                return place
            follows = place == day + 1 < len(table.names) - 1 and not any(table.names)
            if place not in self.forms and (follows or self._is_named(place)):
                if one_a_day and is_symbol(table.names[place]) and len(table.names[place]) <= 3:
                    continue  # the prices of a stock such as T
                clock = bare_clock(table.sample[place])
                if clock and (clock.digits or not follows or self.forms[day] == "serial"):
                    return place
        return None

    def _preference(self, candidate: Places) -> tuple[int, int, int, int]:
        """Least is best: a time's name, then stamps that carry their zone."""
        place = candidate[0]
        name, cell = self._table.names[place], self._table.sample[place][0]
        epoch = self.forms[place] == "epoch"
        if self._is_named(place):
            zoned = epoch or zone_in_name(name) or _OFFSET_AT_END.search(cell)
            return 0, not zoned, meaning(name).rank, place
        # A trade's number can pass for an epoch in seconds, but not in milliseconds.
        return 1, epoch, -len(cell.partition(".")[0]) * epoch, place


def _on_round_times(days: np.ndarray) -> bool:
    """Whether fractions of a day fall on whole minutes, or exactly on whole seconds."""
    seconds = days * 86_400
    on_minutes = abs((seconds + 30) % 60 - 30) < 1
    return bool(on_minutes.all() or (abs(seconds - seconds.round()) < 0.01).all())
