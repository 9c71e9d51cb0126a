"""Positions as a back office exports them (docs/desk.md)."""

import math
import re
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from ...data.records import Record, Records, read_records
from ...models.errors import InputError
from .mistakes import mistakes
from .positions import PositionSettings

_COLUMNS = {
    "ticker": ("symbol", "instrument", "security"),
    "size": ("exposure", "notional", "market value"),
    "quantity": ("qty", "shares", "contracts", "units"),
    "multiplier": ("contract size", "point value"),
    "side": ("long/short", "direction", "buy/sell", "l/s", "b/s"),
    "currency": ("ccy",),
    "margined": (),
    "book": ("portfolio",),
    "name": ("description",),
    "stop_loss": (),
    "take_profit": (),
    "date": ("as of", "as of date", "position date", "business date", "valuation date"),
}
_NUMBERS = ("size", "quantity", "multiplier", "stop_loss", "take_profit")
_SIDES = dict.fromkeys(("long", "l", "buy", "b"), 1) | dict.fromkeys(("short", "s", "sell"), -1)
_TOTAL = re.compile(r"(?i)(grand |sub-? ?)?totals?\b")


class DatedPositions(NamedTuple):
    positions: list[PositionSettings]
    day: date | None
    """The date that the file gives them, if it gives one."""


def read_positions(path: Path, day: date) -> DatedPositions:
    """The positions of the file's last date up to `day`; of its first date if all are later."""
    try:
        records = read_records(path, _COLUMNS, [("ticker",), ("size", "quantity")])
        rows = [row for row in records.rows if not _is_total(row)]
        rows, dated = _of_day(Records(rows, records.separator), day)
        numbers = Records(rows, records.separator).numbers(*_NUMBERS)
        positions = [held for row in rows if (held := _position(row, numbers))]
        if not rows:
            raise InputError("it lists no position. For a flat book, list one with size 0.")
    except InputError as error:
        raise InputError(f"The positions in {path.name} cannot be read: {error}") from None
    return DatedPositions(positions, dated)


def _is_total(row: Record) -> bool:
    """A ticker may be called TOTAL, so only the word as a report spells it marks a sum."""
    if "ticker" in row.cells:
        return row.cells["ticker"].rstrip(":") in ("Total", "Totals", "Subtotal", "Grand Total")
    return any(map(_TOTAL.match, row.text)) or not row.cells.keys() & {"size", "quantity"}


def _of_day(records: Records, day: date) -> tuple[list[Record], date | None]:
    dates = records.dates("date")
    if not dates:
        return records.rows, None
    if undated := [row.line for row in records.rows if "date" not in row.cells]:
        raise InputError(f"line {undated[0]} has no date, and others do. Give each row its date.")
    chosen = max((d for d in dates.values() if d <= day), default=min(dates.values()))
    return [row for row in records.rows if dates[row.cells["date"]] == chosen], chosen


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
