"""The settings of `volar.toml`, checked so that a mistake names its key."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import (
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from ...models.errors import InputError
from ...reports.analysis import AnalysisSettings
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
        if isinstance(section, type) and issubclass(section, Section):
            return list(section.model_fields)
    return []
