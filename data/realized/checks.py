"""Which days an estimator may use, and by how much a short one is scaled.

Each day is judged by its own prices and by earlier days, never by later ones.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Mask
from ..calendars import Hours
from ..staging.rows import Layout
from .quality import Log, count
from .table import PRICES, DayTable
from .time_of_day import WHOLE, covered_share, usual_span

_LONG_SECONDS = 3600  # Without a price, or without a change. Trading halts are shorter.
_STALE_CHANCE = 1e-4
_SPARSE = 0.9
_FEWEST_MOVES = 5
_LEAST_SPAN = 0.5
_LEAST_COVERED = 0.2
_JUMP, _JUMP_MULTIPLE = 0.03, 15.0  # The multiple is of the standard deviation of a return.
_FEW_TICKS, _TICK_RETURNS, _TICK_MOVES = 2, 12, 0.8
_SMALL_TICK = 0.0025  # Where a tick is larger, two of them are a real day's range.
_LIMIT_MOVE = 0.04  # Exchanges' daily price limits start at 5%.

_REMOVALS = {
    "invalid": ("invalid_price", "removed", "price", "missing, zero or negative"),
    "conflicts": (
        "conflicting_duplicates",
        "removed",
        "bar",
        "at odds with a later one of the same stamp",
    ),
    "wrong": ("wrong_prices", "removed", "price", "in a run far from the prices around it"),
    "spikes": ("bad_tick", "removed", "price", "reached by a leap that the market did not follow"),
    "extremes": ("bad_range", "removed", "bar", "with a wild open, high or low; the close is kept"),
}


class Verdict(NamedTuple):
    """One entry for each record of a `DayTable`."""

    listed: Mask
    """Whether the date counts as a trading day."""
    variance: Floats
    """The chosen measure, scaled to a full day; NaN where the day is unusable."""
    whole: Mask
    """Usable days that needed no scaling."""


class _Symptoms(NamedTuple):
    span: Floats
    """The part of the day's session from its first price to its last."""
    last_slot: NDArray[np.integer]
    """The last slot with a live price."""
    flat: Mask
    few: Mask
    few_ticks: Mask
    repeated: Mask
    jump: Mask
    stale: Mask
    locked: Mask
    hole: Mask
    sparse: Mask


def judge(table: DayTable, layout: Layout, hours: Hours, measure: str, log: Log) -> Verdict:
    """Check every day, whose hours are `hours`, and record in `log` what is found."""
    records = table.records
    priced = records["rv"] >= 0
    found = _symptoms(records, layout)
    span = found.span / usual_span(np.where(priced & hours.scheduled, found.span, np.nan))
    blind = np.maximum(records["longest_hole"], records["longest_still"] * found.stale)
    usable = (records["rv"] > 0) & ~found.few & ~found.few_ticks & ~found.repeated
    # A halt leaves a hole, but the return across it is the day's news and must count.
    usable &= (span >= _LEAST_SPAN) & ((blind <= (1 - _LEAST_SPAN) * records["slots"]) | found.jump)
    short = usable & ((span < WHOLE) | hours.half_day)
    whole = usable & ~short
    covered = covered_share(table, whole, short, found.last_slot)
    usable &= covered >= _LEAST_COVERED
    # A stub on a day of rest, such as Sunday evening in currencies, is part of the next day's gap.
    listed = (records["rows"] > 0) & (hours.scheduled | usable)
    vanished = usable & ~(records[measure] > 0)
    usable &= ~vanished

    _log_removals(records, log)
    outcome = np.where(usable, np.where(short, "scaled", "kept"), "excluded")
    _log_calendar(records, hours, listed, outcome, covered, log)
    _log_symptoms(records, layout, found, listed & priced, outcome, covered, log)
    log.add_where(
        records["day"],
        vanished,
        "zero_measure",
        "excluded",
        lambda _: f"Too few returns follow one another for {measure} to be positive.",
    )
    variance = np.divide(records[measure], covered, out=np.full(len(records), np.nan), where=usable)
    return Verdict(listed, variance, whole)


def _symptoms(records: NDArray[np.void], layout: Layout) -> _Symptoms:
    slots, returns, moves = records["slots"], records["n_returns"], records["moves"]
    long = max(3, -(-_LONG_SECONDS // layout.interval_seconds))
    flat = records["rv"] == 0
    still, at_close = records["longest_still"], records["still_at_close"]
    # A price on coarse ticks often rests. It is stale if it moves often for the rest of the day.
    rest_chance = (returns - still - moves + 1) / (returns - still + 2)
    stale = ~flat & (still >= long) & (returns * rest_chance**still < _STALE_CHANCE)
    frozen_close = stale & (at_close >= long)
    locked = frozen_close & _closes_at_limit(records)
    last_slot = records["last_slot"] - at_close * (frozen_close & ~locked)
    reach = records["last_slot"] + 1 - records["first_slot"]
    repeated = ~flat & (np.arange(len(records)) > 0)
    for name in ("rv", *PRICES):
        repeated[1:] &= records[name][1:] == records[name][:-1]
    largest = records["largest_return"]
    few = ~flat & ~locked & (moves < np.minimum(_FEWEST_MOVES, slots / 3))
    bouncing = (records["ticks"] <= _FEW_TICKS) & (returns >= _TICK_RETURNS)
    bouncing &= (moves <= _TICK_MOVES * returns) & (largest < _SMALL_TICK)
    return _Symptoms(
        span=(last_slot + 1 - records["first_slot"]) / np.maximum(slots, 1),
        last_slot=last_slot,
        flat=flat,
        few=few,
        few_ticks=~flat & ~locked & ~few & bouncing,
        repeated=repeated,
        jump=(largest > _JUMP) & (largest**2 * returns > _JUMP_MULTIPLE**2 * records["medrv"]),
        stale=stale & ~locked,
        locked=locked,
        hole=records["longest_hole"] >= long,
        sparse=returns + records["longest_hole"] < _SPARSE * reach,
    )


def _closes_at_limit(records: NDArray[np.void]) -> Mask:
    close = records["close"]
    move = np.log(close / np.append(records["open"][:1], close[:-1]))
    limit_up = (move > _LIMIT_MOVE) & (close == records["high"])
    return limit_up | (move < -_LIMIT_MOVE) & (close == records["low"])


def _log_removals(records: NDArray[np.void], log: Log) -> None:
    for name, (check, action, noun, reason) in _REMOVALS.items():
        for row in np.flatnonzero(records[name]):
            detail = f"{count(records[name][row], noun)} {reason}."
            log.add(records["day"][row], check, action, detail)


def _log_calendar(
    records: NDArray[np.void],
    hours: Hours,
    listed: Mask,
    outcome: NDArray[np.str_],
    covered: Floats,
    log: Log,
) -> None:
    days, inside = records["day"], records["rows"] > 0
    outcome = np.where(listed, outcome, "left_out")
    log.add_where(
        days,
        records["one_stamp"] == 1,
        "one_stamp",
        outcome,
        lambda _: "All the day's prices carry one stamp, so their times are unknown.",
    )
    log.add_where(
        days,
        ~inside & hours.scheduled,
        "outside_hours",
        outcome,
        lambda row: f"{count(records['outside'][row], 'price')}, none in trading hours.",
    )
    log.add_where(
        days,
        ~hours.scheduled,
        "unscheduled_day",
        outcome,
        lambda row: (
            f"The calendar has no session; {count(records['rows'][row], 'price')} in the usual "
            f"hours{'' if listed[row] else ', too little for a trading day'}."
        ),
    )
    log.add_where(
        days,
        listed & hours.half_day,
        "half_day",
        outcome,
        lambda row: f"The session was short.{_scaling(outcome[row], covered[row])}",
    )


def _log_symptoms(
    records: NDArray[np.void],
    layout: Layout,
    found: _Symptoms,
    measured: Mask,
    outcome: NDArray[np.str_],
    covered: Floats,
    log: Log,
) -> None:
    first, returns, slots = records["first_slot"], records["n_returns"], records["slots"]
    hole, early = records["longest_hole"] * found.hole, slots - 1 - records["last_slot"]

    def minutes(length: int) -> str:
        return count(round(length * layout.interval_seconds / 60), "minute")

    def missing(row: int) -> str:
        places = {
            "after the open": first.item(row),
            "within the day": hole.item(row),
            "before the close": early.item(row),
        }
        gaps = " and ".join(f"{minutes(n)} {place}" for place, n in places.items() if n)
        return f"No prices for {gaps}.{_scaling(outcome[row], covered[row])}"

    reach = records["last_slot"] + 1 - records["first_slot"]
    details: dict[str, tuple[Mask, Callable[[int], str]]] = {
        "flat_day": (found.flat, lambda _: "The price is the same at every point of the grid."),
        "few_moves": (found.few, lambda row: f"Only {count(records['moves'][row], 'price move')}."),
        "few_ticks": (found.few_ticks, lambda _: "The price stayed within two ticks all day."),
        "repeated_day": (found.repeated, lambda _: "The prices are those of the day before."),
        "large_jump": (
            found.jump,
            lambda row: f"One return of {records['largest_return'][row]:.1%} dwarfs the others.",
        ),
        "stale": (
            found.stale,
            lambda row: (
                f"The price stood still for {minutes(records['longest_still'][row])}."
                f"{_scaling(outcome[row], covered[row])}"
            ),
        ),
        "price_limit": (
            found.locked,
            lambda row: (
                f"The price stood at the day's extreme for the last "
                f"{minutes(records['still_at_close'][row])}, as at a price limit."
            ),
        ),
        "missing_hours": (found.hole | (reach < WHOLE * records["slots"]), missing),
        "sparse": (
            found.sparse,
            lambda row: f"{returns.item(row)} of {slots.item(row)} intervals have a price.",
        ),
    }
    for check, (where, detail) in details.items():
        log.add_where(records["day"], where & measured, check, outcome, detail)


def _scaling(outcome: str, covered: float) -> str:
    if outcome != "scaled":
        return ""
    return f" The hours that remain usually hold {covered:.0%} of a day's variance."
