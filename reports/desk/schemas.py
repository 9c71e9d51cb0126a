"""The Arrow schemas of the desk's tables and of the ledger (docs/reference.md)."""

from ..tables.schemas import schema_of

_QUESTION = "horizon_days:i tail_probability"

DOUBT = "Check the positions. "
"""How a row of `book_notes` begins if someone should act on it today."""

DESK_TABLES = {
    "limits": schema_of(
        f"book:s measure:s limit value usage status:s touch_probability {_QUESTION}"
    ),
    "track_record": schema_of(
        f"book:s ticker:s date:d measure:s {_QUESTION} forecast outcome breached:b published:b "
        "made_on:d"
    ),
    "book_changes": schema_of(f"book:s previous_day:d {_QUESTION} previous_var trades markets var"),
}
LEDGER_TABLES = {
    "books": schema_of(
        f"book:s currency:s made_on:d closed_share complete:b {_QUESTION} var es spr"
    ),
    "positions": schema_of("book:s ticker:s size margined:b quoted_in:s price priced_on:d"),
    "outcomes": schema_of("book:s made_on:d measure:s horizon_days:i date:d outcome"),
    "holdings": schema_of("book:s ticker:s size quantity multiplier currency:s margined:b"),
    "tickers": schema_of(f"ticker:s made_on:d measure:s {_QUESTION} forecast"),
}
