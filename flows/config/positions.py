"""`[[positions]]` in `volar.toml`."""

from typing import Annotated, Self

from pydantic import (
    Field,
    model_validator,
)

from ...reports.risk import Position
from .section import NonZero, Positive, Section


class PositionSettings(Section):
    """`[[positions]]`: a holding whose risk is reported in money."""

    ticker: str
    size: NonZero
    name: str | None = None
    stop_loss: Annotated[float, Field(gt=0, lt=1)] | None = None
    take_profit: Positive | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.position()
        return self

    def position(self) -> Position:
        return Position(
            name=self.name or self.ticker,
            size=self.size,
            stop_loss=self.stop_loss,
            take_profit=self.take_profit,
        )
