import shutil

import pytest
from command_line import LAST_DAY

from volar.reports.page import PageContext, ranked_entries, render_pages

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("No Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[*OFFLINE, "--disable-quic"])


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_context(offline=True).new_page()


@pytest.fixture
def open_files(tab, tmp_path):
    """Open `index.html`; it must raise no error and ask for nothing but the files given."""
    complaints = []
    listeners = {
        "pageerror": lambda error: complaints.append(error),
        "console": lambda message: complaints.append(message.text),
        "request": lambda r: r.url.startswith(tmp_path.as_uri()) or complaints.append(r.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 720})

    def open_page(files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        tab.goto((tmp_path / "index.html").as_uri())
        return tab

    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert complaints == []


@pytest.fixture
def show(open_files):
    def show_report(cards, tables, day=LAST_DAY, **known):
        context = PageContext(day, tables=tables, **known)
        return open_files(render_pages(ranked_entries(cards, context), context))

    return show_report
