"""Which events are worth a message. A failure to send never fails a run."""

import os
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import pandas as pd

from ....models.errors import InputError, VolarError
from ... import status
from ...config.notifications import NotificationSettings
from ...config.settings import Settings
from ...home import Home
from .. import progress
from ..jobs import explain
from .delivery import DeliveryError, send
from .outbox import deliver

URLS_VARIABLE = "VOLAR_NOTIFY"
_STOPPED, _FAILED, _STALE = "run stopped", "ticker failed: ", "ticker stale: "


def notify(home: Home, settings: Settings, alerts: Iterable[tuple[str, str]] = ()) -> None:
    """After a run, send the `(key, message)` alerts, and tell of failed and stale tickers.

    Each key is sent once, so it should name the event and its day. Call it after `status.record`.
    """
    if urls := _urls(home):
        with _never_failing():
            news = dict(alerts) | _conditions(home, settings)
            deliver(home, urls, news, standing=(_STOPPED, _FAILED, _STALE))


def notify_if_stale(home: Home) -> None:
    """Between runs, tell of tickers that have gone stale."""
    if urls := _urls(home):
        with _never_failing():
            deliver(home, urls, _conditions(home, home.settings()))


@contextmanager
def failure_reported(home: Home) -> Iterator[None]:
    """Tell of an error that stops a whole run: once, until a run has next reached its end."""
    try:
        yield
    except Exception as error:
        if urls := _urls(home):
            # The text of an unforeseen error could quote anything, a password included.
            foreseen = isinstance(error, VolarError | OSError)
            reason = explain(error) if foreseen else f"{type(error).__name__}; see its log."
            with _never_failing():
                deliver(home, urls, {_STOPPED: f"The run stopped without a report: {reason}"})
        raise


def send_test(home: Home) -> dict[int, str | None]:
    """Send a test message to each URL. Gives, by the URL's number, the reason if it failed."""
    if not (urls := _urls(home)):
        raise InputError(
            f"There is nobody to notify. Set `urls` under [notifications] in {home.settings_file}, "
            f"or export {URLS_VARIABLE}."
        )
    results: dict[int, str | None] = dict.fromkeys(range(1, len(urls) + 1))
    for number, url in enumerate(urls, 1):
        try:
            send(url, "volar: a test", f"Alerts about {home.path.resolve()} will arrive here.")
        except DeliveryError as error:
            results[number] = str(error)
    return results


def _urls(home: Home) -> list[str]:
    """Read apart from the other settings, since a mistake in those is worth a message too."""
    listed: tuple[str, ...] = ()
    with suppress(OSError, ValueError):
        section = tomllib.loads(home.settings_file.read_text("utf-8-sig")).get("notifications", {})
        listed = NotificationSettings.model_validate(section).urls
    return list(dict.fromkeys([*listed, *os.environ.get(URLS_VARIABLE, "").split()]))


def _conditions(home: Home, settings: Settings) -> dict[str, str]:
    failed, stale = {}, {}
    for row in status.survey(home, settings, pd.Timestamp.now("UTC")):
        if row.last_error:
            failed[_FAILED + row.ticker] = f"{row.ticker} has failed since {row.last_error}"
        if row.is_stale:
            text = f"{row.ticker} is {row.problem}. Its last prices are of {row.last_data}."
            stale[_STALE + row.ticker] = text
    return failed | stale


@contextmanager
def _never_failing() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        progress.warn(f"Notifications were not sent. {explain(error)}")
