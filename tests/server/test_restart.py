"""Stopping the server, or killing it, and starting it again with the same options."""

import signal
import subprocess
from contextlib import contextmanager

import pytest
from support.servers import AS_ROOT, Client, free_port, serving

COUNT = 2000


@pytest.fixture
def options(tmp_path):
    return ("-m", 2, "-e", tmp_path / "state", "--flash", tmp_path / "f", "--flash-size", "8m")


@pytest.fixture
def run(mlclockd, tmp_path):
    @contextmanager
    def run(*options, status=0):
        with (
            (tmp_path / "log").open("w") as log,
            serving(mlclockd, *options, stderr=log, status=status) as server,
            Client(server.port) as client,
        ):
            client.ask("version")
            client.server, client.log = server, (tmp_path / "log").read_text()
            yield client

    return run


def fill(client):
    client.ask("|".join(f"ms k{n} 2000 F{n} T5000 q|{n:02000}" for n in range(COUNT)))


def test_a_clean_stop_keeps_values_flags_ttls_and_versions(run, options):
    asked = "|".join(f"mg k{n} v f c" for n in range(COUNT))
    with run(*options) as client:
        assert "there is no saved state, so the cache starts empty" in client.log
        fill(client)
        before = client.ask(asked)
    with run(*options, "-m", 4) as client:
        assert f"resumed with {COUNT} items" in client.log
        assert client.ask(asked) == before
        assert 4900 < int(client.ask("mg k0 t")[4:-1]) <= 5000


def test_after_a_crash_it_starts_empty_and_says_so(run, options):
    with run(*options) as client:
        fill(client)
    with run(*options, status=-signal.SIGKILL) as client:
        assert client.ask("delete k0") == "DELETED|"
        client.server.kill()
        client.server.wait()
    with run(*options) as client:
        assert "ended without saving its state, so the cache starts empty" in client.log
        assert client.ask("get k0 k1") == "END|"


def test_a_flush_that_is_still_to_come_is_not_forgotten(run, options):
    with run(*options) as client:
        assert client.ask("set a 0 0 1|x|flush_all 1000") == "STORED|OK|"
    with run(*options) as client:
        assert client.ask("get a") == "END|"


def test_a_second_server_on_the_same_file_is_refused(run, mlclockd, tmp_path):
    with run("-e", tmp_path / "state") as client:
        client.ask("set a 0 0 1|x")
        command = [mlclockd, *AS_ROOT, "-p", str(free_port()), "-e", tmp_path / "state"]
        second = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert second.returncode == 1 and "another cache is using this file" in second.stderr
    with run("-e", tmp_path / "state") as client:
        assert client.ask("mg a v") == "VA 1|x|"


def test_each_run_has_a_recording_of_its_own(run, tmp_path):
    for requests in (1, 2, 3):
        with run("--record", tmp_path / "t.csv") as client:
            client.ask("get" + " a" * requests)
    assert "t.csv exists, so this recording goes to" in client.log
    names = ("t.csv", "t.2.csv", "t.3.csv")
    assert [(tmp_path / name).read_text().count(",get,") for name in names] == [1, 2, 3]
