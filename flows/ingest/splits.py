"""Splits as users declare them on the command line."""

import math
import re
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from ...models.errors import InputError

_SPLIT = re.compile(r"(?:(.+):)?(\d{4}-\d\d-\d\d)=([\d.]+)(?:[:/]([\d.]+))?")


class Split(NamedTuple):
    ticker: str | None
    day: date
    ratio: float
    """New shares per old share; 1 says that the day's move was no split."""


def parse_split(text: str) -> Split:
    """Read `[TICKER:]DATE=RATIO`, with a ratio such as 4, 3:2 or 1:10."""
    try:
        if match := _SPLIT.fullmatch(text.strip()):
            ratio = float(match[3]) / float(match[4] or 1)
            if 0 < ratio < math.inf:
                return Split(match[1], date.fromisoformat(match[2]), ratio)
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(
        f"--split {text!r} is not understood. Write 2020-08-31=4 for four new shares per old one, "
        "AAPL:2020-08-31=4 to name the ticker, or 2020-08-31=1 to say that a move was no split."
    )


def splits_by_ticker(
    splits: Iterable[Split], tickers: Collection[str]
) -> dict[str, dict[date, float]]:
    """Assign each split to one of `tickers`."""
    assigned: dict[str, dict[date, float]] = {}
    for split in splits:
        ticker = split.ticker or (next(iter(tickers)) if len(tickers) == 1 else None)
        if ticker is None or ticker not in tickers:
            raise InputError(
                f"--split for {split.day} must name one of the tickers, as in "
                f"{min(tickers)}:{split.day}={split.ratio:g}."
            )
        assigned.setdefault(ticker, {})[split.day] = split.ratio
    return assigned
