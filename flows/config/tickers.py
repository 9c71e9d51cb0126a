"""`[tickers.NAME]` in `volar.toml`."""

from dataclasses import fields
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

    @field_validator("feed")
    @classmethod
    def _known_feed(cls, feed: str) -> str:
        if feed not in FEEDS:
            raise ValueError(
                f"{feed!r} is not a feed; choose from {', '.join(FEEDS)}, or set `files` instead"
            )
        return feed

    @field_validator("interval", "tz", "stamp", "date_order", "decimal", "encoding")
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
        given = self.model_dump(include={field.name for field in fields(ReadOptions)})
        return ReadOptions(**given | {"calendar": self.calendar or default_calendar})
