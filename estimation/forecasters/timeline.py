"""A ticker's days under the refit rule: the sample that the forecast of any day rests on."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ..risk.settings import RiskSettings
from .methods import Methods
from .proxy import with_proxy
from .refits import Block, blocks, refit_rows, usable_within
from .sample import FEWEST_DAYS, Sample
from .schedule import Schedule

if TYPE_CHECKING:
    from ..indirect.result import FitResult


class Timeline:
    """Reports and backtests both cut their samples from this, so they agree on every day.

    Args:
        days: As `History.days`.
        events: The ticker's scheduled events, as `Schedule.of` takes them.
        sessions: The market's sessions, to the longest horizon beyond the last day.
        proxy: The days of another ticker, to stand in for those before this one's first.
        refit_every: Rows between refits, instead of the calendar's quarters.
    """

    def __init__(
        self,
        days: pd.DataFrame,
        settings: RiskSettings,
        *,
        events: pd.DataFrame | None = None,
        sessions: np.ndarray | None = None,
        proxy: pd.DataFrame | None = None,
        refit_every: int | None = None,
    ) -> None:
        self.days = days if proxy is None or days.empty else with_proxy(days, proxy)
        self.borrowed = len(self.days) - len(days)
        self.settings, window, leads = settings, settings.window, settings.horizons[-1]
        self.whole, self.schedule = Sample.read(self.days), None
        if self.whole.dates is not None and len(days):
            self.schedule = Schedule.of(self.whole.dates, leads, events, sessions)
        elif events is not None:
            raise InputError("events need days that are indexed by date")
        usable = np.isfinite(self.whole.log_variance)
        usable[: self.borrowed] = False
        self.usable = usable_within(
            usable, window
        )  # the ticker's own, in the window up to each day
        self.refits = refit_rows(self.whole.dates, usable, window, refit_every)

    def blocks(self, first: int = 0) -> list[Block]:
        """Those that hold the origins from row `first` on."""
        return blocks(self.refits, first)

    @property
    def last_block(self) -> Block:
        return Block(int(self.refits[-1]), len(self.days))

    def can_forecast(self, block: Block) -> bool:
        return self.usable[block.refit] >= (1 if self.borrowed else FEWEST_DAYS)

    def fitted_days(self, block: Block) -> pd.DataFrame:
        """The days that the models of `block` are fitted to."""
        return self.days.iloc[
            max(block.refit + 1 - self.settings.window, self.borrowed) : block.refit + 1
        ]

    def sample(self, block: Block, first: int = 0) -> Sample:
        """The sample whose origins are the rows of `block` from row `first` on."""
        start = max(block.refit + 1 - self.settings.memory_days, 0)
        rows, first_origin = slice(start, block.stop), max(first, block.refit) - start
        return self.whole.cut(rows, block.refit + 1 - start, first_origin).checked()

    def methods(
        self,
        block: Block,
        first: int = 0,
        fits: Mapping[str, "FitResult"] | None = None,
        returns_per_day: int = 78,
        notes: tuple[str, ...] = (),
    ) -> Methods:
        """The forecasts from the rows of `block`, from row `first` on."""
        settings, sample = self.settings, self.sample(block, first)
        question = settings.horizons, settings.seed, returns_per_day
        return Methods(sample, fits or {}, *question, self.schedule, settings.window, notes)
