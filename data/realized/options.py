"""What a user can choose about the daily measures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from ...models.errors import InputError
from ..prices import Action

VARIANCE_MEASURES = ("rv", "bipower", "medrv", "subsampled", "kernel")


@dataclass(frozen=True)
class MeasureOptions:
    """Choices that leave the stored prices as they are."""

    measure: str = "rv"
    """What estimators see as `variance`: rv, bipower or medrv (both robust to jumps), subsampled
    or kernel."""
    splits: Mapping[date, float] = field(default_factory=dict)
    """New shares per old share, by the first day of trading after the split. 1 denies a split."""
    actions: Sequence[Action] = ()
    """Splits, dividends and rolls that the user declares. They overrule those of the source."""
    holidays: Sequence[date] = ()
    """Days on which the market was closed although its calendar has a session."""

    def __post_init__(self) -> None:
        if self.measure not in VARIANCE_MEASURES:
            raise InputError(
                f"Unknown measure {self.measure!r}. Choose one of {', '.join(VARIANCE_MEASURES)}."
            )
        splits = sorted(_split(day, ratio) for day, ratio in self.splits.items())
        object.__setattr__(self, "splits", dict(splits))
        object.__setattr__(self, "actions", tuple(self.actions))
        holidays = sorted({as_date(day, "A holiday") for day in self.holidays})
        object.__setattr__(self, "holidays", tuple(holidays))

    @property
    def declared(self) -> list[Action]:
        """`actions` and `splits` together. For a split that both have, `splits` stands."""
        others = (a for a in self.actions if a.kind != "split" or a.date not in self.splits)
        return [*others, *(Action(day, "split", ratio) for day, ratio in self.splits.items())]


def as_date(day: Any, name: str) -> date:
    """A date, from a date, a timestamp or ISO text."""
    try:
        stamp = pd.Timestamp(day) if isinstance(day, date) else pd.Timestamp.fromisoformat(str(day))
        return date(stamp.year, stamp.month, stamp.day)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a date such as 2020-08-31, not {day!r}.") from None


def _split(day: Any, ratio: Any) -> tuple[date, float]:
    try:
        shares = float(ratio)
    except (TypeError, ValueError):
        shares = math.nan
    if not 0 < shares < math.inf:
        raise InputError(
            f"The split of {day} has the ratio {ratio!r}. Give new shares per old share: "
            "4 for 4:1, 0.1 for 1:10, or 1 to say that there was no split."
        )
    return as_date(day, "The day of a split"), shares
