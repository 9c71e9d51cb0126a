"""Messages through apprise, to a webhook and a mail server on loopback."""

import email
import email.policy
import json
import logging
import socketserver
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from command_line import bars, call, save, snapshot

from volar.flows import status
from volar.flows.config.settings import Settings
from volar.flows.home import Home
from volar.flows.outcome import Outcome
from volar.flows.runtime.notifications import failure_reported, notify
from volar.models.errors import InputError

SECRET = "made/up:secret"
BREACH = ("limit main 2024-06-28", "Book main is over its VaR limit.")


def running(server):
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def webhook(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path not in server.refusing:
                server.messages.append((self.path, body["message"]))
                server.authorization = self.headers["Authorization"]
            self.send_response(500 if self.path in server.refusing else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.messages, server.refusing = [], set()
    server.url = f"json://desk:${{HOOK_PASSWORD}}@127.0.0.1:{server.server_port}"
    monkeypatch.setenv("HOOK_PASSWORD", SECRET)
    yield from running(server)


@pytest.fixture
def mail_server():
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                if line.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    text = b"".join(iter(self.rfile.readline, b".\r\n"))
                    server.mails.append(email.message_from_bytes(text, policy=email.policy.default))
                self.wfile.write(b"250 ok\r\n")

    server = socketserver.TCPServer(("127.0.0.1", 0), Handler)
    server.mails = []
    yield from running(server)


def told(folder, *urls, more=""):
    folder.mkdir(exist_ok=True)
    (folder / "volar.toml").write_text(f"{more}\n[notifications]\nurls = {json.dumps(urls)}\n")
    return Home(folder)


def test_each_event_is_sent_once_and_a_runs_events_together(home, webhook):
    desk = told(home, webhook.url)
    later = [(f"var {n}", f"VaR breach {n}") for n in range(30)]
    for alerts in ([], [BREACH], [BREACH], [BREACH, *later], later):
        notify(desk, Settings(), alerts)
    first, second = (message for _, message in webhook.messages)
    assert first == BREACH[1]
    assert second.splitlines()[0] == "VaR breach 0"
    assert second.splitlines()[-1].startswith("And 10 more")


def test_a_destination_that_was_down_is_told_later_and_no_other_twice(home, webhook, caplog):
    caplog.set_level(logging.DEBUG)
    desk = told(home, f"{webhook.url}/a", f"{webhook.url}/b-token")
    webhook.refusing.add("/b-token")
    notify(desk, Settings(), [BREACH])
    assert "URL 2 was not told" in caplog.text
    webhook.refusing.clear()
    notify(desk, Settings(), [])
    assert webhook.messages == [("/a", BREACH[1]), ("/b-token", BREACH[1])]

    assert webhook.authorization == "Basic ZGVzazptYWRlL3VwOnNlY3JldA=="
    kept = caplog.text + str(snapshot(home / "state"))
    assert not any(secret in kept for secret in ("made", "b-token", "ZGVzaz"))


def test_a_failure_is_news_again_only_after_it_has_ended(home, webhook):
    desk = told(home, webhook.url, more="[tickers.AAA]")
    down = [Outcome(failures={"AAA": f"Refresh again in {n} min."}) for n in (9, 5)]
    for outcome in (*down, Outcome(["AAA"]), down[0]):
        status.record(desk, outcome)
        notify(desk, Settings(tickers={"AAA": {}}))
    assert [message.endswith("in 9 min.") for _, message in webhook.messages] == [True, True]


def test_stale_prices_are_told_once(home, webhook, tmp_path):
    assert call("ingest", save(tmp_path / "AAA.parquet", bars(days=3)), "--home", home).status == 0
    for _ in range(2):
        notify(told(home, webhook.url), Settings())
    ((_, message),) = webhook.messages
    assert message.startswith("AAA is stale") and "2024-06-28" in message


def test_a_run_that_stops_is_told_once_without_an_unforeseen_errors_text(home, webhook):
    desk = told(home, webhook.url)
    for error in (
        InputError("The disk is gone."),
        InputError("Still gone."),
        None,
        KeyError(SECRET),
    ):
        if error is None:
            notify(desk, Settings())
            continue
        with pytest.raises(type(error)), failure_reported(desk):
            raise error
    reasons = [message.partition(": ")[2] for _, message in webhook.messages]
    assert reasons == ["The disk is gone.", "KeyError; see its log."]


def test_a_mistake_in_the_settings_is_told(home, webhook):
    told(home, webhook.url, more="[run]\nhorizon = [1]")
    assert call("refresh", "--home", home).status == 2
    assert "did you mean `horizons`" in webhook.messages[0][1]


def test_text_stays_text(home, webhook, mail_server):
    address = f"mailto://127.0.0.1:{mail_server.server_address[1]}"
    desk = told(home, f"{address}?from=volar@desk.test&to=risk@desk.test", webhook.url)
    notify(desk, Settings(), [("key", "<b>=1+1</b> <!channel> @everyone\r\nBcc: x \x1b[2J")])
    (mail,) = mail_server.mails
    assert mail["Subject"] == "volar, home: 1 alert"
    assert (mail.get_content_type(), mail["Bcc"]) == ("text/plain", None)
    assert mail.get_content().startswith("<b>=1+1</b>")
    ((_, message),) = webhook.messages
    assert message.startswith("<b>=1+1</b>")
    assert not any(live in message for live in ("<!channel>", "@everyone", "\n", "\x1b"))


def test_the_test_message_names_a_bad_url_by_its_number_only(home, webhook, monkeypatch):
    monkeypatch.setenv("VOLAR_NOTIFY", "nonsense://hunter2 ${NOT_SET}")
    monkeypatch.delenv("NOT_SET", raising=False)
    home.mkdir()
    done = call("notify", "--home", home)
    assert done.status == 1
    assert "URL 1: it is not a URL" in done.out and "NOT_SET is not set" in done.out
    assert "hunter2" not in done.out + done.err
    monkeypatch.setenv("VOLAR_NOTIFY", webhook.url)
    assert call("notify", "--home", home).status == 0
    assert len(webhook.messages) == 1
