import pytest

from tests.servers import throughzero


@pytest.fixture(scope="session")
def server():
    with throughzero() as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    with server.client() as session:
        yield session
