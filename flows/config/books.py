"""`[[limits]]`, `[[stress]]` and `[reports]` in `volar.toml`."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...estimation.risk.settings import LONGEST_HORIZON
from ...reports.books import Stress
from ...reports.desk.limits import Limit
from .section import Positive, Section


class LimitSettings(Section):
    """`[[limits]]`: the most that a book may risk or lose, in its currency."""

    measure: Literal["var", "es", "spr", "loss"]
    limit: Positive
    book: str = "main"
    horizon_days: Annotated[int, Field(ge=1, le=LONGEST_HORIZON)] = 1
    tail: Annotated[float, Field(gt=0, lt=0.5)] = 0.01
    warn_at: Annotated[float, Field(gt=0, le=1)] = 0.8

    def as_limit(self) -> Limit:
        return Limit(**self.model_dump())


class StressSettings(Section):
    """`[[stress]]`: a range of past days, or simple returns set for some tickers."""

    name: str
    first_day: date | None = None
    last_day: date | None = None
    shocks: dict[str, float] = {}

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.scenario()
        return self

    def scenario(self) -> Stress:
        return Stress(**self.model_dump())


class ReportSettings(Section):
    """`[reports]`: how long reports are kept."""

    keep_days: Annotated[int, Field(ge=1)] | None = None
    """Of older reports only each month's last stays. By default all stay."""
