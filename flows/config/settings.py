"""The settings of `volar.toml`, checked so that a mistake names its key."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import (
    ValidationError,
    model_validator,
)

from ...models.errors import InputError
from ...reports.books import BookSettings
from .books import LimitSettings, ReportSettings, StressSettings
from .mistakes import mistakes, near_name, reason
from .notifications import NotificationSettings
from .positions import PositionSettings
from .run import RunSettings
from .schedule import ScheduleSettings
from .section import Calendar, Section
from .tickers import TickerSettings

DEFAULT_CALENDAR = "XNYS"


class Settings(Section):
    """The whole of `volar.toml`. Every key is optional, and so is the file."""

    calendar: Calendar = DEFAULT_CALENDAR
    files: str | None = None
    events: str | None = None
    tickers: dict[str, TickerSettings] = {}
    desks: dict[str, tuple[str, ...]] = {}
    currency: str | None = None
    fx: dict[str, str] = {}
    positions: tuple[PositionSettings, ...] = ()
    positions_file: str | None = None
    limits: tuple[LimitSettings, ...] = ()
    stress: tuple[StressSettings, ...] = ()
    run: RunSettings = RunSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    notifications: NotificationSettings = NotificationSettings()
    reports: ReportSettings = ReportSettings()

    @model_validator(mode="after")
    def _desks_name_listed_tickers(self) -> Self:
        if self.files:  # a drop folder can bring any ticker
            return self
        for desk, tickers in self.desks.items():
            for ticker in tickers:
                if ticker not in self.tickers:
                    remedy = near_name(ticker, self.tickers) or f' Add [tickers."{ticker}"].'
                    raise ValueError(f"desks.{desk}: {ticker!r} is not a ticker.{remedy}")
        return self

    def entry(self, ticker: str) -> TickerSettings:
        return self.tickers.get(ticker) or TickerSettings()

    def book_settings(self) -> BookSettings:
        return BookSettings(
            risk=self.run.analysis().risk,
            currency=self.currency,
            fx=self.fx,
            stress=tuple(each.scenario() for each in self.stress),
            proxies={name: entry.proxy for name, entry in self.tickers.items() if entry.proxy},
        )

    def overridden(self, flags: Mapping[str, Any]) -> Self:
        """These settings with `[run]` keys replaced by the flags that were given."""
        try:
            run = RunSettings.model_validate(self.run.model_dump() | dict(flags))
        except ValidationError as error:
            problems = (f"--{e['loc'][0]}: {reason(e, RunSettings)}" for e in error.errors()[:1])
            raise InputError("\n".join(problems)) from None
        return self.model_copy(update={"run": run})


def load_settings(path: Path) -> Settings:
    """The settings in `path`, or the defaults where there is no such file."""
    try:
        return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except FileNotFoundError:
        return Settings()
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    except ValidationError as error:
        problems = "".join(f"\n  {mistake}" for mistake in mistakes(error, Settings))
        raise InputError(f"{path} needs correcting:{problems}") from None
