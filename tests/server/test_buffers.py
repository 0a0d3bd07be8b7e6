"""The server's own memory, and the one limit on what connections hold."""

import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from support.servers import AS_ROOT, Client, memory_mib, packet, running, serving, wait_for

VALUE = "x" * 1_000_000
NO_ROOM = b"SERVER_ERROR out of memory storing object\r\n"


@contextmanager
def on_unix_socket(mlclockd, tmp_path, *options):
    """The kernel holds little for a Unix socket, so the rest stays with the server."""
    with running([mlclockd, *AS_ROOT, "-s", tmp_path / "s", *options], tmp_path / "s") as server:
        yield server


def count(client, name):
    return int(client.stats()[name])


def fill(client, keys):
    for key in keys:
        assert client.ask(f"ms {key} {len(VALUE)}|{VALUE}") == "HD|"


@pytest.mark.unsanitized
def test_clients_that_stall_in_large_values_leave_the_memory_bounded(mlclockd):
    with serving(mlclockd, "-m", 64) as server, Client(server.port) as good:
        fill(good, range(80))
        before_mib = memory_mib(server)
        with ExitStack() as stack, ThreadPoolExecutor(300) as pool:
            stalled = [stack.enter_context(Client(server.port)) for _ in range(300)]
            start = f"set stalled 0 0 {len(VALUE)}\r\n{VALUE[:990_000]}".encode()
            sends = [pool.submit(client.send, start) for client in stalled]
            wait_for(lambda: count(good, "read_buf_waiting") > 0)
            fill(good, ["served"])
            assert good.ask("mg served v") == f"VA {len(VALUE)}|{VALUE}|"
            assert all(send.result() is None for send in sends)
            wait_for(lambda: count(good, "read_buf_waiting") == 0)
            assert memory_mib(server, "VmHWM") < 110
        wait_for(lambda: count(good, "read_buf_bytes") == 0)
        assert memory_mib(server) < before_mib + 4


@pytest.mark.threads
@pytest.mark.parametrize("protocol", ["text", "binary"])
def test_a_stalled_value_gives_way_and_its_connection_goes_on(mlclockd, protocol):
    request = {
        "text": f"set a 0 0 {len(VALUE)}\r\n{VALUE}\r\n".encode(),
        "binary": packet(0x01, b"a", bytes(8), VALUE.encode()),
    }[protocol]
    with serving(mlclockd, "-o", "read_buf_mem_limit=3") as server, ExitStack() as stack:
        good, *stalled = (stack.enter_context(Client(server.port)) for _ in range(3))
        good.ask("ms a 3|old")
        for client in stalled:
            client.send(request[:-1000])
        wait_for(lambda: count(good, "read_buf_bytes") > 2 * len(VALUE))
        fill(good, ["b"])
        assert good.ask("mg a") == "EN|" and count(good, "store_no_memory") >= 1
        replies = []
        for client in stalled:
            client.send(request[-1000:])
            replies.append(client.ask("mg b s") if protocol == "text" else client.ask_binary(b""))
    refusal = NO_ROOM.decode().replace("\r\n", "|HD s1000000|")
    assert any(r == refusal if protocol == "text" else r[24:] == b"Out of memory" for r in replies)


@pytest.mark.unsanitized
def test_clients_that_are_merely_many_wait_their_turn_and_lose_nothing(mlclockd):
    def send(number):
        with socket.create_connection(("127.0.0.1", server.port), 60) as connection:
            connection.sendall(request)
            return connection.makefile("rb").readline()

    request = f"ms a {len(VALUE)}\r\n{VALUE}\r\n".encode()
    with serving(mlclockd, "-o", "read_buf_mem_limit=4") as server, ThreadPoolExecutor(50) as pool:
        assert set(pool.map(send, range(200))) == {b"HD\r\n"}


@pytest.mark.threads
def test_clients_that_do_not_read_share_the_value_where_it_lies(mlclockd, tmp_path):
    with on_unix_socket(mlclockd, tmp_path) as server, ExitStack() as stack:
        good, *deaf = (stack.enter_context(Client(server.port)) for _ in range(101))
        fill(good, ["a"])
        for client in deaf:
            client.send(b"mg a v\r\n")
        wait_for(lambda: count(good, "get_hits") == len(deaf))
        wait_for(lambda: count(good, "read_buf_bytes") < len(VALUE) < count(good, "pinned_bytes"))
        assert count(good, "pinned_bytes") < 2 * len(VALUE)
        good.ask("flush_all")
        fill(good, range(70))
        assert all(client.ask("") == f"VA {len(VALUE)}|{VALUE}|ERROR|" for client in deaf)
        wait_for(lambda: count(good, "pinned_bytes") + count(good, "read_buf_bytes") == 0)


@pytest.mark.threads
def test_clients_that_do_not_read_cannot_pin_the_whole_cache(mlclockd, tmp_path):
    with on_unix_socket(mlclockd, tmp_path, "-m", 16) as server, ExitStack() as stack:
        good, *deaf = (stack.enter_context(Client(server.port)) for _ in range(25))
        for key, client in enumerate(deaf):
            fill(good, [key])
            client.send(f"mg {key} v\r\n".encode())
            assert count(good, "pinned_bytes") < 12 << 20
        fill(good, ["last"])
        assert good.ask("mg last v") == f"VA {len(VALUE)}|{VALUE}|"
        assert count(good, "read_buf_oom") > 0


@pytest.mark.unsanitized
def test_readers_of_large_values_from_the_ssd_take_turns(mlclockd, tmp_path):
    def read_late(number):
        with Client(server.port) as client:
            client.send(f"get {number} {number + 60}\r\n".encode())
            time.sleep(0.3)
            return len(client.until(b"END\r\n"))

    options = "-m", 16, "--policy", "fifo", "-o", f"ext_path={tmp_path}/ssd:256m"
    with on_unix_socket(mlclockd, tmp_path, *options) as server, Client(server.port) as good:
        fill(good, range(120))
        with ThreadPoolExecutor(60) as pool:
            assert min(pool.map(read_late, range(60))) > 2 * len(VALUE)
        assert count(good, "read_buf_oom") == 0


@pytest.mark.unsanitized
def test_slow_but_steady_senders_keep_their_room(mlclockd):
    def send_slowly(_):
        with Client(server.port) as client:
            client.send(b"ms a 1000000\r\n" + bytes(985_000))
            for _ in range(30):
                time.sleep(0.03)
                client.send(bytes(500))
            return client.ask("")

    with serving(mlclockd, "-o", "read_buf_mem_limit=3") as server, ThreadPoolExecutor(3) as pool:
        assert list(pool.map(send_slowly, range(3))) == ["HD|"] * 3


@pytest.mark.threads
def test_small_replies_that_nobody_reads_stay_within_the_limit(mlclockd, tmp_path):
    options = "-I", "4k", "-o", "read_buf_mem_limit=2", "-t", 1
    with on_unix_socket(mlclockd, tmp_path, *options) as server, ExitStack() as stack:
        good, *deaf = (stack.enter_context(Client(server.port)) for _ in range(101))
        good.ask("ms a 1000|" + "x" * 1000)
        for client in deaf:
            client.send(b"get a\r\n" * 6000)
        wait_for(lambda: list(good.stats("conns").values()).count("conn_mwrite") == len(deaf))
        assert (
            1 << 20 < count(good, "read_buf_bytes") <= count(good, "read_buf_mem_limit") == 2 << 20
        )
        assert deaf[-1].ask("").count("VALUE") == 6000


@pytest.mark.unsanitized
def test_locked_memory_is_taken_only_as_it_is_used(mlclockd):
    with serving(mlclockd, "-m", 1024, "-k", stderr=subprocess.PIPE) as server:
        with Client(server.port) as client:
            fill(client, range(32))
            assert memory_mib(server) < 100
            is_locked = memory_mib(server, "VmLck") > 30
            client.ask("flush_all")
            wait_for(lambda: memory_mib(server) < 25)
        server.terminate()
        assert is_locked != (b"the memory is not locked" in server.stderr.read())
        server.wait()
