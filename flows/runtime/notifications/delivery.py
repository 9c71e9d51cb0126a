"""Sending one message to one apprise URL, without letting the URL's secrets out."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote

from ....models.errors import VolarError

_VARIABLE = re.compile(r"\$\{(\w+)\}(@?)")
_LOGGERS_OF_URLS = ("apprise", "urllib3.connection", "urllib3.connectionpool")
_MENTION = re.compile(r"<(?=[!@#]|\w+:)|@(?=everyone|here|channel)")
_NO_WIDTH = "\u200b"


class DeliveryError(VolarError):
    """A message was not delivered. The text never holds any part of the URL."""


def send(url: str, title: str, body: str) -> None:
    """Deliver plain text, after putting the environment's values into `url`."""
    import apprise

    with _logs_silenced():
        try:
            services = apprise.Apprise()
            known = services.add(_expanded(url))
            sent = known and services.notify(
                body=_inert(body), title=_inert(title), body_format=apprise.NotifyFormat.TEXT
            )
        except DeliveryError:
            raise
        except Exception:  # Its text may quote the URL.
            known, sent = True, False
    if not known:
        raise DeliveryError("it is not a URL that apprise knows, such as mailtos://... or slack://")
    if not sent:
        raise DeliveryError("the service refused the message or could not be reached")


def _expanded(url: str) -> str:
    def value(variable: re.Match[str]) -> str:
        name, ends_password = variable.groups()
        if not (text := os.environ.get(name, "").strip()):
            raise DeliveryError(f"the environment variable {name} is not set")
        return f"{quote(text, safe='')}@" if ends_password else text

    return _VARIABLE.sub(value, url)


def _inert(text: str) -> str:
    """Apprise escapes HTML and Markdown, but lets a chat's links and mentions through."""
    return _MENTION.sub(lambda sign: sign[0] + _NO_WIDTH, text)


@contextmanager
def _logs_silenced() -> Iterator[None]:
    loggers = [logger for logger in map(logging.getLogger, _LOGGERS_OF_URLS) if not logger.disabled]
    for logger in loggers:
        logger.disabled = True
    try:
        yield
    finally:
        for logger in loggers:
            logger.disabled = False
