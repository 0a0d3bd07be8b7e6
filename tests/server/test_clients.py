"""Other people's clients, unchanged."""

import subprocess
from contextlib import ExitStack

import pylibmc
import pytest
from pymemcache.client.base import Client as Pymemcache
from pymemcache.client.hash import HashClient
from support.servers import Client, free_port, running, serving

ITEMS = {f"key{number}": f"value{number}".encode() for number in range(300)}


@pytest.mark.parametrize("protocol", ["-a", "-b"])
def test_memccapable(server, protocol):
    command = ["memccapable", "-h", "127.0.0.1", "-p", str(server.port), "-t", "30", protocol]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.endswith("All tests passed\n"), done.stdout + done.stderr


@pytest.mark.parametrize(
    "connect",
    [
        lambda port: Pymemcache(("127.0.0.1", port), default_noreply=False),
        lambda port: pylibmc.Client([f"127.0.0.1:{port}"], behaviors={"cas": True}),
        lambda port: pylibmc.Client([f"127.0.0.1:{port}"], binary=True, behaviors={"cas": True}),
    ],
)
def test_python_clients(server, connect):
    cache = connect(server.port)
    assert cache.set_multi(ITEMS) == []
    assert cache.get_multi([*ITEMS, "absent"]) == ITEMS
    _, version = cache.gets("key1")
    assert cache.cas("key1", b"41", version) and not cache.cas("key1", b"0", version)
    assert cache.incr("key1", 1) == 42
    assert cache.delete("key1") and cache.get("key1") is None
    assert "curr_items" in str(cache.stats() if hasattr(cache, "stats") else cache.get_stats())
    cache.disconnect_all()


def output_of(*command):
    done = subprocess.run(command, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def address(server, client):
    client.ask(
        "|".join(f"set {key} 7 0 {len(text)}|{text.decode()}" for key, text in ITEMS.items())
    )
    return f"127.0.0.1:{server.port}"


def test_memcached_tool_copies_a_server_and_shows_its_size(mlclockd, address):
    tool = "/usr/share/memcached/scripts/memcached-tool"
    with serving(mlclockd) as other, Client(other.port) as copy:
        copy.send(output_of(tool, address, "dump"))
        copy.ask("")
        cache = Pymemcache(("127.0.0.1", other.port))
        assert cache.get_multi(ITEMS) == ITEMS
        cache.close()
    _, row = output_of(tool, address, "display").splitlines()
    assert int(row.split()[4]) == len(ITEMS)
    assert b"curr_items" in output_of(tool, address, "stats")


def test_memcdump_and_php_list_the_keys(address):
    assert sorted(output_of("memcdump", "-s", address).decode().split()) == sorted(ITEMS)
    program = "$m = new Memcached; $m->addServer(...explode(':', $argv[1]));"
    listed = output_of("php", "-r", program + "echo implode(' ', $m->getAllKeys());", address)
    assert sorted(listed.decode().split()) == sorted(ITEMS)


@pytest.fixture
def cluster(mlclockd):
    with ExitStack() as stack:
        yield [stack.enter_context(serving(mlclockd, "-t", 1, status=None)) for _ in range(3)]


def check_losing_a_server(cluster, put, get):
    assert all(put(key, value) for key, value in ITEMS.items())
    with Client(cluster[0].port) as doomed:
        lost = int(doomed.stats()["curr_items"])
    cluster[0].kill()
    cluster[0].wait()
    found = {key: get(key) for key in ITEMS}
    assert 30 < lost < 200 and list(found.values()).count(None) == lost
    assert all(value in (None, ITEMS[key]) for key, value in found.items())
    assert all(put(key, value) and get(key) == value for key, value in ITEMS.items())


def test_consistent_hashing_in_the_client(cluster):
    addresses = [("127.0.0.1", each.port) for each in cluster]
    cache = HashClient(addresses, retry_attempts=0, ignore_exc=True, default_noreply=False)
    check_losing_a_server(cluster, cache.set, cache.get)
    cache.close()


def test_behind_twemproxy(cluster, tmp_path):
    port = free_port()
    (tmp_path / "pool.yml").write_text(
        f"pool:\n  listen: 127.0.0.1:{port}\n  distribution: ketama\n  hash: murmur\n"
        "  auto_eject_hosts: true\n  server_failure_limit: 1\n  server_retry_timeout: 600000\n"
        "  servers:\n" + "".join(f"   - 127.0.0.1:{each.port}:1\n" for each in cluster)
    )
    command = [
        "/usr/sbin/nutcracker",
        "-c",
        tmp_path / "pool.yml",
        "-a",
        "127.0.0.1",
        "-s",
        free_port(),
    ]
    with running([*command, "-o", tmp_path / "log"], port, status=None):
        cache = Pymemcache(("127.0.0.1", port), ignore_exc=True, default_noreply=False)
        check_losing_a_server(cluster, cache.set, cache.get)
        cache.close()
