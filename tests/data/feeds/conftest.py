from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from feed_cases import NOW
from feed_servers import AlpacaServer, BinanceServer, YahooServer, random_bars

from volar.data.feeds import request as feed_request

_CLIENTS = {"yahoo": "yfinance", "alpaca": "alpaca", "binance": "binance_sdk_spot"}


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Stop a request for any other host before it is sent, in both HTTP libraries."""

    def guard(send):
        def guarded(session, method, url, *args, **options):
            if urlsplit(url).hostname != "127.0.0.1":
                pytest.fail(f"A request was about to leave for {url}")
            return send(session, method, url, *args, **options)

        return guarded

    for library in ("requests", "curl_cffi.requests"):
        session = pytest.importorskip(library).Session
        monkeypatch.setattr(session, "request", guard(session.request))


@pytest.fixture
def waits(monkeypatch):
    """The pauses between attempts, recorded instead of slept."""
    from volar.data.feeds import pauses, transport

    slept = []
    clock = SimpleNamespace(sleep=slept.append, time=lambda: NOW.timestamp() + sum(slept))
    monkeypatch.setattr(transport, "time", clock)
    monkeypatch.setattr(pauses, "time", clock)
    monkeypatch.setattr(pauses, "_in_memory", {})
    return slept


@pytest.fixture(scope="session")
def bars():
    """Six weeks of New York sessions up to `NOW`, across the change to summer time."""
    return random_bars("XNYS", "2025-02-03", "2025-03-12")


@pytest.fixture
def serve(monkeypatch, waits, bars):
    def run(server_type):
        pytest.importorskip(_CLIENTS[server_type.feed])
        with server_type(now=NOW) as server:
            for name, value in server.environment.items():
                monkeypatch.setenv(name, value)
            monkeypatch.setattr(feed_request, "_clock", lambda zone: server.now)
            server.add("ABC", bars)
            yield server

    return run


@pytest.fixture(scope="session")
def yahoo_cache(tmp_path_factory):
    pytest.importorskip("yfinance").set_tz_cache_location(str(tmp_path_factory.mktemp("yfinance")))


@pytest.fixture
def yahoo(serve, yahoo_cache):
    yield from serve(YahooServer)


@pytest.fixture
def alpaca(serve):
    yield from serve(AlpacaServer)


@pytest.fixture
def binance(serve):
    yield from serve(BinanceServer)


@pytest.fixture(params=list(_CLIENTS))
def server(request):
    """Each vendor in turn, with `bars` listed as ABC."""
    return request.getfixturevalue(request.param)
