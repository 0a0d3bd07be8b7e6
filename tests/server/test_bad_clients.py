"""No client can harm another, or make the server hold much for it."""

import random
import resource
import socket
from contextlib import ExitStack, suppress

import pytest
from support.servers import AS_ROOT, Client, packet, running, serving, wait_for

pytestmark = pytest.mark.threads

REFUSED = b"ERROR Too many open connections\r\n"


def test_an_oversized_value_is_skipped_and_removes_the_old_one(client):
    large = "x" * (2**20 + 1)
    reply = client.ask(f"set a 0 0 1|x|set a 0 0 {len(large)}|{large}|get a")
    assert reply == "STORED|SERVER_ERROR object too large for cache|END|"
    assert client.ask(f"set a 0 0 {2**20}|{large[1:]}|append a 0 0 1|x") == "STORED|NOT_STORED|"


def test_a_get_of_any_length(client):
    keys = [f"key{number}" for number in range(60_000)]
    client.ask("|".join(f"set {key} 0 0 1 noreply|x" for key in keys[::100]))
    expected = "".join(f"VALUE {key} 0 1|x|" for key in keys[::100])
    assert client.ask("get " + " ".join(keys)) == expected + "END|"
    reply = client.ask("get " + "absent " * 9000 + "k" * 9000 + " key0")
    assert reply == "CLIENT_ERROR bad command line format|"


@pytest.mark.parametrize(
    "nonsense",
    [b"x" * 3000, b"POST / HTTP/1.1\r\n\r\nflush_all\r\n", packet(0), packet(0xA) + bytes(24)],
)
def test_nonsense_closes_only_its_own_connection(server, client, nonsense):
    client.ask("set a 0 0 1|x")
    with Client(server.port) as other:
        other.send(nonsense)
        other.until(None)
    assert client.ask("get a") == "VALUE a 0 1|x|END|"


def test_random_bytes(server, client):
    for seed in range(100):
        with Client(server.port) as other, suppress(OSError):
            other.send(b"\x80" * (seed % 2) + random.Random(seed).randbytes(5000))
            other.socket.shutdown(socket.SHUT_WR)
            other.until(None)
    wait_for(lambda: client.stats()["curr_connections"] == "1")


def test_stalled_clients_hold_little_and_block_no_one(mlclockd):
    with serving(mlclockd, "-t", 1) as server, ExitStack() as stack:
        good, deaf, slow = (stack.enter_context(Client(server.port)) for _ in range(3))
        good.ask("set big 0 0 500000|" + "x" * 500_000)
        deaf.send(b"get" + b" big" * 5000 + b"\r\n")
        for byte in b"set s 0 0 2\r\nok\r\n":
            slow.send(bytes([byte]))
            assert good.ask("mg absent") == "EN|"
        assert slow.until(b"\r\n") == b"STORED\r\n"
        # The kernel's buffers take a few replies, out of 2.5 GB.
        assert 0 < int(good.stats()["get_hits"]) < 100


def test_a_slow_reader_gets_every_byte_however_often_it_stalls(mlclockd, tmp_path):
    """Each value is larger than a Unix socket's buffer, so every reply is sent in several parts."""
    values = {f"k{seed}": random.Random(seed).randbytes(300_000 + seed).hex() for seed in range(4)}
    path = tmp_path / "s"
    with running([mlclockd, *AS_ROOT, "-s", path], path), Client(path) as client:
        for key, value in values.items():
            client.ask(f"set {key} 0 0 {len(value)}|{value}")
        expected = "".join(f"VALUE {key} 0 {len(value)}|{value}|" for key, value in values.items())
        for _ in range(3):
            assert client.ask("get " + " ".join(values)).split("|") == f"{expected}END|".split("|")


def fill_and_recover(port, first):
    with ExitStack() as stack:
        replies = []
        for _ in range(60):
            other = stack.enter_context(Client(port))
            other.send(b"mn\r\n")
            replies.append(other.until(b"\r\n"))
        assert set(replies) == {b"MN\r\n", REFUSED}
        assert int(first.stats()["rejected_connections"]) == replies.count(REFUSED)
    wait_for(lambda: first.stats()["curr_connections"] == "1")
    with Client(port) as later:
        assert later.ask("get a") == "END|"
    return replies.count(b"MN\r\n")


def test_past_the_connection_limit(mlclockd):
    with serving(mlclockd, "-c", 10) as server, Client(server.port) as first:
        wait_for(lambda: first.stats()["curr_connections"] == "1")
        assert fill_and_recover(server.port, first) == 9


def test_out_of_descriptors(server, client):
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (50, 50))
    assert fill_and_recover(server.port, client) < 50


def test_idle_connections_can_be_closed(mlclockd):
    with serving(mlclockd, "-o", "idle_timeout=1") as server, Client(server.port) as idle:
        assert idle.until(None) == b""


def test_costly_requests_without_replies_take_turns(client):
    client.ask("set big 0 0 500000|" + "x" * 500_000)
    assert client.ask("append big 0 0 1 noreply|x|" * 200 + "mg big s") == "HD s500200|"
    assert int(client.stats()["conn_yields"]) > 150


def test_an_expired_store_shows_no_other_version(client):
    assert client.ask("ms a 1 q|x|mg a|ms b 1 T-1 c|x") == f"HD|HD c{2**64 - 1}|"
