import pytest


@pytest.fixture(autouse=True)
def _configured():
    """Only the tests that run a flow ask for Prefect's server."""
