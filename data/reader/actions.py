"""Splits, dividends and rolls, from the columns that report them. The prices stay as they are."""

from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..arrays import Floats
from ..calendars import DAY, TradingCalendar, day_date
from ..prices import Action, Finding, dividends_are_applied, splits_are_known
from .rows import Rows
from .time.zones import Times

_LARGEST_DIVIDEND = 0.15
"""A larger step in the log of an adjustment factor is a split, or a spin-off that acts as one."""
_FACTOR_NOISE = 2e-5
"""Yahoo works out its adjusted closes in single precision."""
_USUAL_PRACTICE = 3.0
"""The log odds that the prices must overcome to overrule what a vendor is known to do."""
_LEAST_SCALE = 1e-3


class Practice(NamedTuple):
    """What is known about the adjustment of a source's prices."""

    declared: str | None
    """As `ReadOptions.adjusted`."""
    from_yahoo: bool
    """yfinance adjusts for splits, and unless told otherwise its daily bars for dividends too."""


class Reported(NamedTuple):
    actions: tuple[Action, ...] = ()
    findings: tuple[Finding, ...] = ()


def day_actions(days: Rows, practice: Practice, *, intraday: bool = False) -> Reported:
    """The splits and dividends of one row a date, in date order."""
    days = days[days.fields["close"] > 0] if "close" in days.fields else days[:0]
    if not len(days):
        return Reported()
    findings: list[Finding] = []
    splits = list(_column_splits(days, practice, findings))
    steps = list(_adjustment_steps(days, splits, findings))
    if not any(action.kind == "dividend" for action in steps):
        steps += _column_dividends(days, practice, findings, intraday=intraday)
    actions = sorted([*splits, *steps])
    if practice.declared:
        applied = {"none": (), "splits": ("split",), "all": ("split", "dividend")}
        actions = [a._replace(applied=a.kind in applied[practice.declared]) for a in actions]
    listed = days.fields.keys() & {"split", "adjusted"} and not any(
        finding.check == "split_column" for finding in findings
    )
    first = day_date(days.time[0] // DAY)
    if practice.declared == "all" and (first, "dividend") not in (a[:2] for a in actions):
        actions.append(dividends_are_applied(first))
    if listed or practice.declared in ("splits", "all"):
        taken = any(split.date == first for split in splits)  # a date has room for one split
        actions.append(splits_are_known(first + timedelta(days=taken)))
    return Reported(tuple(actions), tuple(findings))


def _moves(days: Rows, field: str = "close") -> Floats:
    """Each day's log price over the close before; NaN on the first."""
    close = days.fields["close"]
    price = np.where(days.fields.get(field, close) > 0, days.fields.get(field, close), close)
    return np.append(np.nan, np.log(price[1:] / close[:-1]))


def _is_applied(moves: Floats, rows: np.ndarray, drops: Floats, *, usually: bool) -> bool:
    """Whether the moves on `rows` are likelier as they stand than with their `drops` put back.

    Moves are taken to follow Student's t with four degrees of freedom.
    """
    scale = max(float(np.median(np.nan_to_num(abs(moves)))) * 1.35, _LEAST_SCALE)
    as_is, restored = (np.log1p((m / scale) ** 2 / 4) for m in (moves[rows], moves[rows] + drops))
    return bool(2.5 * np.nansum(restored - as_is) + _USUAL_PRACTICE * (1 if usually else -1) > 0)


def _event_rows(days: Rows, field: str, findings: list[Finding]) -> np.ndarray:
    values = days.fields.get(field, np.zeros(0))
    rows = np.flatnonzero((values > 0) & ((values != 1) | (field == "dividend")))
    if np.count_nonzero(np.diff(rows) == 1) <= max(2, len(rows) / 2):
        return rows
    detail = (
        f"The {field} column is filled day after day, so it holds running figures and is not "
        "used. Give each on its own date, or in an events file."
    )
    findings.append(Finding(None, f"{field}_column", "warning", detail))
    return rows[:0]


def _column_splits(days: Rows, practice: Practice, findings: list[Finding]) -> Iterator[Action]:
    for row in map(int, _event_rows(days, "split", findings)):
        ratio = days.fields["split"][[row]]
        # A file that begins with a split follows prices that were saved before it.
        usually = practice.from_yahoo and row > 0
        applied = _is_applied(_moves(days), np.array([row]), np.log(ratio), usually=usually)
        yield Action(day_date(days.time[row] // DAY), "split", float(ratio[0]), applied)


def _column_dividends(
    days: Rows, practice: Practice, findings: list[Finding], *, intraday: bool
) -> list[Action]:
    rows = _event_rows(days, "dividend", findings)
    if not len(rows):
        return []
    cash, close = days.fields["dividend"][rows], days.fields["close"]
    gaps = _moves(days, "open")
    moves = gaps if np.mean(gaps == 0) < 0.5 else _moves(days)  # old opens copy the last close
    as_traded = intraday or "adjusted" in days.fields or _rounding(close[: rows[-1]]) >= 0.01
    usually = practice.from_yahoo and not as_traded
    applied = _is_applied(moves, rows, np.log1p(cash / close[rows]), usually=usually)
    if applied and not practice.declared:
        detail = (
            "The prices appear to be adjusted for the dividends beside them, which are not added "
            "again. If they are not, pass --adjusted splits or --adjusted none."
        )
        findings.append(Finding(None, "adjusted", "noted", detail))
    dates = map(day_date, days.time[rows] // DAY)
    return [Action(d, "dividend", float(c), applied) for d, c in zip(dates, cash, strict=True)]


def _adjustment_steps(
    days: Rows, splits: list[Action], findings: list[Finding]
) -> Iterator[Action]:
    """The actions, beyond `splits`, that turn the close's returns into the adjusted close's."""
    if "adjusted" not in days.fields:
        return
    days = days[days.fields["adjusted"] > 0]
    close, adjusted = days.fields["close"], days.fields["adjusted"]
    if len(days) < 2:
        return
    steps, moves = np.diff(np.log(adjusted / close)), np.diff(np.log(close))
    error = (_rounding(adjusted) / adjusted + min(_rounding(close), 1e-4) / close) / 2
    usual = np.median(abs(steps)) if len(steps) > 20 else 0.0
    noise = np.maximum(error[1:] + error[:-1], 8 * usual) + _FACTOR_NOISE
    ratios = {split.date: split.value for split in splits if not split.applied}
    for row in np.flatnonzero(abs(steps) > noise):
        date, step, move = day_date(days.time[row + 1] // DAY), steps[row], moves[row]
        listed = np.log(ratios.get(date, 1.0))
        step, move = step - listed, move + listed
        if abs(step) <= noise[row]:
            continue
        if 0 < step <= _LARGEST_DIVIDEND:
            yield Action(date, "dividend", float(close[row + 1] * np.expm1(step)))
        elif abs(step) <= _LARGEST_DIVIDEND or abs(move + step) < abs(move):
            yield Action(date, "split", _plain_ratio(float(np.exp(step)), noise[row]))
        else:
            detail = (
                f"The adjusted close moves {np.expm1(move + step):+.0%} and the close "
                f"{np.expm1(move):+.0%}, as when a split is applied to one of them only. The "
                "close is used; declare the action in an events file if that is wrong."
            )
            findings.append(Finding(date, "adjusted_close", "warning", detail))


def _rounding(prices: Floats) -> float:
    """The last decimal place that the prices fill, even if they went through single precision."""
    for unit in 10.0 ** -np.arange(8):
        if (abs(prices - np.round(prices / unit) * unit) <= 1e-6 * unit + 1.2e-7 * prices).all():
            return float(unit)
    return 0.0


def _plain_ratio(ratio: float, noise: float) -> float:
    """4 for 3.99998."""
    power = 1 if ratio > 1 else -1
    plain = float(Fraction(ratio**power).limit_denominator(10) ** power)
    return plain if abs(plain / ratio - 1) <= noise else ratio


def rolls(rows: Rows, calendar: TradingCalendar, *, intraday: bool) -> tuple[Action, ...]:
    """A roll at each change of the field `contract`, in rows that are in time order."""
    if "contract" not in rows.fields:
        return ()
    rows = rows[~np.isnan(rows.fields["contract"])]
    times = rows.time[1:][np.diff(rows.fields["contract"]) != 0]
    if len(times) > 2 + np.ptp(rows.time if len(rows) else 0) / DAY / 3:
        raise InputError(
            f"its contract changes {len(times):,} times, too often for rolls. If it holds several "
            "contracts at once, name their column with --ticker-column."
        )
    days = calendar.dates_of(times - 1) if intraday else times // DAY
    return tuple(
        Action(day_date(day), "roll", np.nan, time=int(time) if intraday else None)
        for day, time in zip(days, times, strict=True)
    )


class IntradayActions:
    """Keeps of one ticker's rows, batch after batch, only what its actions can be told from."""

    def __init__(self, calendar: TradingCalendar, practice: Practice) -> None:
        self._calendar, self._practice = calendar, practice
        self._days: list[pd.DataFrame] = []
        self._contracts: list[Rows] = []

    def add(self, rows: Rows, ends: Times) -> None:
        """`ends` are the stamps as they are handed over."""
        events = sorted(rows.fields.keys() & {"split", "dividend"})
        by_day = events or self._practice.declared
        if not len(rows) or not (by_day or "contract" in rows.fields):
            return
        rows = Rows(ends, rows.fields).in_order()
        if "contract" in rows.fields:
            changes = np.diff(rows.fields["contract"]) != 0
            edges = np.append(True, changes) | np.append(changes, True)
            self._contracts.append(Rows(rows.time, {"contract": rows.fields["contract"]})[edges])
        if by_day:
            table = pd.DataFrame({name: rows.fields[name] for name in ("close", *events)})
            table["open"] = rows.fields.get("open", table["close"])
            if "split" in events:
                table["split"] = table["split"].where(~table["split"].isin([0, 1]))
            table["time"], table["day"] = rows.time, self._calendar.dates_of(rows.time - 1)
            self._days.append(_by_day(table))

    def reported(self) -> Reported:
        actions, findings = Reported()
        if self._days:
            table = _by_day(pd.concat(self._days).sort_values("time", kind="stable"))
            fields = {str(name): table[name].to_numpy(float) for name in table.columns}
            days = Rows(table["day"].to_numpy() * DAY, fields)
            actions, findings = day_actions(days, self._practice, intraday=True)
        if self._contracts:
            actions += rolls(Rows.joined(self._contracts).in_order(), self._calendar, intraday=True)
        return Reported(actions, findings)


def _by_day(table: pd.DataFrame) -> pd.DataFrame:
    rules = dict.fromkeys(table.columns.drop("day"), "max") | {"open": "first", "close": "last"}
    return pd.DataFrame(table.groupby("day").agg(rules)).reset_index()
