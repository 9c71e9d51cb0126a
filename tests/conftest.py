import ipaddress
import os
import shutil
import socket
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from volar.flows.runtime.environment import prepare_command_line

# Before a folder's conftest imports numpy, so that tests and their subprocesses sum alike.
prepare_command_line()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep the tests away from the user's Prefect server and settings."""
    for name in (
        "PREFECT_API_URL",
        "PREFECT_API_KEY",
        "PREFECT_PROFILE",
        "VOLAR_HOME",
        "VOLAR_NOTIFY",
    ):
        os.environ.pop(name, None)
    scratch = Path(tempfile.mkdtemp(prefix="volar-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(scratch, ignore_errors=True))
    os.environ["PREFECT_HOME"] = str(scratch / "prefect")


@pytest.fixture(autouse=True, scope="session")
def _loopback_only():
    connect = socket.socket.connect

    def guarded(self, address):
        if self.family in (socket.AF_INET, socket.AF_INET6) and not _is_loopback(address[0]):
            pytest.fail(f"A test tried to connect to {address[0]}")
        return connect(self, address)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", guarded)
        yield


def _is_loopback(host):
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@pytest.fixture(scope="session")
def market():
    """The folder of real market data, which is not part of the project."""
    folder = os.environ.get("VOLAR_MARKET_DATA")
    if not folder:
        pytest.skip("VOLAR_MARKET_DATA is not set: no real market data to test on")
    return Path(folder)


@pytest.fixture(scope="session")
def prefect_url():
    """One Prefect server on loopback, configured from here on."""
    from prefect.settings import get_current_settings

    from volar.flows.runtime.server import prefect_server

    with prefect_server(), pytest.MonkeyPatch.context() as patch:
        url = get_current_settings().api.url
        patch.setenv("PREFECT_API_URL", url)
        yield url
