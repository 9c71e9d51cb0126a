"""`[schedule]` in `volar.toml`."""

from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    Field,
    field_validator,
)

from .section import Section


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; write it as America/New_York") from None
    return name


class ScheduleSettings(Section):
    """`[schedule]`: when `volar serve` refreshes, and when `volar status` calls data stale."""

    cron: str | None = None
    """Without it and `timezone`, shortly after each market's close."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    stale_after_days: Annotated[int, Field(ge=0)] = 1

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, cron: str | None) -> str | None:
        if cron is None:
            return None
        from prefect.schedules import Cron

        try:
            Cron(cron)
        except ValueError:
            raise ValueError(
                f'{cron!r} is not a cron line; "30 17 * * 1-5" means 17:30 on weekdays'
            ) from None
        return cron
