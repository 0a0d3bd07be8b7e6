"""The server with an SSD tier: requests that wait for it, and those that must not."""

import os
import re
import select
import signal
import struct
from pathlib import Path

import pytest
from support.servers import Client, look_aside, packet, serving, wait_for

VALUE_BYTES, COUNT = 2000, 2000


def value_of(number, size=VALUE_BYTES):
    return f"{number:08}" * (size // 8)


def sets(numbers, size=VALUE_BYTES):
    return "|".join(f"ms k{number} {size} q|{value_of(number, size)}" for number in numbers)


def values(numbers, size=VALUE_BYTES):
    return "".join(f"VALUE k{n} 0 {size}|{value_of(n, size)}|" for n in numbers) + "END|"


def gets(numbers):
    return "get " + " ".join(f"k{number}" for number in numbers)


def peak_bytes(server):
    return 1024 * int(
        re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]
    )


@pytest.fixture
def options(tmp_path):
    return ("-t", 1, "-m", 2, "--policy", "fifo", "--flash", tmp_path / "f", "--flash-size", "32m")


@pytest.fixture
def switch(tmp_path):
    return tmp_path / "stall"


@pytest.fixture
def stallable(mlclockd, switch):
    """An environment in which the disk stalls while `switch` exists, and io_uring is refused."""
    return {
        **os.environ,
        "LD_PRELOAD": str(mlclockd.with_name("libslow_disk.so")),
        "SLOW_DISK_SWITCH": str(switch),
        "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
    }


@pytest.fixture(params=["best", "threads"])
def filled(request, mlclockd, options, stallable):
    environment = stallable if request.param == "threads" else None
    kinds = {"threads"} if environment else {"threads", "io_uring"}
    with serving(mlclockd, *options, env=environment) as server, Client(server.port) as client:
        assert client.stats("settings")["flash_reads"] in kinds
        client.ask("set n 0 0 2|41|" + sets(range(COUNT)))
        yield client


@pytest.mark.threads
def test_a_long_get_has_its_values_in_order(filled):
    assert filled.ask(gets(range(COUNT + 5))) == values(range(COUNT))
    assert int(filled.stats()["flash_hits"]) > COUNT / 2


@pytest.mark.threads
def test_large_values_come_back_whole(filled):
    numbers, size = range(COUNT, COUNT + 40), 200_000
    filled.ask(sets(numbers, size))
    assert filled.ask(gets(numbers)) == values(numbers, size)
    assert filled.stats()["evictions"] == "0"


TEXT_EXCHANGES = {
    "get k1": values([1]),
    "gat 100 k1|mg k1 t": values([1]) + "HD t100|",
    "touch k1 100|mg k1 t": "TOUCHED|HD t100|",
    "incr n 1": "42|",
    "ma n v": "VA 2|42|",
    "add k1 0 0 1|x": "NOT_STORED|",
    "replace k1 0 0 1|x": "STORED|",
    "cas k1 0 0 1 999999|x": "EXISTS|",
    "append n 0 0 1|0|get n": "STORED|VALUE n 0 3|410|END|",
    "delete k1|delete k1": "DELETED|NOT_FOUND|",
    "md k1 I|mg k1 s": "HD|HD s2000 X W|",
    "mg azE= b s": "HD s2000|",
}


def has_reply(client):
    return bool(select.select([client.socket], [], [], 0)[0])


def assert_others_are_served(server, waiting):
    """One worker has both connections, and takes them in turn."""
    with Client(server.port) as other:
        for _ in range(3):
            assert other.ask(gets([COUNT - 1, COUNT])) == values([COUNT - 1])
    assert not has_reply(waiting)


@pytest.mark.parametrize(("asked", "reply"), TEXT_EXCHANGES.items())
def test_a_stalled_read_holds_up_only_its_own_request(
    mlclockd, options, stallable, switch, asked, reply
):
    with serving(mlclockd, *options, env=stallable) as server, Client(server.port) as client:
        client.ask("set n 0 0 2|41|" + sets(range(COUNT)))
        switch.touch()
        try:
            client.send(f"{asked}|".replace("|", "\r\n").encode())
            assert_others_are_served(server, client)
        finally:
            switch.unlink()
        assert client.ask("verbosity 0") == reply + "OK|"


def test_so_does_one_in_the_binary_protocol(mlclockd, options, stallable, switch):
    with serving(mlclockd, *options, env=stallable) as server, Client(server.port) as client:
        client.ask(sets(range(COUNT)))
        for opcode, key, extras in ((0, b"k1", b""), (4, b"k9", b""), (0x1C, b"k20", bytes(4))):
            with Client(server.port) as binary:
                switch.touch()
                try:
                    binary.send(packet(opcode, key, extras))
                    assert_others_are_served(server, binary)
                finally:
                    switch.unlink()
                assert struct.unpack_from(">xB4xH", binary.ask_binary(b"")) == (opcode, 0)


def test_sets_wait_for_a_stalled_write_and_lose_nothing(mlclockd, options, stallable, switch):
    numbers = range(COUNT + 1, COUNT + 301)
    with serving(mlclockd, *options, env=stallable) as server, Client(server.port) as client:
        client.ask(sets(range(COUNT)))
        switch.touch()
        try:
            writers = [Client(server.port) for _ in range(15)]
            for index, writer in enumerate(writers):
                writer.send(f"{sets(numbers[index::15])}|mn|".replace("|", "\r\n").encode())
            assert_others_are_served(server, writers[-1])
        finally:
            switch.unlink()
        for writer in writers:
            with writer:
                assert writer.until(b"MN\r\n") == b"MN\r\n"
        assert client.ask(gets(numbers)) == values(numbers)
        assert client.stats()["evictions"] == "0"


@pytest.mark.parametrize("creation", ["ma {} N0 q", "mg {} N0"])
def test_so_do_other_requests_that_create_items(mlclockd, options, stallable, switch, creation):
    switch.touch()
    environment = {**stallable, "SLOW_DISK_MICROSECONDS": "2000"}
    with serving(mlclockd, *options, env=environment) as server, Client(server.port) as client:
        for first in range(0, 15_000, 500):
            client.ask("|".join(creation.format(f"{n:0200}") for n in range(first, first + 500)))
        assert client.stats()["curr_items"] == "15000"


@pytest.mark.unsanitized
def test_many_large_reads_take_turns_for_memory(mlclockd, options):
    count, size = 120, 200_000
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        client.ask(sets(range(count), size))
        before = peak_bytes(server)
        readers = [Client(server.port) for _ in range(count)]
        wait_for(lambda: client.stats()["curr_connections"] == str(count + 1))
        server.send_signal(signal.SIGSTOP)
        for number, reader in enumerate(readers):
            reader.send(f"mg k{number} s\r\n".encode())
        server.send_signal(signal.SIGCONT)
        for reader in readers:
            with reader:
                assert reader.until(b"\r\n") == b"HD s200000\r\n"
        assert peak_bytes(server) - before < count * size / 4


@pytest.mark.threads
def test_clients_may_leave_and_the_server_stop_while_reads_are_under_way(filled):
    port = filled.socket.getpeername()[1]
    for first in range(0, 1000, 20):
        with Client(port) as client:
            client.send(f"{gets(range(first, first + 500))}\r\n".encode())
    wait_for(lambda: filled.stats()["curr_connections"] == "1")
    filled.send(f"{gets(range(COUNT))}\r\n".encode())


@pytest.mark.threads
def test_many_clients_get_only_right_values(mlclockd, zipf, tmp_path):
    options = ("-t", 2, "-m", 2, "--flash", tmp_path / "f", "--flash-size", "4m")
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        look_aside(server, zipf[0], 0, 200, 4)
        stats = client.stats()
    assert int(stats["flash_hits"]) > 0 == int(stats["flash_read_errors"])


def test_a_write_budget_turns_items_away(mlclockd, options):
    options += ("--flash-writes", "1k")
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        client.ask(sets(range(COUNT)))
        assert client.stats("settings")["flash_writes"] == "1024"
        assert int(client.stats()["flash_declined"]) > 10 * int(client.stats()["flash_items"])
