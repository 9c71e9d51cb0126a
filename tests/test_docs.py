"""The examples in the README and the docs run, and their links lead somewhere."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from desk_homes import daily_bars
from doc_examples import run_examples
from feed_servers import YahooServer, random_bars

from volar.reports.books import BOOK_TABLES
from volar.reports.desk.schemas import DESK_TABLES
from volar.reports.tables.schemas import REPORT_TABLES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TABLES = REPORT_TABLES | BOOK_TABLES | DESK_TABLES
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


@pytest.mark.parametrize("name", TABLES)
def test_the_reference_lists_each_tables_columns(name):
    columns = ", ".join(TABLES[name].names[1:])
    assert f"| `{name}` | {columns}" in (ROOT / "docs" / "reference.md").read_text()


def test_the_notebook_runs_and_its_last_values_show(tmp_path, monkeypatch, request):
    cells = json.loads((ROOT / "docs" / "example.ipynb").read_text())["cells"]
    code = [("python", "".join(cell["source"])) for cell in cells if cell["cell_type"] == "code"]
    names = run_examples(code, tmp_path, monkeypatch, request)
    for shown in (names["risk"], names["risk"].fits["heston"], names["book"]):
        assert "<table" in shown._repr_html_()


def readme_block(language, word):
    blocks = re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / "README.md").read_text())
    (block,) = [block for block in blocks if word in block]
    return block


def test_the_readmes_first_lines_give_a_var(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    daily_bars("SPY").rename_axis("Date").to_csv("SPY.csv")
    exec(readme_block("py", "volar.risk"), names := {})
    assert 0.01 < names["risk"].var() < 0.2


def test_the_readmes_way_from_nothing_to_a_desk_page(prefect_url, tmp_path):
    today = pd.Timestamp.now("UTC").normalize()
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    with YahooServer() as server:
        for seed, symbol in enumerate(("AAPL", "KO", "JPM")):
            server.add(
                symbol, random_bars("XNYS", today - pd.Timedelta(days=150), today, seed=seed)
            )
        environment = os.environ | path | cache | server.environment
        recipe = readme_block("console", "yahoo")
        subprocess.run(["bash", "-ec", recipe], cwd=tmp_path, env=environment, check=True)
    (page,) = tmp_path.glob("desk/reports/*/index.html")
    assert "AAPL" in page.read_text()
    assert pd.read_parquet(page.with_name("book_risk.parquet"))["complete"].all()
