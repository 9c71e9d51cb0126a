"""One policy for every vendor: timeouts, bounded retries, and errors that hold no key."""

import json
import logging
import math
import os
import random
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests

from ..errors import FeedError
from .pauses import GIVEN_UP_SECONDS, Pauses
from .request import FeedRequest

TIMEOUT_SECONDS = 30
ATTEMPTS = 5
LONGEST_WAIT_SECONDS = 180
"""A vendor that asks for a longer pause is not waited for."""

FAILED_TICKERS = 3
"""After so many in a row, the vendor is taken to be down or to refuse this machine."""

_RATE_LIMITED = (418, 429)
_ACCESS_REFUSED = (401, 403, 451)
_CLOCK_SLACK = 0.01
_UNREACHABLE = "Check the network and the vendor's status, then refresh again."
_log = logging.getLogger(__name__)

T = TypeVar("T")


class Failure(Exception):
    """A request that brought no data. `status` is None where no usable reply came at all."""

    def __init__(self, text: str, status: int | None = None, wait: float | None = None) -> None:
        super().__init__(text)
        self.text = text
        self.status = status
        self.wait = wait
        """The pause that the vendor asked for, in seconds."""

    @property
    def transient(self) -> bool:
        """Whether the same request may succeed later."""
        return self.status is None or self.status >= 500 or self.status in (408, *_RATE_LIMITED)


def check_status(reply: Any) -> None:
    """Raise `Failure` unless a reply, of requests or curl_cffi, is a success."""
    if reply.status_code != 200:
        raise Failure(reply.text, reply.status_code, _requested_wait(reply))


def check_reply(reply: Any) -> None:
    """Raise `Failure` unless a reply is a success with a JSON body."""
    check_status(reply)
    try:
        json.loads(reply.content)
    except ValueError:
        raise Failure(f"the reply is not JSON: {reply.text}") from None


def _requested_wait(reply: Any) -> float | None:
    if (seconds := reply.headers.get("Retry-After", "")).isdecimal():
        return float(seconds)
    reset = reply.headers.get("X-RateLimit-Reset", "")
    if reply.status_code == 429 and reset.isdecimal():
        # Limits are per minute, so a longer wait would only reflect a difference of clocks.
        return min(max(int(reset) - time.time(), 0), 60) + 1
    return None


class StrictSession(requests.Session):
    """A session that times out and raises `Failure`, which bypasses a client's own retries."""

    def request(self, method: str, url: str | bytes, *args: Any, **options: Any) -> Any:
        # A redirect would carry the key's headers to another host.
        options |= {"timeout": TIMEOUT_SECONDS, "allow_redirects": False}
        try:
            reply = super().request(method, url, *args, **options)
        except requests.RequestException as error:
            raise Failure(f"{type(error).__name__}: {error}") from None
        check_reply(reply)
        return reply


def mirror_url(feed: str) -> str | None:
    """The address that VOLAR_<FEED>_URL puts in place of the vendor's, if it is set."""
    variable = f"VOLAR_{feed.upper()}_URL"
    url = os.environ.get(variable, "").strip().rstrip("/")
    if not url:
        return None
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:  # The value is not repeated, as it may hold a password.
        raise FeedError(f"{variable} is not an address. Write it as https://host:port or unset it.")
    return url


@dataclass(frozen=True)
class Caller:
    """Calls a vendor about one symbol, and turns every failure into a `FeedError`."""

    vendor: str
    """The feed's name, or a phrase that begins with it for a service with limits of its own."""
    request: FeedRequest
    remedies: Mapping[int, str]
    """What a user can do about each HTTP status that retrying does not cure."""
    secrets: tuple[str, ...] = field(default=(), repr=False)
    attempts: int | None = None

    def __call__(self, call: Callable[..., T], *args: Any) -> T:
        """Return `call(*args)`, trying again after failures that may pass."""
        feed = self.vendor.partition("'")[0]
        pauses = Pauses(self.vendor, mirror_url(feed), self.request.state_folder)
        attempt = 1
        self._respect(pauses)
        # Raising out here leaves the client's exception, and the headers it holds, unchained.
        while isinstance(outcome := self._attempt(call, args), Failure):
            wait = _backoff(outcome, attempt)
            last = attempt == (self.attempts or ATTEMPTS) or wait > LONGEST_WAIT_SECONDS
            if outcome.wait or (outcome.status in _RATE_LIMITED and not last):
                with pauses.edit() as standing:
                    standing.paused_until = max(standing.paused_until, time.time() + wait)
            if last or not outcome.transient:
                raise self._give_up(outcome, attempt, pauses)
            _log.warning("%s Trying again in %.0f s.", self._describe(outcome), wait)
            time.sleep(wait)
            self._respect(pauses)
            attempt += 1
        if pauses.read().failed_tickers:
            with pauses.edit() as standing:
                standing.failed_tickers = 0
        return outcome

    def _respect(self, pauses: Pauses) -> None:
        """Wait out a pause that any ticker was told of. Requests during a ban would prolong it."""
        not_asked = f"{self.vendor} was not asked for {self.request.symbol}"
        while True:
            standing = pauses.read()
            left = standing.paused_until - time.time()
            if left > LONGEST_WAIT_SECONDS:
                raise FeedError(f"{not_asked}. {_come_back(left)}")
            if standing.given_up_until > time.time():
                raise FeedError(f"{not_asked}, after this failure: {standing.reason}")
            if left < _CLOCK_SLACK:
                return
            time.sleep(left)

    def _give_up(self, failure: Failure, attempts: int, pauses: Pauses) -> FeedError:
        if not failure.transient:
            unknown = "Check the ticker's settings, and any proxy on the way."
            remedy = self.remedies.get(failure.status or 0, unknown)
        elif failure.wait and failure.wait > LONGEST_WAIT_SECONDS:
            remedy = _come_back(failure.wait)
        elif failure.status in _RATE_LIMITED:
            remedy = f"Still rate-limited after {attempts} attempts. Refresh again later."
        else:
            remedy = f"Gave up after {attempts} attempts. {_UNREACHABLE}"
        message = f"{self._describe(failure)} {remedy}"
        if failure.transient or failure.status in _ACCESS_REFUSED:
            with pauses.edit() as standing:
                standing.failed_tickers += 1
                if failure.status in _RATE_LIMITED or standing.failed_tickers >= FAILED_TICKERS:
                    standing.given_up_until = time.time() + GIVEN_UP_SECONDS
                    standing.reason = message
        return FeedError(message)

    def _describe(self, failure: Failure) -> str:
        reason = " ".join(failure.text.split())[:300]
        status = f"HTTP {failure.status}: " if failure.status else ""
        return f"{self.vendor} did not deliver {self.request.symbol} ({status}{reason})."

    def _attempt(self, call: Callable[..., T], args: tuple[Any, ...]) -> T | Failure:
        try:
            return call(*args)
        except Failure as failure:
            return Failure(self._redact(failure.text), failure.status, failure.wait)
        except Exception as error:  # Clients raise any type of error on a reply of the wrong shape.
            return Failure(self._redact(f"{type(error).__name__}: {error}"))

    def _redact(self, text: str) -> str:
        for secret in self.secrets:
            text = text.replace(secret, "***")
        return text


def _backoff(failure: Failure, attempt: int) -> float:
    """Seconds to wait: as asked, else doubling, with jitter so that workers do not move in step."""
    if failure.wait is not None:
        return failure.wait
    # From 5 s, the waits outlast the minute over which vendors count requests.
    first = 5 if failure.status in _RATE_LIMITED else 1
    return first * 2 ** (attempt - 1) * random.uniform(1, 1.25)


def _come_back(seconds: float) -> str:
    return f"It has asked for a pause: refresh again in {math.ceil(seconds / 60)} min."
