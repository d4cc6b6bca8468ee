import os

import pytest

from tests.support.servers import ROOT, throughzero

# As in the service: on busy cores, the matrix library's threads spend their time waiting.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_ignore_collect(collection_path, config):
    """Keep pytest from importing the files under `tests` that this run has no use for."""
    # The search for doctests would import every helper and script.
    if collection_path.suffix == ".py" and not collection_path.name.startswith("test_"):
        return True
    # A marker deselects a test only after its import, which may need the `system` extra.
    is_system = collection_path.is_relative_to(ROOT / "tests" / "system")
    if is_system and config.getoption("markexpr") == "not system":
        return True
    return None


@pytest.fixture(scope="session")
def server():
    with throughzero() as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    with server.client() as session:
        yield session
