"""Flags, sockets and signals."""

import os
import signal
import socket
import struct
import subprocess
from pathlib import Path

import pytest
from support.servers import (
    AS_ROOT,
    Client,
    free_port,
    look_aside,
    packet,
    running,
    serving,
    wait_for,
)


def sockets_of(pid, kind):
    owned = {os.readlink(entry) for entry in Path(f"/proc/{pid}/fd").iterdir()}
    tables = [Path(f"/proc/{pid}/net/{kind}{family}") for family in ("", "6")]
    rows = [
        line.split()
        for table in tables
        if table.exists()
        for line in table.read_text().splitlines()
    ]
    return [row[1] for row in rows if f"socket:[{row[9]}]" in owned and row[3] in ("0A", "07")]


def test_with_only_a_port_it_has_one_listener_on_loopback(mlclockd):
    port = free_port()
    with running([mlclockd, *AS_ROOT, "-p", port], port) as server, Client(port) as client:
        wait_for(lambda: client.stats()["curr_connections"] == "1")
        assert sockets_of(server.pid, "tcp") == [f"0100007F:{port:04X}"]
        assert sockets_of(server.pid, "udp") == []


def refusal(mlclockd, *options, status=2):
    done = subprocess.run(
        [mlclockd, *map(str, options)], capture_output=True, text=True, timeout=30
    )
    assert done.returncode == status and done.stderr.count("\n") == 1, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-S"], "-S needs a file of passwords"),
        (["-Z"], "-Z needs a certificate"),
        (["-o", "ssl_key=k"], "less secure"),
        (["-Z", "-o", "ssl_chain_cert=c,ssl_verify_mode=2"], "give -o ssl_ca_cert"),
        (["-Z", "-o", "ssl_chain_cert=c,ssl_verify_mode=4"], "from 0 to 3"),
        (["-Z", "-o", "ssl_chain_cert=c,ssl_min_version=ssl3"], "one of tlsv1.0"),
        (["-Z", "-o", "ssl_chain_cert=c", "-U", "11999"], "-U cannot go with"),
        (["-Y", "passwords", "-U", "11999"], "-U cannot go with"),
        (["-l", "mtls:127.0.0.1"], "needs -Z and -o ssl_ca_cert"),
        (["-o", "idle_timout=5"], "did you mean idle_timeout?"),
        (["-o", "ssl_verfy_mode=2"], "did you mean ssl_verify_mode?"),
        (["-o", "colour"], "-o colour is not an option"),
        (["-o", "ext_path=flash"], "FILE:SIZE"),
        (["-o", "ext_path=a:1g,ext_path=b:1g"], "only one file"),
        (["-M", "-o", "ext_path=a:1g"], "-M cannot go with"),
        (["-o", "drop_privileges"], "less secure"),
        (["--record-sample", "0.5"], "needs --record"),
        (["-m", "lots"], "a size such as"),
        (["-m", "8", "-I", "5m"], "5242880 bytes are too large"),
        (["-t", "0"], "from 1 to 256"),
        (["--policy", "lru"], "the cache has adaptive-clock"),
        (["--flash", "f"], "go together"),
        (["--flash-writes", "1m"], "needs --flash"),
        (["--colour"], "--colour is not an option"),
        (["-c"], "needs a value"),
    ],
)
def test_bad_options(mlclockd, options, message):
    assert message in refusal(mlclockd, *AS_ROOT, "-p", free_port(), *options)


@pytest.mark.skipif(not AS_ROOT, reason="needs root")
def test_root_must_name_a_user(mlclockd):
    assert "-u" in refusal(mlclockd, "-p", free_port())
    # A process that has changed its user cannot be searched for leaks.
    with serving(mlclockd, "-u", "nobody", env={"ASAN_OPTIONS": "detect_leaks=0"}) as server:
        assert "Uid:\t0" not in Path(f"/proc/{server.pid}/status").read_text()


def test_flags_without_meaning_get_a_notice(mlclockd):
    with serving(mlclockd, "-f", 1.1, "-o", "modern", "-F", stderr=subprocess.PIPE) as server:
        assert b"-f has no meaning" in server.stderr.readline()
        assert b"-o modern has no meaning" in server.stderr.readline()
        with Client(server.port) as client:
            assert client.ask("flush_all") == "CLIENT_ERROR flush_all not allowed|"


def test_stats_settings_shows_the_options(mlclockd):
    options = "-m 32 -c 77 -t 3 -b 55 -I 2k -B ascii -F -o idle_timeout=900 --policy fifo"
    with serving(mlclockd, *options.split()) as server, Client(server.port) as client:
        settings = client.stats("settings")
    expected = {
        "maxbytes": 32 << 20,
        "maxconns": 77,
        "num_threads": 3,
        "tcp_backlog": 55,
        "item_size_max": 2048,
        "binding_protocol": "ascii",
        "flush_enabled": "no",
        "idle_timeout": 900,
        "policy": "fifo",
        "tcpport": server.port,
        "udpport": 0,
    }
    assert {name: settings[name] for name in expected} == {
        name: str(value) for name, value in expected.items()
    }


def test_the_size_limit_counts_the_value_alone_in_every_protocol(mlclockd):
    key, fits = "k" * 250, "x" * 2048
    with serving(mlclockd, "-I", "2k") as server, Client(server.port) as client:
        for command, done in ((f"set {key} 0 0", "STORED|"), (f"ms {key}", "HD|")):
            assert client.ask(f"{command} 2048|{fits}") == done
            assert "too large" in client.ask(f"{command} 2049|{fits}x")
        client.ask(f"set {key} 0 0 2047|{fits[1:]}")
        assert client.ask(f"append {key} 0 0 1|x|prepend {key} 0 0 1|x") == "STORED|NOT_STORED|"
        with Client(server.port) as binary:
            replies = [
                binary.ask_binary(packet(0x01, key.encode(), bytes(8), bytes(length)))
                for length in (2048, 2049)
            ]
        assert [reply[24:] for reply in replies] == [b"", b"Too large."]
        assert client.stats()["store_too_large"] == "3"


@pytest.mark.parametrize("protocol", ["ascii", "binary"])
def test_one_protocol_can_be_chosen(mlclockd, protocol):
    requests = {"ascii": b"version\r\n".ljust(24), "binary": packet(0x0B) + b"\r\n"}
    with serving(mlclockd, "-B", protocol) as server:
        for name, request in requests.items():
            with Client(server.port) as client:
                client.send(request)
                client.socket.shutdown(socket.SHUT_WR)
                assert (b"-mlclock" in client.until(None)) == (name == protocol)


def test_shutdown_works_only_when_enabled(mlclockd, client):
    assert client.ask("shutdown") == "ERROR: shutdown not enabled|"
    with serving(mlclockd, "-A") as server, Client(server.port) as allowed:
        allowed.send(b"shutdown\r\n")
        assert server.wait(30) == 0


def test_a_unix_socket_takes_its_mask_and_replaces_the_network(mlclockd, tmp_path):
    path = tmp_path / "s"
    with running([mlclockd, *AS_ROOT, "-s", path, "-a", 760], path) as server, Client(path) as one:
        wait_for(lambda: one.stats()["curr_connections"] == "1")
        assert path.stat().st_mode & 0o777 == 0o760 and sockets_of(server.pid, "tcp") == []


def test_a_daemon_reports_failure_and_cleans_up(mlclockd, server, tmp_path):
    assert "already in use" in refusal(mlclockd, *AS_ROOT, "-d", "-p", server.port, status=1)
    files = ("-s", "socket", "-P", "pid", "--flash", "flash", "--flash-size", "64m")
    subprocess.run([mlclockd, *AS_ROOT, "-d", *files], cwd=tmp_path, check=True)
    pid = int((tmp_path / "pid").read_text())
    try:
        assert (tmp_path / "socket").stat().st_mode & 0o777 == 0o700
        with Client(tmp_path / "socket") as client:
            assert client.stats()["pid"] == str(pid)
        assert "in use" in refusal(mlclockd, *AS_ROOT, "-s", tmp_path / "socket", status=1)
    finally:
        os.kill(pid, signal.SIGTERM)
    wait_for(lambda: not list(tmp_path.iterdir()))


def test_udp(mlclockd):
    port, value = free_port(), "x" * 3000
    with serving(mlclockd, "-U", port) as server, socket.socket(type=socket.SOCK_DGRAM) as udp:
        with Client(server.port) as client:
            client.ask(f"set a 0 0 3000|{value}")
        udp.settimeout(30)
        for datagram in (
            b"short",
            struct.pack(">4H", 1, 0, 1, 0) + b"ERROR\r\n",
            struct.pack(">4H", 2, 0, 2, 0) + b"get a\r\n",
            struct.pack(">4H", 77, 0, 1, 0) + b"get a\r\n",
        ):
            udp.sendto(datagram, ("127.0.0.1", port))
        parts = [udp.recv(2000) for _ in range(3)]
    assert [struct.unpack(">4H", part[:8]) for part in parts] == [(77, i, 3, 0) for i in range(3)]
    assert b"".join(part[8:] for part in parts).decode() == f"VALUE a 0 3000\r\n{value}\r\nEND\r\n"


def test_a_udp_reply_is_at_most_2_mib(mlclockd):
    port = free_port()
    with serving(mlclockd, "-U", port) as server, socket.socket(type=socket.SOCK_DGRAM) as udp:
        with Client(server.port) as client:
            client.ask("set a 0 0 750000|" + "x" * 750_000)
        udp.settimeout(30)
        udp.sendto(struct.pack(">4H", 1, 0, 1, 0) + b"get a a a\r\n", ("127.0.0.1", port))
        assert udp.recv(2000)[8:] == b"SERVER_ERROR reply too large for UDP\r\n"


@pytest.mark.threads
def test_many_connections_with_a_model_and_flash(mlclockd, model, zipf, tmp_path):
    options = ("-m", 2, "--model", model, "--flash", tmp_path / "f", "--flash-size", "4m")
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        counts, stats = look_aside(server, zipf[1], 0, 8, 16), client.stats()
    assert int(stats["get_misses"]) == counts["misses"]
    assert all(int(stats[name]) for name in ("promotions", "promotions_skipped", "flash_hits"))
