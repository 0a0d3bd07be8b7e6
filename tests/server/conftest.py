import pytest
from support.servers import Client, serving


@pytest.fixture(scope="session")
def mlclockd(mlclock):
    return mlclock.path.with_name("mlclockd")


@pytest.fixture
def server(mlclockd):
    with serving(mlclockd, "-t", 2) as process:
        yield process


@pytest.fixture
def client(server):
    with Client(server.port) as connection:
        yield connection
