"""What each destination has been told, and what it is still owed."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from filelock import FileLock

from ...cli.terminal import printable
from ...home import Home
from .. import progress
from .delivery import DeliveryError, send

_LISTED = 20
_LONGEST_LINE = 400
_REMEMBERED = timedelta(days=800)
_RETRIED = timedelta(days=7)


def deliver(
    home: Home, urls: Sequence[str], alerts: Mapping[str, str], standing: tuple[str, ...] = ()
) -> None:
    """Send each destination, in one message, the alerts whose keys it has not had.

    A key that begins with one of `standing` names a condition. Once it is no longer among
    `alerts`, the condition has ended, and it is news again when it returns.
    """
    today = date.today()
    (home.path / "state").mkdir(parents=True, exist_ok=True)
    with FileLock(home.path / "state" / "notifications.lock"):
        boxes = home.recall("notifications")
        for number, url in enumerate(urls, 1):
            box = boxes.setdefault(hashlib.sha256(url.encode()).hexdigest()[:8], {})
            sent = {
                key: day
                for key, day in box.get("sent", {}).items()
                if key in alerts
                or (not key.startswith(standing) and day > str(today - _REMEMBERED))
            }
            owed = [row for row in box.get("owed", []) if row[2] > str(today - _RETRIED)]
            known = {*sent, *(key for key, _, _ in owed)}
            owed += [[key, text, str(today)] for key, text in alerts.items() if key not in known]
            try:
                if owed:
                    send(url, *_message(home, [text for _, text, _ in owed]))
                sent, owed = sent | {key: day for key, _, day in owed}, []
            except DeliveryError as error:
                progress.warn(
                    f"Notification URL {number} was not told: {error}. The next run tries again."
                )
            box.update(sent=sent, owed=owed)
            home.remember("notifications", boxes)


def _message(home: Home, texts: Sequence[str]) -> tuple[str, str]:
    lines = [printable(" ".join(text.split())) for text in texts[:_LISTED]]
    lines = [line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}..." for line in lines]
    if len(texts) > _LISTED:
        lines.append(f"And {len(texts) - _LISTED:,} more: see the desk page and `volar status`.")
    count = f"{len(texts):,} alert{'s' * (len(texts) > 1)}"
    return printable(f"volar, {home.path.resolve().name}: {count}"), "\n".join(lines)
