"""`volar remove`, `restore`, `corrections` and `confirm`, which need no Prefect."""

import difflib
import shlex
from collections.abc import Collection, Sequence
from pathlib import Path

from ...models.errors import InputError
from ..home import Home
from ..ingest import pull
from ..runtime import progress
from .terminal import print_error, printable

_NEXT = "The next `volar refresh` or `volar report` brings the report up to date."


def remove(folder: Path, tickers: Sequence[str]) -> int:
    home = Home(folder)
    store = home.store()
    _require(tickers, {*store.tickers(), *store.removed()}, f"in the store of {folder}")
    progress.show()
    with home.locked():
        for ticker in dict.fromkeys(tickers):
            if ticker in store.removed():
                _say(f"{ticker} was removed before.")
                continue
            place = store.remove(ticker)
            _say(
                f"Moved {ticker} to {place}. `volar restore {shlex.quote(ticker)}` brings it back."
            )
    return 0


def restore(folder: Path, tickers: Sequence[str], correction: int | None, afresh: bool) -> int:
    home = Home(folder)
    store = home.store()
    if correction is not None and (afresh or len(tickers) > 1):
        raise InputError("--correction undoes one correction of one ticker. Give just those two.")
    _require(tickers, {*store.tickers(), *store.removed()}, f"stored or removed in {folder}")
    progress.show()
    with home.locked():
        if correction is not None:
            _say(f"{tickers[0]}: {store.undo(tickers[0], correction)} {_NEXT}")
            return 0
        if present := [ticker for ticker in tickers if ticker not in store.removed()]:
            name = shlex.quote(present[0])
            raise InputError(
                f"{present[0]} is in the store. To restore prices that were replaced, find the "
                f"number with `volar corrections {name}`, and add --correction NUMBER."
            )
        for ticker in dict.fromkeys(tickers):
            store.restore(ticker, afresh=afresh)
            _say(f"{ticker} will be filled from its sources." if afresh else f"Restored {ticker}.")
    _say("The next `volar refresh` brings the report up to date.")
    return 0


def print_corrections(folder: Path, tickers: Sequence[str]) -> int:
    store = Home(folder).store()
    _require(tickers, store.tickers(), f"in the store of {folder}")
    lines = []
    for ticker in tickers or store.tickers():
        for made in store.corrections(ticker):
            undone = " (undone)" * made.undone
            lines.append(f"{ticker}, correction {made.number}{undone}, {made.day}: {made.detail}")
        lines += [f"{ticker}, held back: {source}" for source in store.info(ticker).held_back]
    for line in lines or ["No stored price has been corrected, and nothing is held back."]:
        _say(line)
    return 0


def confirm(folder: Path, tickers: Sequence[str]) -> int:
    home = Home(folder)
    settings = home.settings()
    _require(tickers, home.store().tickers(), f"in the store of {folder}")
    progress.show()
    with home.locked():
        intake = pull.confirm(home, settings, tickers)
    for line in intake.lines:
        _say(line)
    for reason in intake.failures.values():
        print_error(reason)
    if intake.tickers:
        _say(_NEXT)
    return 2 if not intake.tickers else 1 if intake.failures else 0


def _require(tickers: Sequence[str], known: Collection[str], where: str) -> None:
    for ticker in tickers:
        if ticker not in known:
            spelt = {name.upper(): name for name in known}
            near = difflib.get_close_matches(ticker.upper(), spelt, n=1)
            hint = (
                f"Did you mean {spelt[near[0]]}?" if near else "`volar status` lists the tickers."
            )
            raise InputError(f"{ticker} is not {where}. {hint}")


def _say(line: str) -> None:
    print(printable(line))
