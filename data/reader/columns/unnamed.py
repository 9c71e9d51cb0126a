"""What columns of numbers are, judged by their values where their names do not say."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from ...arrays import Floats

_USUALLY = 0.9


def moves_like_price(values: Floats) -> bool:
    """Positive and changing by small steps, unlike a volume, and not counting up like an id."""
    known = values[values > 0]
    if len(known) < max(1, np.count_nonzero(~np.isnan(values)) / 2):
        return False
    steps = np.diff(np.log(known))
    counts = (
        len(steps) > 10 and (known % 1 == 0).all() and abs(np.sign(steps).sum()) > 0.8 * len(steps)
    )
    return not counts and (not len(steps) or bool(np.mean(abs(steps) < 0.1) >= _USUALLY))


def change_rate(values: Floats) -> float:
    """The share of rows on which a column takes a new value."""
    known = values[~np.isnan(values)]
    return float(np.mean(known[1:] != known[:-1])) if len(known) > 1 else 0.0


def same_level(first: Floats, second: Floats) -> bool:
    """Whether two columns could be prices of one instrument at one time."""
    both = (first > 0) & (second > 0)
    return bool(both.any() and np.median(abs(np.log(first[both] / second[both]))) < 0.05)


def bar_fields(numbers: Mapping[int, Floats], *, newest_first: bool) -> dict[str, int] | None:
    """The first four adjacent columns that are an open, a high, a low and a close, in any order."""
    for start in numbers:
        places = range(start, start + 4)
        if not all(p in numbers and same_level(numbers[start], numbers[p]) for p in places):
            continue
        values = np.array([numbers[place] for place in places])
        values = values[:, (values > 0).all(axis=0)][:, :: -1 if newest_first else 1]
        if not values.size:
            continue
        is_high = (values == values.max(axis=0)).mean(axis=1)
        is_low = (values == values.min(axis=0)).mean(axis=1)
        # The usual order comes first, and so wins a tie.
        orders = [o for o in permutations(range(4)) if o[0] < o[3]]
        first, high, low, last = max(orders, key=lambda o: is_high[o[1]] + is_low[o[2]])
        ends = values[[first, last]]
        always_apart = ends.shape[1] > 30 and abs(np.sign(ends[0] - ends[1]).mean()) > _USUALLY
        if min(is_high[high], is_low[low]) < _USUALLY or always_apart:
            continue
        # A bar opens near the close before it.
        forward, backward = (abs(ends[a, 1:] - ends[b, :-1]) for a, b in ((0, 1), (1, 0)))
        if np.sum(backward < forward) > 2 * np.sum(forward < backward) + 10:
            first, last = last, first
        fields = {"open": first, "high": high, "low": low, "close": last}
        return {role: start + offset for role, offset in fields.items()}
    return None


def trade_or_quote(numbers: Mapping[int, Floats]) -> dict[str, int] | None:
    """A lone price, a bid and an ask, or a trade with its bid and ask; None if it is unclear."""
    prices = [place for place, values in numbers.items() if moves_like_price(values)]
    moving = [place for place in prices if change_rate(numbers[place])]
    prices = moving or prices[:1]
    if len(prices) == 1:
        return {"price": prices[0]}
    if not prices or not all(same_level(numbers[prices[0]], numbers[p]) for p in prices):
        return None
    if len(prices) == 2 and (quote := _quote(numbers, *prices)):
        return quote
    for trade in prices[::2] if len(prices) == 3 else ():
        if _quote(numbers, *(place for place in prices if place != trade)):
            return {"price": trade}
    return None


def _quote(numbers: Mapping[int, Floats], first: int, second: int) -> dict[str, int] | None:
    for bid, ask in ((first, second), (second, first)):
        spread = numbers[ask] - numbers[bid]
        narrow = np.nanmedian(spread) < 0.01 * np.nanmedian(numbers[bid])
        if narrow and np.mean(spread < 0) < 0.02:
            return {"bid": bid, "ask": ask}
    return None
