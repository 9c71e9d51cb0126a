"""What every section of `volar.toml` shares."""

from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
)

from ...data.calendars import get_calendar


def _known_calendar(name: str) -> str:
    get_calendar(name)
    return name


def _not_zero(number: float) -> float:
    if number == 0:
        raise ValueError("it must not be 0")
    return number


Calendar = Annotated[str, AfterValidator(_known_calendar)]
NonZero = Annotated[float, AfterValidator(_not_zero)]
Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
