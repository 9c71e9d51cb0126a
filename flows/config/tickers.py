"""`[tickers.NAME]` in `volar.toml`."""

import re
from dataclasses import fields, replace
from datetime import date
from typing import Self

from pydantic import (
    ValidationInfo,
    field_validator,
    model_validator,
)

from ...data.feeds import FEEDS
from ...data.reader import ReadOptions
from .section import Calendar, Positive, Section


class TickerSettings(Section):
    """`[tickers.NAME]`: where a ticker's prices come from, and how to read them."""

    feed: str | None = None
    files: str | None = None
    symbol: str | None = None
    calendar: Calendar | None = None
    holidays: tuple[date, ...] = ()
    """Closed days that the calendar does not know."""
    currency: str | None = None
    """Of the prices. Default: the source's, else the book's."""
    proxy: str | None = None
    """The ticker whose shocks stand in for the days before this one's first."""
    splits: dict[date, Positive] = {}
    interval: str | None = None
    tz: str | None = None
    stamp: str | None = None
    price_column: str | None = None
    time_column: str | None = None
    ticker_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    adjusted: str | None = None
    dated_by: str | None = None

    @field_validator("feed")
    @classmethod
    def _known_feed(cls, feed: str) -> str:
        if feed not in FEEDS:
            raise ValueError(
                f"{feed!r} is not a feed; choose from {', '.join(FEEDS)}, or set `files` instead"
            )
        return feed

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, code: str) -> str:
        if not re.fullmatch(r"[A-Za-z]{3,5}", code):
            raise ValueError(
                f"{code!r} is not a currency; write a code such as USD, or GBp for pence"
            )
        # A small last letter marks a minor unit: GBp is a hundredth of GBP.
        return code if re.fullmatch(r"[A-Z]{2}[a-z]", code) else code.upper()

    @field_validator(
        "interval", "tz", "stamp", "date_order", "decimal", "encoding", "adjusted", "dated_by"
    )
    @classmethod
    def _readable(cls, value: str, info: ValidationInfo) -> str:
        ReadOptions(**{str(info.field_name): value})
        return value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.feed and self.files:
            raise ValueError("it has both `feed` and `files`; keep one")
        return self

    def read_options(self, default_calendar: str) -> ReadOptions:
        given = {f.name: getattr(self, f.name) for f in fields(ReadOptions) if f.name != "ticker"}
        return replace(ReadOptions(**given), calendar=self.calendar or default_calendar)
