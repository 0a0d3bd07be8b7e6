"""What tools and runbooks use: dumps, watchers, and the options and counters for memory."""

import base64
import re
import signal
import subprocess
import time
from urllib.parse import unquote_to_bytes

import pytest
from support.servers import AS_ROOT, Client, packet, running, serving, wait_for

pytestmark = pytest.mark.threads


def store(client, keys, value_bytes=1, flags="q"):
    return client.ask(
        "|".join(f"ms {key} {value_bytes} {flags}|{'x' * value_bytes}" for key in keys)
    )


def count(client, name):
    return int(client.stats()[name])


def watch(client, topics):
    client.send(f"watch {topics}\r\n".encode())
    assert client.socket.recv(4) == b"OK\r\n"
    return client.socket.makefile("r", newline="\n")


def test_any_key_survives_a_dump(client):
    keys = {bytes([byte]) * (byte % 4 + 1) for byte in range(256)}
    store(client, (base64.b64encode(key).decode() for key in keys), flags="b q")
    dumped = re.findall(r"key=(\S+) ", client.ask("lru_crawler metadump all"))
    assert sorted(map(unquote_to_bytes, dumped)) == sorted(keys)
    client.send(b"lru_crawler mgdump hash\r\n")
    requests = client.until(b"EN\r\n").removesuffix(b"EN\r\n")
    client.send(requests + b"mn\r\n")
    assert client.until(b"MN\r\n") == b"HD\r\n" * len(keys) + b"MN\r\n"
    client.send(b"stats cachedump 1 0\r\n")
    words = re.findall(rb"ITEM (\S+) \[1 b; 0 s\]\r\n", client.until(b"END\r\n"))
    assert set(words) == {key for key in keys if key[0] > 32 and key[0] != 127}
    client.send(b"stats cachedump 1 7\r\n")
    assert client.until(b"END\r\n").count(b"ITEM") == 7


@pytest.mark.parametrize("has_ssd", [False, True])
def test_a_slow_dump_is_whole_and_delays_no_one(mlclockd, tmp_path, has_ssd):
    keys = [f"{number:0100}" for number in range(12_000)]
    path = tmp_path / "s"
    options = ["-m", 4, "-o", f"ext_path={tmp_path}/ssd:64M"] if has_ssd else []
    with (
        running([mlclockd, *AS_ROOT, "-t", 1, "-s", path, *options], path),
        Client(path) as slow,
        Client(path) as leaver,
        Client(path) as client,
    ):
        store(client, keys, 500)
        assert (count(client, "flash_items") > 4000) == has_ssd and count(client, "evictions") == 0
        for each in (slow, leaver):
            each.send(b"lru_crawler metadump all\r\nmn\r\n")
        wait_for(lambda: list(client.stats("conns").values()).count("conn_mwrite") == 2)
        assert sorted(re.findall(r"mg (\d+)", client.ask("lru_crawler mgdump all"))) == keys
        assert sorted(re.findall(r"key=(\d+)", slow.until(b"END\r\nMN\r\n").decode())) == keys


def test_a_slow_watcher_loses_only_its_own_lines(mlclockd, tmp_path):
    path = tmp_path / "s"
    with (
        running([mlclockd, *AS_ROOT, "-t", 1, "-s", path], path),
        Client(path) as slow,
        Client(path) as quick,
        Client(path) as client,
    ):
        slow_lines, quick_lines = watch(slow, "fetchers"), watch(quick, "")
        for batch in range(40):
            client.ask("get " + " ".join(f"{batch}-{number}" for number in range(500)))
            assert all(f" key={batch}-{number} " in next(quick_lines) for number in range(500))
        told = 0
        while told < 20_000:
            line = next(slow_lines)
            told += int(line[8:]) if line.startswith("skipped=") else 1
        assert told == 20_000 and 0 < count(client, "log_watcher_skipped") < told
        assert count(client, "log_watchers") == 2
        slow_lines.close()
        slow.socket.close()
        wait_for(lambda: count(client, "log_watchers") == 1)
        quick_lines.close()


def test_watching_deletions_connections_and_evictions(mlclockd):
    with serving(mlclockd, "-m", 2) as server, Client(server.port) as spy:
        wait_for(lambda: count(spy, "curr_connections") == 1)
        with watch(spy, "deletions connevents evictions") as lines:
            with Client(server.port) as client:
                port = client.socket.getsockname()[1]
                client.ask("ms a,b 4|text|delete absent|md a,b")
            peer = f"rip=127.0.0.1 rport={port} transport=tcp"
            assert f"type=conn_new {peer} cfd=" in next(lines)
            assert next(lines).endswith("type=deleted key=a%2Cb cmd=md clsid=1 size=4\n")
            assert f"type=conn_close {peer} reason=normal" in next(lines)
            with Client(server.port) as client:
                store(client, range(300), 10_000, "q T900")
                next(lines)
                pattern = r"type=eviction key=\d+ fetch=no ttl=\d{3} la=\d+ clsid=1 size=10000\n"
                assert re.search(pattern, next(lines))


def test_stats_conns_shows_each_socket_and_its_state(server, client):
    with Client(server.port) as sender:
        sender.send(b"set a 0 0 10\r\n")
        wait_for(lambda: "conn_nread" in client.stats("conns").values())
        stats = client.stats("conns")
        states = {
            value: stats[name.replace("addr", "state")]
            for name, value in stats.items()
            if name.endswith(":addr")
        }
        expected = {
            server.port: "conn_listening",
            client.socket.getsockname()[1]: "conn_parse_cmd",
            sender.socket.getsockname()[1]: "conn_nread",
        }
    assert {f"tcp:127.0.0.1:{port}": s for port, s in expected.items()}.items() <= states.items()


def test_stats_detail_counts_a_bounded_number_of_prefixes(client):
    client.ask("stats detail on|get " + " ".join(f"{number}:a" for number in range(5000)))
    assert client.ask("stats detail dump").count("PREFIX") == 4096


def test_stats_detail_in_the_binary_protocol(server):
    with Client(server.port) as client:
        client.ask_binary(packet(0x10, b"detail on") + packet(0x09, b"a:b"))
        assert b"PREFIX a get 1 hit 0 set 0 del 0" in client.ask_binary(
            packet(0x10, b"detail dump")
        )


def test_watchers_may_hold_only_a_part_of_the_buffers(mlclockd):
    with (
        serving(mlclockd, "-o", "watcher_logbuf_size=8192") as server,
        Client(server.port) as first,
        Client(server.port) as second,
        watch(first, ""),
    ):
        assert second.ask("watch").startswith("WATCHER_TOO_MANY")


def test_misses_of_expired_and_flushed_items_are_counted(client):
    store(client, "abc", flags="q T1")
    store(client, "defgh")
    client.ask("get a|delete h")
    wait_for(lambda: client.ask("mg c u") == "EN|")
    client.ask("get a b never h|flush_all|get d e f g h")
    stats = client.stats()
    assert (stats["get_expired"], stats["get_flushed"], stats["expired_unfetched"]) == (
        "3",
        "4",
        "2",
    )


def test_evictions_are_counted_by_use_and_show_their_age(mlclockd):
    with serving(mlclockd, "-m", 2, "--policy", "fifo") as server, Client(server.port) as client:
        assert client.stats("items") == {}
        store(client, range(150), 10_000)
        client.ask("mg 0|mg 1|mg 2")
        time.sleep(2.1)
        store(client, range(150, 250), 10_000)
        stats, items = client.stats(), client.stats("items")
    assert int(stats["evicted_unfetched"]) == int(stats["evictions"]) - 3 > 0
    assert 2 <= int(items["items:1:evicted_time"]) < 60
    assert items["items:1:evicted"] == stats["evictions"]


def test_the_memory_limit_moves_while_it_serves(client):
    store(client, range(600), 100_000)
    assert client.ask("cache_memlimit 24") == "OK|"
    wait_for(lambda: count(client, "bytes") <= count(client, "limit_maxbytes") == 24 << 20)
    assert client.ask("cache_memlimit 200 noreply") == ""
    store(client, range(1000), 100_000)
    assert count(client, "curr_items") == 1000
    assert client.ask("cache_memlimit 9000").startswith("MEMLIMIT_ADJUST_FAILED the memory limit")
    assert client.stats("settings")["maxbytes"] == str(200 << 20)


def test_with_evictions_off_a_full_cache_refuses_and_serves_nothing_stale(mlclockd):
    refusal = "SERVER_ERROR out of memory storing object"
    with serving(mlclockd, "-m", 2, "-M") as server, Client(server.port) as client:
        replies = store(client, range(300), 8000, "").split("|")[:-1]
        held = replies.count("HD")
        assert replies == ["HD"] * held + [refusal] * (300 - held) and 180 < held < 300
        assert client.ask("|".join(f"mg {key}" for key in range(held))) == "HD|" * held
        assert client.ask("mg 2 T50|mg 2 R99|mg 2 R99") == "HD|HD W|HD Z|"
        assert client.ask(f"append 0 0 0 90000|{'x' * 90_000}|mg 0 s") == f"{refusal}|HD s8000|"
        assert client.ask(f"set 1 0 0 90000|{'x' * 90_000}|mg 1") == f"{refusal}|EN|"
        assert store(client, ["new"], 4000, "") == "HD|"
        assert count(client, "evictions") == 0
        assert count(client, "store_no_memory") == 302 - held


def test_a_value_may_be_half_of_the_memory(mlclockd):
    with serving(mlclockd, "-m", 64, "-I", "32m") as server, Client(server.port) as client:
        assert store(client, "abc", 32 << 20, "") == "HD|" * 3
        assert client.ask("mg c v") == f"VA {32 << 20}|{'x' * (32 << 20)}|"


@pytest.mark.parametrize("stop", ["SIGUSR1", "shutdown graceful"])
def test_memcacheds_ways_to_stop_save_the_state(mlclockd, tmp_path, stop):
    options = "-A", "-e", tmp_path / "state"
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        client.ask("ms a 1 E77|x")
        time.sleep(1.1)
        if stop == "SIGUSR1":
            server.send_signal(signal.SIGUSR1)
        else:
            client.ask(stop)
        server.wait(60)
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        assert re.fullmatch(r"VA 1 c77 l[1-9]\d*\|x\|", client.ask("mg a v c l"))


def test_a_configuration_file_as_people_save_it(mlclockd, tmp_path):
    lines = ["\ufeff# Comment", "", "-d", "  -m 32 # MiB", "-c77", "--threads=3 -F", "-t 5"]
    lines += ["logfile /var/log/x", "-o idle_timeout=900", r"-P 'a b'\#c"]
    (tmp_path / "conf").write_bytes("\r\n".join(lines).encode())
    options = "-b", 55, "--config", "conf", "-t", 2
    with serving(mlclockd, *options, cwd=tmp_path) as server, Client(server.port) as client:
        settings = client.stats("settings")
        assert (tmp_path / "a b#c").read_text() == f"{server.pid}\n"
    names = "maxbytes", "maxconns", "num_threads", "tcp_backlog", "idle_timeout", "flush_enabled"
    assert [settings[name] for name in names] == [str(32 << 20), "77", "2", "55", "900", "no"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-m lots", "--memory-limit must be a size"),
        ("m 64", "unexpected 'm'"),
        ("-p", "-p needs a value"),
        ("-P 'open", "a quotation is not closed"),
        ("--config conf", "--config cannot be given in a file"),
    ],
)
def test_a_bad_line_of_a_configuration_file_is_named(mlclockd, tmp_path, line, message):
    (tmp_path / "conf").write_text(f"-m 64\n{line}\n")
    command = [mlclockd, *AS_ROOT, "--config", "conf"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=30)
    assert done.returncode == 2 and f"conf, line 2: {message}" in done.stderr, done.stderr
