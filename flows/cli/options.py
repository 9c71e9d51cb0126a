"""The groups of options that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from datetime import date
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(panel: str, metavar: str, text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False, **limits
    )


def _reading(metavar: str, text: str) -> Any:
    return _option("Reading", metavar, text)


def _running(metavar: str, text: str, **limits: Any) -> Any:
    return _option("Running", metavar, text, **limits)


_FILES = "Price files, folders, globs or URLs."
Files = Annotated[list[str], typer.Argument(metavar="FILE", help=_FILES)]
AnyFiles = Annotated[list[str] | None, typer.Argument(metavar="FILE", help=_FILES)]
Tickers = Annotated[
    list[str] | None, typer.Argument(metavar="TICKER", help="Default: all in the store.")
]
HomeOption = Annotated[
    Path | None,
    typer.Option(
        envvar="VOLAR_HOME",
        metavar="DIR",
        show_default=False,
        help="Folder of the settings, store and reports. Default: this one if it has a "
        "volar.toml, else ./volar-home.",
    ),
]
SplitOption = Annotated[
    list[str] | None,
    _reading("DATE=RATIO", "Declare a split, as in 2020-08-31=4; a ratio of 1 denies one."),
]
EventsOption = Annotated[
    Path | None,
    _reading("FILE", "Splits, dividends, rolls and event days: ticker,date,kind,when,value."),
]
AsOfOption = Annotated[str | None, _running("DATE", "Use no prices after this day.")]
OutOption = Annotated[
    Path | None,
    _running("DIR", "Write the report to DIR/DATE, as a trial that the ledger does not record."),
]
Text = str | None
Texts = list[str] | None


@dataclass(frozen=True)
class Reading:
    """The fields of `ReadOptions`."""

    ticker: Annotated[Text, _reading("NAME", "Default: a ticker column, else the file's name.")]
    calendar: Annotated[
        Text, _reading("CODE", "XNYS (default), XLON, ..., 24/5, 24/7, '09:00-17:30 Europe/Paris'.")
    ]
    tz: Annotated[Text, _reading("ZONE", "Of stamps that carry none. Default: the calendar's.")]
    stamp: Annotated[Text, _reading("start|end", "Where a bar is stamped. Default: detected.")]
    interval: Annotated[Text, _reading("STEP", "Grid of the realized variance. Default: 5min.")]
    price_column: Annotated[Text, _reading("COLUMN", "Name or number. Default: detected.")]
    time_column: Annotated[Text, _reading("COLUMN", "Name or number; 'Date,Time' for two.")]
    ticker_column: Annotated[Text, _reading("COLUMN", "Name or number.")]
    date_order: Annotated[Text, _reading("dmy|mdy|ymd", "Of dates such as 01/02/2024.")]
    decimal: Annotated[Text, _reading("MARK", "The decimal mark, '.' or ','.")]
    encoding: Annotated[Text, _reading("NAME", "Of a text file, such as cp1251.")]
    adjusted: Annotated[
        Text, _reading("none|splits|all", "What the prices are adjusted for. Default: detected.")
    ]
    dated_by: Annotated[
        Text, _reading("calendar|session", "session: an evening has the next session's date.")
    ]

    def given(self) -> dict[str, str]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class Running:
    """The keys of `[run]` in `volar.toml`."""

    window: Annotated[int | None, _running("DAYS", "History in each fit. Default: 1000.")]
    models: Annotated[Texts, _running("LIST", "Of fsv, rfsv, heston (the default) and fou.")]
    horizons: Annotated[Texts, _running("LIST", "Trading days. Default: 1,10,22.")]
    tail: Annotated[Texts, _running("LIST", "Tail probabilities. Default: 0.05,0.01.")]
    levels: Annotated[Texts, _running("LIST", "Log returns for first passage, as in -0.1,0.05.")]
    measure: Annotated[Text, _running("NAME", "rv (default), or jump-robust: bipower, medrv.")]
    noise: Annotated[bool | None, _running("", "Measurement noise in the fOU models too.")]
    seed: Annotated[int | None, _running("N", "Of the simulations. Default: 0.")]

    def given(self) -> dict[str, Any]:
        return {
            name: ",".join(value).replace(",", " ").split() if isinstance(value, list) else value
            for name, value in vars(self).items()
            if value is not None
        }


@dataclass(frozen=True)
class Spreading:
    workers: Annotated[int | None, _running("N", "Processes. Default: one a core.", min=1)]
    dask: Annotated[Text, _running("ADDRESS", "Work on this Dask scheduler's cluster instead.")]


def with_option_groups(command: Callable[..., int]) -> Callable[..., None]:
    """Make a Typer command of a function that takes option groups and returns an exit status."""
    groups, parameters = {}, []
    for parameter in inspect.signature(command).parameters.values():
        if is_dataclass(parameter.annotation):
            members = inspect.signature(parameter.annotation).parameters  # pyright: ignore[reportArgumentType]
            groups[parameter.name] = parameter.annotation, list(members)
            parameters += [member.replace(default=None) for member in members.values()]
        else:
            parameters.append(parameter)

    @wraps(command)
    def flattened(**values: Any) -> None:
        for name, (group, members) in groups.items():
            values[name] = group(*(values.pop(member) for member in members))
        raise typer.Exit(command(**values))

    by_keyword = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters]
    flattened.__dict__["__signature__"] = inspect.Signature(by_keyword)
    flattened.__annotations__ = {p.name: p.annotation for p in parameters}
    return flattened


def parse_day(text: str | None) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        from ...models.errors import InputError

        raise InputError(f"--as-of {text!r} is not a date. Write it as 2024-12-31.") from None


def home_folder(given: Path | None, default: str = "volar-home") -> Path:
    if given is None:
        given = Path() if default == "volar-home" and Path("volar.toml").exists() else Path(default)
    return given.expanduser().absolute()
