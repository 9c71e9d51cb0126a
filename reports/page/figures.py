"""A ticker's recommended figures, looked up by question."""

from dataclasses import dataclass
from typing import Self

from .lookup import QUESTION, Lookup, Row

Question = tuple[int, float]
"""A horizon and a tail probability."""

_VOLAR = ("quantity", "daily", "annualized", "annualized_low", "annualized_high")
_LOSSES = ("var", "es", "spr", "var_low", "var_high", "es_low", "es_high", "es_std_error")
_FEWEST_BEYOND = 2.5  # days of the window beyond a tail; a year at 1% is the least that Basel takes


@dataclass(frozen=True)
class Figures:
    volar: dict[tuple[str, int, float], Row]
    """By quantity, horizon and tail."""
    return_risk: dict[Question, Row]

    @classmethod
    def of(cls, ticker: str, lookup: Lookup) -> Self:
        volar = lookup.of_ticker("volar", ticker, (*QUESTION, *_VOLAR))
        losses = lookup.of_ticker("return_risk", ticker, (*QUESTION, *_LOSSES))
        return cls(
            {(row["quantity"], *question_of(row)): row for row in volar},
            {question_of(row): row for row in losses},
        )

    @property
    def horizons(self) -> list[int]:
        return sorted({horizon for horizon, _ in self.return_risk})

    @property
    def tails(self) -> list[float]:
        """The likeliest first."""
        return sorted({tail for _, tail in self.return_risk}, reverse=True)

    @property
    def headline(self) -> Question:
        """The shortest horizon and the smallest tail."""
        return min(self.return_risk)


def question_of(row: Row) -> Question:
    return row["horizon_days"], row["tail_probability"]


def is_far(tail: float, usable_days: int | None) -> bool:
    """Whether a window holds too few days beyond `tail` to say anything about it."""
    return usable_days is not None and usable_days * tail < _FEWEST_BEYOND
