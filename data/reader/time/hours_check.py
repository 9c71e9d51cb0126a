"""Whether the stamps fit the calendar's hours, or point to another zone or market.

The rows of a table are summed into five-minute slots. Another zone is suspected if it would put
clearly more of the slots, or of the activity in them, inside the trading hours. A calendar that
was only assumed must do more: the prices must show its open and its close.
"""

from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ....models.errors import InputError
from ...arrays import Floats
from ...calendars import Hours, TradingCalendar
from ..rows import Rows
from .hours_fit import SLOT, US_EXTENDED_DAY, Fit, Scorer
from .other_markets import Span, matching_exchanges, suggestion
from .timing import Timing, scheduled_hours
from .week_check import check_weekends
from .zones import COMMON_ZONES, DAY, HOUR, SECOND, Times, named_zone, to_utc, to_wall

_ENOUGH_SLOTS = 20_000
_MANY_HOLIDAYS = 3


class HoursCheck:
    """Collects a table's stamps until there are enough to judge."""

    def __init__(self, calendar: TradingCalendar, *, assumed: bool) -> None:
        self._assumed = assumed
        self.doubt = ""
        """Set by `verify` if the prices neither confirm nor refute an assumed calendar."""
        self._calendar, self._local = calendar, ZoneInfo(calendar.timezone)
        self._slots: Times = np.zeros(0, np.int64)
        self._activity: Floats = np.zeros(0)
        self._bar = 0

    @property
    def has_enough(self) -> bool:
        return len(self._slots) >= _ENOUGH_SLOTS

    def add(self, rows: Rows, timing: Timing) -> None:
        if self.has_enough:
            return
        self._bar = max(self._bar, timing.bar_seconds * SECOND)
        if timing.bar_seconds:
            rows = rows[: 2 * _ENOUGH_SLOTS * max(1, 300 // timing.bar_seconds)]
        slots = np.append(self._slots, rows.time // SLOT * SLOT)
        self._slots, places = np.unique(slots, return_inverse=True)
        weights = np.append(self._activity, _activity(rows, timing))
        self._activity = np.bincount(places, weights).astype(float)

    def verify(self, zone: tzinfo | None, *, stated: bool) -> str:
        """Raises InputError on a misfit; returns a remark on stamps outside the hours.

        `zone` is the zone that was given to the stamps, or None if they carried their own.
        A zone that was `stated` is doubted only if the misfit is gross.
        """
        hours = scheduled_hours(self._calendar, self._slots)
        guessed = None if stated else zone
        if np.median(hours.usual_length) >= 22 * HOUR:
            if guessed:
                check_weekends(self._slots, self._bar, hours, guessed, self._calendar.name)
            return ""
        us_stocks = self._calendar.name == "XNYS" and zone is not None
        scorer = Scorer(self._activity, hours, self._bar, us_stocks=us_stocks)
        fit = scorer.fit(self._slots)
        outside = fit.inside <= 0.98
        if outside:
            self._check_zone(scorer, fit, hours, zone, stated=stated)
        # To name the calendar's own zone is to confirm the calendar.
        if self._assumed and not (stated and str(zone) == self._calendar.timezone):
            self._check_market(scorer, fit, hours, zone, guessed)
        share = f"{1 - fit.inside:.0%} of the stamps lie outside the hours of {self._calendar.name}"
        return share if outside else ""

    def _check_zone(
        self, scorer: Scorer, fit: Fit, hours: Hours, zone: tzinfo | None, *, stated: bool
    ) -> None:
        clock = to_wall(self._slots, self._local)
        days = len(np.unique(clock // DAY))
        self._check_round_the_clock(clock, fit, doubted=zone is not None and not stated)
        by_zone = {name: scorer.fit(times) for name, times in self._in_other_zones(zone).items()}
        shifts = [scorer.fit(self._slots + step * HOUR // 2) for step in range(-24, 25)]
        doubt = scorer.chance_gain(days)
        rivals = [rival for rival in (*by_zone.values(), *shifts) if fit.is_far_below(rival, doubt)]
        elsewhere = days > 1 and fit.inside < 0.6 and any(r.inside > 0.9 for r in rivals)
        gross = elsewhere or not fit.inside
        hollow = days > 2 and fit.inside < 0.75 and scorer.covered(self._slots) < 0.75
        if gross or (not stated and (zone or days > 2) and (rivals or hollow)):
            better = _best_zone(by_zone, rivals)
            matches = matching_exchanges(self._slots, self._bar, None if stated else zone)
            if better:  # then a weak match, or the same advice, would only confuse
                matches = [m for m in matches if m.whole_day and not m.option]
            others, remedy = suggestion(matches), self._remedy(zone, better, gross=gross)
            raise InputError(f"{self._misfit(clock, hours, fit, zone)}{others} {remedy}")

    def _check_market(
        self, scorer: Scorer, fit: Fit, hours: Hours, zone: tzinfo | None, guessed: tzinfo | None
    ) -> None:
        """Extended hours are quiet and surround the whole session. Another market's are not so."""
        name, hole, outside = self._calendar.name, scorer.has_hole(self._slots), fit.inside <= 0.98
        clock = to_wall(self._slots, self._local)
        # Any calendar but New York's was at least chosen, for a whole home.
        if not hole and (not outside or name != "XNYS" or scorer.shows_bells(self._slots)):
            if not outside and _other_holidays(clock, hours) >= _MANY_HOLIDAYS:
                self.doubt = (
                    f"it has prices on holidays of {name}, and none on some of its sessions. "
                    f"Confirm with --calendar {name}, or name the right market"
                )
            return
        span, several_days = Span.of(clock), len(np.unique(clock // DAY)) > 2
        matches = matching_exchanges(self._slots, self._bar, guessed)
        alike = any(match.whole_day and not match.option for match in matches)
        opens_alike = abs(span.first - to_wall(hours.open[2:3], self._local)[0] % DAY) <= SLOT
        foreign = alike and (hole or not opens_alike) and (outside or several_days)
        too_long = (
            outside
            and not US_EXTENDED_DAY[0] - SLOT <= span.first < span.last <= US_EXTENDED_DAY[1]
        )
        unlike = hole or too_long or _other_holidays(clock, hours) > 0
        if foreign or (hole and too_long) or (several_days and outside and unlike):
            if len(np.unique(clock % DAY // HOUR)) >= 23:
                others = " They fit --calendar 24/5 or '17:00-17:00 America/New_York'."
            else:
                others = suggestion(matches)
            raise InputError(
                f"{self._misfit(clock, hours, fit, zone)}{others} Name the market with --calendar, "
                f"even if it is {name}."
            )
        if outside and several_days and span.last - span.first < 12 * HOUR:
            self.doubt = (
                f"its stamps run from {span} in {self._local}, and are about as busy outside the "
                f"hours of {name} as inside. Only those hours are used. Confirm with --calendar "
                f"{name}, or name the right market"
            )

    def _in_other_zones(self, zone: tzinfo | None) -> dict[str, Times]:
        """The slots had the stamps been local times of each common zone."""
        names = [self._calendar.timezone, *(COMMON_ZONES if zone else ())]
        if zone is None:  # stamps may say EST all year and mean New York
            day = datetime.fromtimestamp(max(self._slots[0] / SECOND, 0), self._local)
            zone = timezone((day.utcoffset() or timedelta()) - (day.dst() or timedelta()))
        wall = to_wall(self._slots, zone)
        return {name: to_utc(wall, named_zone(name)) for name in dict.fromkeys(names)}

    def _check_round_the_clock(self, clock: Times, fit: Fit, *, doubted: bool) -> None:
        name = self._calendar.name
        if ":" in name or fit.busy > 0.5 or len(np.unique(clock % DAY // HOUR)) < 23:
            return  # with custom hours, the user has said which part of the day is wanted
        saturday_afternoon = ((clock // DAY + 3) % 7 == 5) & (clock % DAY >= 12 * HOUR)
        if saturday_afternoon.mean() > 0.03:
            raise InputError(
                f"the prices run round the clock and through weekends, unlike those of {name}. "
                f"Pass --calendar 24/7, or hours such as --calendar '09:30-16:00 {self._local}'."
            )
        if doubted:
            raise InputError(
                f"the prices run round the clock, and are no busier in the hours of {name}. Pass "
                f"--calendar 24/5 or 24/7 to use the whole day. To keep only those hours, pass "
                f"--calendar {name} and the stamps' time zone with --tz."
            )

    def _misfit(self, clock: Times, hours: Hours, fit: Fit, zone: tzinfo | None) -> str:
        opens, closes = to_wall(np.array([hours.open[2], hours.close[2]]), self._local) % DAY
        session = Span(opens, closes, None)
        span = Span.of(clock, self._bar)
        pause = "" if span.pause is None else " with a pause"
        return (
            f"its stamps do not fit the hours of {self._calendar.name}, {session} "
            f"in {self._local}: {f'read in the time zone {zone}, ' if zone else ''}they run from "
            f"{span} there{pause}, and {1 - fit.inside:.0%} lie outside."
        )

    def _remedy(self, zone: tzinfo | None, better: str | None, *, gross: bool) -> str:
        if zone is None and better:
            return (
                f"They fit --tz {better} if they name winter time all year; else check --calendar."
            )
        if zone is None:
            remedy = "Name the market with --calendar."
        elif better:
            remedy = f"They fit --tz {better}; or name another market with --calendar."
        else:
            remedy = "Name the market with --calendar, or their time zone with --tz."
        return remedy if gross else f"{remedy} If they are right, confirm with --tz {self._local}."


def _other_holidays(clock: Times, hours: Hours) -> int:
    """The number of holidays with prices or of sessions without, whichever is less."""
    traded = np.isin(hours.day, clock // DAY)
    within = (hours.day >= clock[0] // DAY) & (hours.day <= clock[-1] // DAY)
    return int(min((traded & ~hours.scheduled).sum(), (within & hours.scheduled & ~traded).sum()))


def _best_zone(by_zone: dict[str, Fit], rivals: list[Fit]) -> str | None:
    """The commonest zone that fits about as well as any shift of the stamps does."""
    scores = {name: sum(fit) for name, fit in by_zone.items() if fit in rivals}
    if not scores or max(scores.values()) < max(map(sum, rivals)) - 0.05:
        return None
    return next(name for name, score in scores.items() if score > max(scores.values()) - 0.01)


def _activity(rows: Rows, timing: Timing) -> Floats:
    """Volume; else the bars' range; else one for each row."""
    fields = rows.fields
    if (fields.get("volume", np.zeros(1)) > 0).any():
        return np.fmax(fields["volume"], 0)
    if timing.kind == "bars" and {"high", "low"} <= fields.keys():
        with np.errstate(all="ignore"):
            ranges = np.fmax(np.nan_to_num(fields["high"] / fields["low"] - 1), 0)
        return np.minimum(ranges, np.quantile(ranges, 0.8))  # stray prints widen quiet bars
    return np.ones(len(rows))
