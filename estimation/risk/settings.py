"""The questions that a risk report answers."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ...models.errors import InputError
from ..forecasters.sample import MINIMUM_OBSERVATIONS

LONGEST_HORIZON = 250
_WINDOW, _MEMORY = 1000, 2500


@dataclass(frozen=True)
class RiskSettings:
    """The order and repeats of the values do not matter.

    Attributes:
        horizons: Trading days ahead.
        tails: Tail probabilities.
        levels: Signed log returns whose first-passage probability is wanted.
        window: The number of latest days that the models are fitted to.
        seed: Of the simulated paths.
        memory: The number of latest days that the calibrated forecasts learn from, at least
            `window`. None means 2,500, or `window` if that is not its default.
    """

    horizons: tuple[int, ...] = (1, 10, 22)
    tails: tuple[float, ...] = (0.05, 0.01)
    levels: tuple[float, ...] = (-0.20, -0.10, -0.05, -0.02, -0.01)
    window: int = _WINDOW
    seed: int = 0
    memory: int | None = None

    def __post_init__(self) -> None:
        horizons = _checked(
            "horizons",
            self.horizons,
            f"whole days from 1 to {LONGEST_HORIZON}",
            lambda days: days % 1 == 0 and 1 <= days <= LONGEST_HORIZON,
        )
        tails = _checked("tails", self.tails, "between 0 and 0.5", lambda tail: 0 < tail < 0.5)
        levels = _checked("levels", self.levels, "log returns other than 0", bool)
        for name in ("window",) if self.memory is None else ("window", "memory"):
            (days,) = _checked(
                name,
                [getattr(self, name)],
                f"a whole number of days, {MINIMUM_OBSERVATIONS} or more",
                lambda days: days % 1 == 0 and days >= MINIMUM_OBSERVATIONS,
            )
            object.__setattr__(self, name, int(days))
        (seed,) = _checked(
            "seed", [self.seed], "a whole number, 0 or more", lambda n: n >= 0 and n % 1 == 0
        )
        object.__setattr__(self, "horizons", tuple(map(int, horizons)))
        object.__setattr__(self, "tails", tuple(map(float, reversed(tails))))
        object.__setattr__(self, "levels", tuple(map(float, levels)))
        object.__setattr__(self, "seed", int(seed))

    @property
    def memory_days(self) -> int:
        """`memory`, with its default filled in."""
        return max(self.window, self.memory or (_MEMORY if self.window == _WINDOW else 0))


@dataclass(frozen=True)
class Position:
    """A holding in the ticker, with the orders that would close it.

    Attributes:
        size: Its value in money at the last close; negative for a short.
        stop_loss: The move against it that closes it, as a fraction of the last close.
        take_profit: The move in its favour that closes it, likewise.
    """

    name: str
    size: float
    stop_loss: float | None = None
    take_profit: float | None = None

    def __post_init__(self) -> None:
        _checked(f"size of position {self.name!r}", [self.size], "an amount other than 0", bool)
        for order, falls in (("stop_loss", self.size > 0), ("take_profit", self.size < 0)):
            if (fraction := getattr(self, order)) is not None:
                limit = 1 if falls else math.inf
                _checked(
                    f"{order} of position {self.name!r}",
                    [fraction],
                    f"a fraction of the price above 0{' and below 1' * falls}, such as 0.05",
                    lambda value, limit=limit: 0 < value < limit,
                )


def _checked(name: str, values: Any, wanted: str, holds: Callable[[Any], bool]) -> list[Any]:
    """The distinct values, rising."""
    if not isinstance(values, Iterable) or not (values := list(values)):
        raise InputError(f"{name} must list at least one value: {wanted}")
    for value in values:
        if not (isinstance(value, Real) and math.isfinite(value) and holds(value)):
            raise InputError(f"{name} must be {wanted}, not {value!r}")
    return sorted(set(values))
