"""Positions as a back office exports them (docs/desk.md)."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from ...data.records import Record, Records, read_records
from ...models.errors import InputError
from ...reports.books import Holding
from .mistakes import mistakes
from .positions import PositionSettings

_COLUMNS = {
    "ticker": ("symbol", "instrument", "security"),
    "size": ("exposure", "notional", "market value"),
    "quantity": ("qty", "shares", "contracts", "units", "net quantity", "net qty"),
    "multiplier": (
        *("contract size", "point value", "mult", "contract multiplier", "price multiplier"),
    ),
    "side": ("long/short", "direction", "buy/sell", "l/s", "b/s"),
    "currency": ("ccy", "currency code", "local currency", "local ccy", "cur", "curr", "crncy"),
    "margined": (),
    "book": ("portfolio",),
    "name": ("description",),
    "stop_loss": (),
    "take_profit": (),
    "date": (
        *("as of", "as of date", "position date", "business date", "valuation date"),
        *("report date", "cob date"),
    ),
}
_NUMBERS = ("size", "quantity", "multiplier", "stop_loss", "take_profit")
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_TOTAL = re.compile(r"(?i)(.*\W)?(sub)?totals?\b")
_TOTAL_AS_TICKER = re.compile(r"(Grand |Sub-?)?[Tt]otals?:?")


class PositionsFile(NamedTuple):
    name: str
    positions: list[PositionSettings]
    day: date | None
    """The date that the file gives them, if it gives one."""
    doubts: list[str]
    """What was passed over, and may have been a position."""
    quantities: dict[int, float]
    """By place in `positions`, quantity times multiplier where the row has a size too."""

    def sizes_and_quantities(self) -> tuple[list[Holding], list[Holding]]:
        """The rows that have both, held long: by their sizes, and by their quantities."""
        rows = [(self.positions[i].holding(), units) for i, units in self.quantities.items()]
        return (
            [replace(held, size=abs(held.size or 0)) for held, _ in rows],
            [replace(held, size=None, quantity=abs(units)) for held, units in rows],
        )


def read_positions(path: Path, day: date) -> PositionsFile:
    """The positions of the file's last date up to `day`; of its first date if all are later."""
    try:
        records = read_records(path, _COLUMNS, [("ticker",), ("size", "quantity")])
        listed = [row for row in records.rows if not _is_total(row)]
        by_date = _by_date(Records(_with_sides(listed), records.separator))
        if not by_date:
            raise InputError("it lists no position. For a flat book, list one with size 0.")
        dates = sorted(filter(None, by_date))
        dated = max((each for each in dates if each <= day), default=min(dates, default=None))
        rows = by_date[dated]
        numbers = Records(rows, records.separator).numbers(*_NUMBERS)
        held = [(row, position) for row in rows if (position := _position(row, numbers))]
    except InputError as error:
        raise InputError(f"The positions in {path.name} cannot be read: {error}") from None
    quantities = {
        place: numbers[row.cells["quantity"]] * numbers.get(row.cells.get("multiplier", ""), 1)
        for place, (row, position) in enumerate(held)
        if position.size and "quantity" in row.cells
    }
    doubts = [*_doubtful_totals(records), *_doubtful_dates(by_date, dated)]
    doubts = [f"In {path.name}, {doubt}" for doubt in doubts]
    return PositionsFile(path.name, [position for _, position in held], dated, doubts, quantities)


def _is_total(row: Record) -> bool:
    """A ticker may be called TOTAL, so only the word as a report spells it marks a sum."""
    if "ticker" in row.cells:
        return bool(_TOTAL_AS_TICKER.fullmatch(row.cells["ticker"]))
    return any(map(_TOTAL.match, row.text)) or not row.cells.keys() & {"size", "quantity"}


def _doubtful_totals(records: Records) -> Iterator[str]:
    """A row with the word Total may be a position, such as a total return swap with no ticker."""
    for row in filter(_is_total, records.rows):
        if row.cells.keys() & {"size", "quantity"} and _TOTAL.match(row.cells.get("name", "")):
            name = row.cells["name"]
            if not _TOTAL_AS_TICKER.fullmatch(name.capitalize()):
                yield f"line {row.line} ({name}) is taken for a total, and left out."


def _with_sides(rows: list[Record]) -> list[Record]:
    """A column of nothing but long and short gives the sides, whatever its name."""
    if not any("side" in row.cells for row in rows):
        for column in zip(*(row.text for row in rows), strict=False):
            words = {cell.lower() for cell in column}
            if "short" in words and words <= {"long", "short"}:
                sides = zip(rows, column, strict=True)
                return [row._replace(cells=row.cells | {"side": side}) for row, side in sides]
    return rows


def _by_date(records: Records) -> dict[date | None, list[Record]]:
    dates, groups = records.dates("date"), {}
    for row in records.rows:
        if dates and "date" not in row.cells:
            raise InputError(f"line {row.line} has no date, and others do. Give each row its date.")
        groups.setdefault(dates.get(row.cells.get("date", "")), []).append(row)
    return groups


def _doubtful_dates(by_date: dict[date | None, list[Record]], dated: date | None) -> Iterator[str]:
    """Each date must list the whole of every book. Dates of purchase, or a late book, do not."""
    earlier = sorted(each for each in by_date if each and dated and each < dated)
    if not earlier:
        return

    def listed(day: date | None, key: str) -> set[str]:
        return {row.cells.get(key, "main") for row in by_date[day]}

    last = earlier[-1]
    gone = listed(last, "book") - listed(dated, "book")
    if not gone and listed(last, "ticker").isdisjoint(listed(dated, "ticker")):
        gone = listed(last, "ticker")
    if gone:
        yield (
            f"{dated} does not list {min(gone)}{' and others' * (len(gone) > 1)}, as {last} does. "
            "Each date must list all that is held, so the rest counts as closed."
        )


def _position(row: Record, numbers: dict[str, float]) -> PositionSettings | None:
    """None for a position that is closed."""
    keys: dict[str, Any] = {
        key: numbers[cell] if key in _NUMBERS else cell
        for key, cell in row.cells.items()
        if key not in ("date", "side")
    }
    amounts = {key: keys.pop(key) for key in ("size", "quantity") if key in keys}
    if amounts and not any(amounts.values()):
        return None
    if amounts:
        # With both, the back office's own valuation is taken. Either may carry the short's sign.
        key = "size" if amounts.get("size") else "quantity"
        keys[key] = math.copysign(amounts[key], _sign(row, min(amounts.values()) < 0))
        if key == "size":
            keys.pop("multiplier", None)
    try:
        return PositionSettings.model_validate(keys)
    except ValidationError as error:
        raise InputError(f"line {row.line}: {mistakes(error, PositionSettings)[0]}.") from None


def _sign(row: Record, negative: bool) -> int:
    if (side := row.cells.get("side")) is None:
        return -1 if negative else 1
    if side.lower() not in _SIDES:
        raise InputError(f"line {row.line}: the side is {side!r}. Write long or short.")
    if negative and _SIDES[side.lower()] > 0:
        raise InputError(f"line {row.line}: the side is {side!r}, but the amount is negative.")
    return _SIDES[side.lower()]
