"""The examples in the README and the docs run, and their links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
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
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        else:
            monkeypatch.setenv("PREFECT_API_URL", request.getfixturevalue("prefect_url"))
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr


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


def test_the_work_pool_recipe_deploys_a_flow_that_a_worker_can_load(prefect_url):
    from prefect import get_client
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.flows import load_flow_from_entrypoint

    page = (ROOT / "docs" / "operations.md").read_text()
    (recipe,) = re.findall(r"(?ms)^```py\n(.*?)^```", page)
    with get_client(sync_client=True) as client:
        client.create_work_pool(WorkPoolCreate(name="my-pool", type="process"))
        exec(recipe, {})
        deployment = client.read_deployment_by_name("volar-refresh/nightly")
    assert deployment.schedules[0].schedule.timezone == "America/New_York"
    flow = load_flow_from_entrypoint(deployment.entrypoint)
    assert flow.validate_parameters(deployment.parameters)["home"] == "/srv/desk"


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
