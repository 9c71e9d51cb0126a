"""Columns that explain a change in the price: adjusted closes, dividends, splits and contracts."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...arrays import Floats
from ..arrow import compute
from ..formats.tables import Table
from .numbers import parse_numbers
from .price_columns import Series
from .vocabulary import meaning, names_of, plain

_NAMES = {
    "adjusted": ["adjclose", "adjustedclose", "closeadj", "closeadjusted", "adjusted", "adjprice"],
    "dividend": names_of("dividend"),
    "split": names_of("split"),
}
_CONTRACT_NAMES = {
    "contract", "contractcode", "contractmonth", "deliverymonth", "localsymbol", "rawsymbol",
    "expiry", "expirydate", "expiration", "expirationdate", "maturity", "合约", "合约代码", "限月",
}  # fmt: skip
_FUTURES_CODE = re.compile(r"(?i)\S*([FGHJKMNQUVXZ]\d{1,4}|[A-Z]\d{3,4})(\.\w+)?|\S+ \d\d-\d\d")
"""ESZ4, CLF25, rb2410.SHF or ES 12-24."""
_STOCK_SYMBOL = re.compile(r"[A-Z]+([. ][A-Z])?")
_RATIO = r"(?i)^ *(?P<new>[0-9.]+)[ -]*(?::|/|for)[ -]*(?P<old>[0-9.]+) *$"


def with_action_columns(table: Table, found: list[Series], *, daily: bool) -> list[Series]:
    """Each series with the columns of its actions. Vendors adjust daily closes only."""
    owners = table.owners or [""] * len(table.names)
    keys = [plain(re.sub(r"^\d\. ", "", name)) for name in table.names]
    places = {key: place for place, key in enumerate(zip(owners, keys, strict=True))}
    completed = []
    for series in found:
        if "close" not in series.fields:
            completed.append(series)
            continue
        close = series.fields["close"][0]
        # As in SPY.Close and SPY.Adjusted. A column with a bare name cannot serve several tickers.
        label = plain(meaning(table.names[close]).qualifier or series.ticker)
        forms = [label + "{}", "{}" + label, *["{}"] * bool(owners[close] or len(found) == 1)]
        actions = {
            field: places[key]
            for field, names in _NAMES.items()
            for key in [(owners[close], form.format(n)) for form in forms for n in reversed(names)]
            if places.get(key, close) != close and (daily or field != "adjusted")
        }
        completed.append(replace(series, actions=actions))
    return completed


def names_contracts(table: Table, place: int | None) -> bool:
    return place is not None and plain(table.names[place]) in _CONTRACT_NAMES


def contract_column(table: Table, places: Sequence[int], ticker_column: int | None) -> int | None:
    """The column, among `places`, that names the futures contract of each row."""
    symbol = "" if ticker_column is None else table.sample[ticker_column][0]
    for place in places:
        name, cell = table.names[place], table.sample[place][0]
        # Some vendors give a stock a new number every day.
        numbered = plain(name) == "instrumentid" and not _STOCK_SYMBOL.fullmatch(symbol)
        coded = meaning(name).role == "ticker" and _FUTURES_CODE.fullmatch(cell)
        if names_contracts(table, place) or numbered or (coded and not symbol):
            return place
    return None


def parse_ratios(column: pa.Array, decimal: str) -> tuple[Floats, NDArray[np.intp]]:
    """As `parse_numbers`, for splits, which may also be written 4:1, 4/1 or 4 for 1."""
    values, unreadable = parse_numbers(column, decimal)
    if not len(unreadable) or not pa.types.is_string(column.type):
        return values, unreadable
    sides = compute.extract_regex(column.take(unreadable), _RATIO).flatten()
    new, old = (parse_numbers(side, ".")[0] for side in sides)
    values[unreadable] = new / np.where(old > 0, old, np.nan)
    return values, unreadable[np.isnan(values[unreadable])]
