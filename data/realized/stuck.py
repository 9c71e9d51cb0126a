"""Prices that hardly move, which would make risk look tiny, and what to tell the user of them."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, Integers
from .quality import Log
from .series import Basis, Columns, trailing_sum

_NEAR_ZERO, _USUAL_DAYS, _FEWEST_DAYS = 1 / 200, 250, 5
_MOST_PASSES = 20
_MUCH = ((20, 0.5), (250, 0.2), (5, 1.0))  # The last days, and the share that is too many.
_FEWEST_UNUSABLE = 5
# In 250,000 days of stocks and indices, no week had under 0.23 of the usual volatility.
_QUIET, _QUIET_DAYS, _QUIET_DAYS_OF_CLOSES = 0.2, 5, 20
_STILL = {"flat_day", "few_moves", "few_ticks", "near_zero", "repeated_day", "stale"}


def without_near_zeros(days: Integers, variance: Floats, log: Log) -> Floats:
    """`variance`, with NaN where it is a tiny part of its geometric mean on earlier usable days."""
    known = np.flatnonzero(variance > 0)
    logs, tiny = np.log(variance[known]), np.zeros(len(known), dtype=bool)
    # A long stuck spell lowers the mean, so its days are found a stretch at a time.
    for _ in range(_MOST_PASSES):
        sums = np.append(0.0, trailing_sum(logs[~tiny], _USUAL_DAYS))
        earlier = np.cumsum(~tiny) - ~tiny
        usual = sums[earlier] / np.clip(earlier, 1, _USUAL_DAYS)
        found = (earlier > 0) & (
            logs < usual + np.log(_NEAR_ZERO) * np.where(earlier < _FEWEST_DAYS, 2, 1)
        )
        if (found == tiny).all():
            break
        tiny = found
    near_zero = np.zeros(len(days), dtype=bool)
    near_zero[known[tiny]] = True
    detail = f"The variance is under 1/{1 / _NEAR_ZERO:g} of that of the days before."
    log.add_where(days, near_zero, "near_zero", "excluded", detail)
    return np.where(near_zero, np.nan, variance)


def warn_if_stuck(columns: Columns, log: Log) -> None:
    """Warn if many of the last days have no variance, or if the last usable ones have little."""
    days, variance = columns["day"], columns["variance"]
    for length, share in _MUCH:
        recent, unusable = days[-length:], np.isnan(variance[-length:])
        if unusable.sum() >= max(share * len(recent), _FEWEST_UNUSABLE):
            advice = _advice(log.checks_on(recent[unusable], "excluded"))
            detail = f"{unusable.sum():,} of the last {len(recent):,} days are unusable. {advice}"
            log.add(None, "unusable_days", "warning", detail)
            return
    closes_alone = (columns["basis"][-1:] == Basis.RETURNS).any()
    length = _QUIET_DAYS_OF_CLOSES if closes_alone else _QUIET_DAYS
    usable = variance[variance > 0]
    recent, earlier = usable[-length:], usable[:-length][-_USUAL_DAYS:]
    if len(earlier) > length and (part := np.median(recent) / np.median(earlier)) < _QUIET**2:
        detail = (
            f"Volatility on the last {length} usable days is {part**0.5:.0%} of the usual, so the "
            "risk may look far too small. Check that the source is live. If a takeover bid or a "
            "peg holds the price, the figures leave out the risk that it fails."
        )
        log.add(None, "quiet_prices", "warning", detail)


def _advice(checks: Iterable[str]) -> str:
    counts = Counter(checks)
    if 2 * sum(counts[check] for check in _STILL) > counts.total():
        return (
            "On most of them the price hardly moves, so older prices would not help. Check that "
            "the source is live and that the right column is read. For an illiquid instrument, "
            "use daily bars or name a proxy."
        )
    reasons = " and ".join(check for check, _ in counts.most_common(2)) or "missing returns"
    return f"The main reason is {reasons}: see the quality table, and check --calendar and --tz."
