"""One ticker's risk, as an object that answers questions and shows itself."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...data.realized import History
from ...estimation.forecasters.outlook import Outlook
from ...estimation.risk.calibration import HistoricalReturns, HistoricalVolatility, calibrated
from ...estimation.risk.settings import RiskSettings
from ...models.errors import InputError
from ...models.text import Text
from .. import analysis
from ..analysis import AnalysisSettings
from ..tables.risk_notes import sample_notes
from . import display

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ...estimation import FitResult

_QUANTITIES = ("realized", "max_realized", "spot")


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """The recommended forecast of one ticker after its last close. `volar.risk` makes it.

    `days` are trading days ahead, and `tail` is the probability that a figure is exceeded. Losses
    are positive and in log price, for a long holding: 0.05 is a fall of 4.88%.
    """

    history: History
    settings: AnalysisSettings
    events: pd.DataFrame | None = None
    proxy: History | None = None
    _forecasts: dict[tuple[int, ...], Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self._forecast(1)  # a history that is too short is refused at once

    @property
    def ticker(self) -> str:
        return self.history.ticker

    @property
    def as_of(self) -> date:
        """The last day of the prices."""
        return self.history.days.index[-1].date()

    def var(self, days: int = 1, tail: float = 0.01) -> float:
        """Value at risk: P(loss at the close of day `days` > VaR) = `tail`."""
        return self._loss("var", days, tail)

    def es(self, days: int = 1, tail: float = 0.01) -> float:
        """Expected shortfall: E[loss | loss > VaR]."""
        return self._loss("es", days, tail)

    def spr(self, days: int = 1, tail: float = 0.01) -> float:
        """The loss that is touched, at any moment within `days`, with probability `tail`."""
        return self._loss("spr", days, tail)

    def volar(
        self,
        days: int = 1,
        tail: float = 0.01,
        *,
        quantity: str = "realized",
        annualized: bool = False,
    ) -> float:
        """Volatility at risk: P(daily volatility on day `days` > VolaR) = `tail`.

        Args:
            quantity: "realized"; "max_realized", the highest day within the horizon; or "spot",
                which cannot be observed, so cannot be tested, and depends heavily on the models.
            annualized: Multiply by the root of the calendar's days a year.
        """
        if quantity not in _QUANTITIES:
            raise InputError(f"quantity must be one of {', '.join(_QUANTITIES)}, not {quantity!r}")
        days, tails = _question(days, tail)
        if quantity == "spot":
            daily = self._spot(days, tail)
        else:
            volatility, returns = self._forecast(days)
            figures = getattr(volatility.risk(returns.horizons, tails), quantity)
            daily = float(figures[0, returns.horizons.index(days), 0])
        return daily * self.history.days_per_year**0.5 if annualized else daily

    def touch_probability(self, level: float, days: int = 1) -> float:
        """The chance that the log return reaches `level`, such as -0.05, within `days`."""
        (days,), levels = (asked := RiskSettings((days,), levels=(level,))).horizons, asked.levels
        return float(self._forecast(days)[1].touch_probability(days, np.array(levels))[0, 0])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`volar`, `return_risk`, `first_passage` and the rest, with every model's rows."""
        return self._in_full.risk.tables

    @property
    def fits(self) -> dict[str, "FitResult"]:
        """The fitted models by name. They need 250 days of intraday realized variance."""
        return dict(self._in_full.fits)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What the figures guess or cannot take into account."""
        quality = self.history.quality
        guesses = quality.loc[quality["action"].isin(("unconfirmed", "warning")), "detail"]
        outlook = self._outlook
        forecast = analysis.notes_on(
            self.history, self.settings, outlook, self.events, proxy=self.proxy
        )
        return tuple(dict.fromkeys([*guesses, *sample_notes(outlook.sample), *forecast]))

    def summary(self) -> str:
        """The figures of every horizon and tail, and the notes, as text."""
        return Text(display.risk_text(self))

    def plot(self) -> "Figure":
        """The last year's returns against their VaR, and the losses by horizon."""
        return display.risk_figure(self, self._in_full.risk.recent)

    def __repr__(self) -> str:
        return f"<Risk of {self.ticker} on {self.as_of}: 1-day 1% VaR {self.var():.4f}>"

    def _repr_html_(self) -> str:
        return display.risk_html(self)

    @cached_property
    def _in_full(self) -> analysis.TickerRisk:
        return analysis.ticker_risk(self.history, self.settings, self.events, proxy=self.proxy)

    def _spot(self, days: int, tail: float) -> float:
        """It alone needs the fitted models."""
        asked = replace(self.settings.risk, horizons=(days,), tails=(tail,))
        rows = replace(self, settings=replace(self.settings, risk=asked)).tables["volar"]
        return float(rows.query("recommended and quantity == 'spot'")["daily"].iloc[0])

    def _loss(self, measure: str, days: int, tail: float) -> float:
        days, tails = _question(days, tail)
        return float(getattr(self._forecast(days)[1].risk(days, tails), measure)[0, 0])

    def _forecast(self, days: int) -> tuple[HistoricalVolatility, HistoricalReturns]:
        """The paths of the settings' horizons, with `days` among them."""
        usual = self.settings.risk.horizons
        horizons = tuple(sorted({*usual, days}))
        if horizons not in self._forecasts:
            outlook = self._outlook if days <= usual[-1] else self._outlook_to(days)
            self._forecasts[horizons] = calibrated(outlook, horizons, self.settings.risk.seed)
        return self._forecasts[horizons]

    @cached_property
    def _outlook(self) -> Outlook:
        return self._outlook_to(self.settings.risk.horizons[-1])

    def _outlook_to(self, days: int) -> Outlook:
        settings = replace(self.settings, risk=replace(self.settings.risk, horizons=(days,)))
        return analysis.outlook(self.history, settings, self.events, proxy=self.proxy)


def _question(days: int, tail: float) -> tuple[int, np.ndarray]:
    asked = RiskSettings((days,), (tail,))
    return asked.horizons[0], np.array(asked.tails)
