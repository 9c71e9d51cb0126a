"""The settings of `volar.toml`, checked so that a mistake names its key."""

import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from ...data.calendars import get_calendar
from ...data.feeds import FEEDS
from ...data.reader import ReadOptions
from ...data.realized import MeasureOptions
from ...estimation import MINIMUM_DAYS, MODELS
from ...models.errors import InputError
from ...reports.analysis import AnalysisSettings
from ...reports.risk import Position, RiskSettings

DEFAULT_CALENDAR = "XNYS"


def _known_calendar(name: str) -> str:
    get_calendar(name)
    return name


def _known_model(name: str) -> str:
    if name not in MODELS:
        raise ValueError(f"{name!r} is not a model; choose from {', '.join(MODELS)}")
    return name


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; write it as America/New_York") from None
    return name


def _not_zero(number: float) -> float:
    if number == 0:
        raise ValueError("it must not be 0")
    return number


Calendar = Annotated[str, AfterValidator(_known_calendar)]
NonZero = Annotated[float, AfterValidator(_not_zero)]
Positive = Annotated[float, Field(gt=0)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class RunSettings(_Section):
    """`[run]`: what is estimated and reported. Flags of the same names override it."""

    window: Annotated[int, Field(ge=MINIMUM_DAYS)] = 1000
    models: Annotated[
        tuple[Annotated[str, AfterValidator(_known_model)], ...], Field(min_length=1)
    ] = ("fsv", "rfsv", "heston")
    horizons: Annotated[tuple[Annotated[int, Field(ge=1, le=250)], ...], Field(min_length=1)] = (
        1,
        10,
        22,
    )
    tail: Annotated[tuple[Annotated[float, Field(gt=0, lt=0.5)], ...], Field(min_length=1)] = (
        0.05,
        0.01,
    )
    levels: Annotated[tuple[NonZero, ...], Field(min_length=1)] | None = None
    measure: str = "rv"
    noise: bool = False
    seed: Annotated[int, Field(ge=0)] = 0

    @field_validator("measure")
    @classmethod
    def _known_measure(cls, measure: str) -> str:
        return MeasureOptions(measure=measure).measure

    def analysis(self, positions: tuple[Position, ...] = ()) -> AnalysisSettings:
        """These settings in the form that the stages take; order and repeats do not matter."""
        levels = {} if self.levels is None else {"levels": tuple(sorted(set(self.levels)))}
        risk = RiskSettings(
            horizons=tuple(sorted(set(self.horizons))),
            tails=tuple(sorted(set(self.tail), reverse=True)),
            window=self.window,
            seed=self.seed,
            **levels,
        )
        models = tuple(model for model in MODELS if model in self.models)
        return AnalysisSettings(risk=risk, models=models, noise=self.noise, positions=positions)


class ScheduleSettings(_Section):
    """`[schedule]`: when `volar serve` refreshes, and when `volar status` calls data stale."""

    cron: str = "0 18 * * *"
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    stale_after_days: Annotated[int, Field(ge=0)] = 1

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, cron: str) -> str:
        from prefect.schedules import Cron

        try:
            Cron(cron)
        except ValueError:
            raise ValueError(
                f'{cron!r} is not a cron line; "30 17 * * 1-5" means 17:30 on weekdays'
            ) from None
        return cron


class TickerSettings(_Section):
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


class PositionSettings(_Section):
    """`[[positions]]`: a holding whose risk is reported in money."""

    ticker: str
    size: NonZero
    name: str | None = None
    stop_loss: Annotated[float, Field(gt=0, lt=1)] | None = None
    take_profit: Positive | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.position()
        return self

    def position(self) -> Position:
        return Position(
            name=self.name or self.ticker,
            size=self.size,
            stop_loss=self.stop_loss,
            take_profit=self.take_profit,
        )


class Settings(_Section):
    """The whole of `volar.toml`. Every key is optional, and so is the file."""

    calendar: Calendar = DEFAULT_CALENDAR
    files: str | None = None
    tickers: dict[str, TickerSettings] = {}
    desks: dict[str, tuple[str, ...]] = {}
    positions: tuple[PositionSettings, ...] = ()
    run: RunSettings = RunSettings()
    schedule: ScheduleSettings = ScheduleSettings()

    @model_validator(mode="after")
    def _tickers_are_listed(self) -> Self:
        if self.files:  # a drop folder can bring any ticker
            return self
        named = [(f"desks.{desk}", name) for desk, names in self.desks.items() for name in names]
        named += [(f"positions[{n}].ticker", p.ticker) for n, p in enumerate(self.positions, 1)]
        for key, ticker in named:
            if ticker not in self.tickers:
                raise ValueError(f'{key}: {ticker!r} is not a ticker; add [tickers."{ticker}"]')
        return self

    def entry(self, ticker: str) -> TickerSettings:
        return self.tickers.get(ticker) or TickerSettings()

    def analysis(self, ticker: str) -> AnalysisSettings:
        return self.run.analysis(tuple(p.position() for p in self.positions if p.ticker == ticker))

    def overridden(self, flags: Mapping[str, Any]) -> Self:
        """These settings with `[run]` keys replaced by the flags that were given."""
        try:
            run = RunSettings.model_validate(self.run.model_dump() | dict(flags))
        except ValidationError as error:
            problems = (f"--{e['loc'][0]}: {_reason(e)}" for e in error.errors()[:1])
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
        problems = "".join(f"\n  {_key(e)}{_reason(e)}" for e in _own_errors(error))
        raise InputError(f"{path} needs correcting:{problems}") from None


def _own_errors(error: ValidationError) -> list[ErrorDetails]:
    """Without "too short" for a list that only lost an item to another error."""
    return [e for e in error.errors() if e["type"] != "too_short" or not e["input"]]


def _key(error: ErrorDetails) -> str:
    steps = (f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in error["loc"] if s != "[key]")
    return f"{''.join(steps).lstrip('.')}: " if error["loc"] else ""


def _reason(error: ErrorDetails) -> str:
    if error["type"] == "extra_forbidden":
        if error["loc"][0] == "tickers" and isinstance(error["input"], dict):
            name = ".".join(map(str, error["loc"][1:]))
            return f'unknown key; a ticker with a dot needs quotes: [tickers."{name}"]'
        known = _keys_beside(error["loc"])
        close = difflib.get_close_matches(str(error["loc"][-1]), known, n=1)
        hint = f"did you mean `{close[0]}`?" if close else f"the keys here are {', '.join(known)}"
        return f"unknown key; {hint}"
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        return "this key is required"
    expected = error["msg"].replace("Input", "it", 1).replace("valid tuple", "list in [brackets]")
    return f"{expected}, not {error['input']!r}"


def _keys_beside(location: tuple[int | str, ...]) -> list[str]:
    if len(location) == 1:
        return list(Settings.model_fields)
    annotation = Settings.model_fields[str(location[0])].annotation
    for section in (annotation, *get_args(annotation)):
        if isinstance(section, type) and issubclass(section, _Section):
            return list(section.model_fields)
    return []
