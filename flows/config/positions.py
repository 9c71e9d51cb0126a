"""`[[positions]]` in `volar.toml`, and the rows of a positions file."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...reports.books import Holding
from ...reports.risk import Position
from .section import NonZero, Positive, Section


class PositionSettings(Section):
    """A holding, in money or as a quantity that is valued at each day's close."""

    ticker: str
    size: NonZero | None = None
    quantity: NonZero | None = None
    multiplier: Positive = 1.0
    currency: str | None = None
    margined: bool | None = None
    book: str = "main"
    name: str | None = None
    stop_loss: Annotated[float, Field(gt=0, lt=1)] | None = None
    take_profit: Positive | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if (self.size is None) == (self.quantity is None):
            raise ValueError("it needs either `size`, in money, or `quantity`")
        if self.size is not None and self.multiplier != 1:
            raise ValueError("`multiplier` applies to a `quantity`; `size` is the whole exposure")
        self.holding()
        self.position(1.0)
        return self

    def holding(self) -> Holding:
        return Holding(**self.model_dump(exclude={"stop_loss", "take_profit"}))

    def position(self, price: float) -> Position:
        """Its row of the `positions` table, with a quantity valued at `price`."""
        return Position(
            name=self.name or self.ticker,
            size=self.size or (self.quantity or 0) * self.multiplier * price,
            stop_loss=self.stop_loss,
            take_profit=self.take_profit,
        )
