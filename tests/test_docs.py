"""The examples in the README and the docs run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from doc_examples import run_examples
from feed_servers import BinanceServer, random_bars

from volar.reports.tables.schemas import REPORT_TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
by_name = {"ids": lambda page: str(page.relative_to(ROOT))}


def examples(page):
    """Blocks marked python or sh. Those that need a key or a network are marked otherwise."""
    return re.findall(r"(?ms)^```(python|sh)\n(.*?)^```", page.read_text())


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], **by_name)
def test_the_examples_run(page, tmp_path, monkeypatch, request):
    run_examples(examples(page), tmp_path, monkeypatch, request)


@pytest.mark.parametrize("page", PAGES, **by_name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("name", REPORT_TABLES)
def test_the_reference_lists_each_tables_columns(name):
    columns = ", ".join(REPORT_TABLES[name].names[1:])
    assert f"| `{name}` | {columns}" in (ROOT / "docs" / "reference.md").read_text()


def test_the_readmes_way_from_nothing_to_a_report(prefect_url, tmp_path):
    blocks = re.findall(r"(?ms)^```console\n(.*?)^```", (ROOT / "README.md").read_text())
    (recipe,) = [block for block in blocks if "binance" in block]
    today = pd.Timestamp.now("UTC").normalize()
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with BinanceServer() as server:
        days = today - pd.to_timedelta([270, 1], "D")
        server.add("BTCUSDT", random_bars("24/7", *days))
        environment = os.environ | path | server.environment
        subprocess.run(["bash", "-ec", recipe], cwd=tmp_path, env=environment, check=True)
    (page,) = tmp_path.glob("desk/reports/*/index.html")
    assert "BTCUSDT" in page.read_text()
