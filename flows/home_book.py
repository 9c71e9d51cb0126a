"""`volar.book`, which also takes a home for its prices. It starts no flow and writes nothing."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..models.errors import InputError
from ..reports import books
from ..reports.books import Book, Holding
from ..reports.books.books import as_holdings


def book(
    positions: Mapping[str, float] | Iterable[Holding] | str | None, prices: Any, **options: Any
) -> Book:
    if not _is_home(prices):
        if positions is None or isinstance(positions, str):
            raise InputError(
                'Give sizes by ticker, such as {"AAPL": 1e6, "KO": -5e5}. A book is known by name '
                "only in a home, a folder with a store."
            )
        return books.book(positions, prices, **options)
    if options:
        raise InputError(
            f"A home's settings are in its volar.toml, so `{next(iter(options))}` cannot be given."
        )
    from .config.positions import PositionSettings
    from .desk import latest_desk
    from .home import Home

    home = Home(Path(prices).expanduser())
    name, settings = None, home.settings()
    if positions is None or isinstance(positions, str):
        name, desk = positions, latest_desk(home, settings)
    else:
        held = [PositionSettings.model_construct(**vars(each)) for each in as_holdings(positions)]
        desk = latest_desk(home, settings.model_copy(update={"positions_file": None}))
        if not held:
            raise InputError('A book needs positions, such as {"AAPL": 1e6, "KO": -5e5}.')
        desk = replace(desk, positions=held)
    result, doubts = desk.book(name), [*desk.notes, *desk.understated_sizes()]
    if not result.complete:
        missing, problems = set(result.unmeasured["ticker"]), desk.problems()
        reasons = " ".join(problems[ticker] for ticker in sorted(missing))
        # A name that the caller has just typed is a mistake; the home's own book is as reported.
        typed = not (positions is None or isinstance(positions, str))
        if not len(result.sizes) or (typed and not missing <= desk.jobs.stored):
            raise InputError(reasons)
        doubts.append(reasons)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return result


book.__doc__ = f"""{(books.book.__doc__ or "").rstrip()}

    `prices` may also be a home, whose store and volar.toml are then used. With a home, `positions`
    may be the name of one of its books, or None for the only one or the sum of all.
    """


def _is_home(prices: Any) -> bool:
    return (
        isinstance(prices, str | PathLike)
        and (Path(prices).expanduser() / "store" / "format.json").is_file()
    )
