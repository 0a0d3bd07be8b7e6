"""The loop from a recording to a prediction."""

import csv
import random
import subprocess
from collections import Counter

import pytest
from support.servers import Client, look_aside, serving


def record(mlclockd, path, script, *options):
    """Stopping the server finishes the recording."""
    with serving(mlclockd, "--record", path, *options) as server, Client(server.port) as client:
        client.ask(script)
    return path


def lines_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_recording_holds_each_command_with_its_sizes(mlclockd, tmp_path):
    script = (
        "get abc|set abc 0 60 2|41|incr abc 1|append abc 0 0 1|7|gat 70 abc|touch abc 80"
        "|add abc 0 0 1|x|delete abc|incr z 1|add z 0 0 1|5|flush_all"
    )
    lines = lines_of(record(mlclockd, tmp_path / "t.csv", script))
    columns = ("op", "key_size", "value_size", "ttl", "fill")
    # A key's size includes 40 bytes of overhead.
    assert [",".join(line[name] for name in columns) for line in lines] == [
        "get,43,0,,0",
        "set,43,2,60,1",
        "incr,43,2,,0",
        "replace,43,2,,0",
        "append,43,0,,0",
        "replace,43,3,,0",
        "get,43,3,,0",
        "expire,43,3,70,0",
        "touch,43,3,80,0",
        "delete,43,0,,0",
        "incr,41,0,,0",
        "add,41,1,0,1",
        "flush,40,0,,0",
    ]
    assert list(Counter(line["key"] for line in lines).values()) == [10, 2, 1]


def test_neither_keys_nor_prefixes_are_recorded_but_the_server_names_them(mlclockd, tmp_path):
    path = tmp_path / "t.csv"
    with serving(mlclockd, "--record", path) as server, Client(server.port) as client:
        client.ask("get patient:1 patient:2 invoice_77")
        stats = client.stats("namespaces")
    assert stats["1:namespace"] == "patient:"
    assert [line["namespace"] for line in lines_of(path)] == [
        stats[f"{row}:recorded_id"] for row in (1, 1, 2)
    ]
    assert "patient" not in path.read_text() and "invoice" not in path.read_text()


def test_a_sampled_recording_holds_every_request_for_a_share_of_the_keys(mlclockd, tmp_path):
    script = "get " + " ".join(f"k{number}" for number in [*range(2000), *range(2000)])
    lines = lines_of(record(mlclockd, tmp_path / "t.csv", script, "--record-sample", 0.1))
    requests_by_key = Counter(line["key"] for line in lines)
    # The hash is seeded at random. These limits are six standard deviations from 200.
    assert set(requests_by_key.values()) == {2} and 120 < len(requests_by_key) < 280


@pytest.mark.parametrize("ending, tool", [("zst", "zstd"), ("gz", "gzip")])
def test_a_recording_is_compressed_as_its_name_says(mlclock, mlclockd, tmp_path, ending, tool):
    script = "set k1 0 0 1|x|get " + " ".join(f"k{number % 10}" for number in range(5000))
    path = record(mlclockd, tmp_path / f"t.csv.{ending}", script)
    text = subprocess.run([tool, "-dc", path], check=True, stdout=subprocess.PIPE).stdout
    assert text.count(b"\n") == 5002 and path.stat().st_size < len(text) / 5
    row = mlclock.row(path, "-p", "lru", "-s", "1MiB")
    assert (row["requests"], row["misses"]) == (5000, 4500)


def test_a_recording_of_reads_predicts_the_server(mlclock, mlclockd, zipf, tmp_path):
    with serving(mlclockd, "-m", 4, "--policy", "clock", "--record", tmp_path / "t.csv") as server:
        counts = look_aside(server, zipf[1], 2000)
        with Client(server.port) as client:
            assert int(client.stats()["trace_drops"]) < counts["requests"] / 10
    row = mlclock.row(tmp_path / "t.csv", "-p", "clock", "-s", "4MiB")
    assert float(row["miss_ratio"]) == pytest.approx(counts["misses"] / counts["requests"], rel=0.1)


def send_mixed_traffic(client):
    """Queries that are filled, overwritten and deleted, and tokens that are read once. Returns the
    miss ratio. The batches are small enough for the recorder to keep up with."""
    rng, weights = random.Random(1), [(rank + 1) ** -0.9 for rank in range(20000)]

    def sets(keys):
        return "".join(f"set {key} 0 600 2000 noreply|{'v' * 2000}|" for key in keys)

    for batch in range(400):
        queries = [f"query:{rank}" for rank in rng.choices(range(20000), weights, k=110)]
        tokens = [f"token:{batch * 10 + number}" for number in range(10)]
        reads = queries[10:] + [f"token:{batch * 10 + number - 300}" for number in range(10)]
        deletes = "".join(f"delete {key} noreply|" for key in queries[:2])
        reply = client.ask(f"{deletes}{sets(queries[2:10] + tokens)}get {' '.join(reads)}")
        missed = {key for key in queries[10:] if f"VALUE {key} " not in reply}
        client.ask(f"{sets(sorted(missed))}version")
    stats = client.stats()
    return int(stats["get_misses"]) / int(stats["cmd_get"])


def test_a_recording_of_mixed_traffic_predicts_other_sizes(mlclock, mlclockd, tmp_path):
    path = tmp_path / "t.csv"
    with serving(mlclockd, "-m", 8, "--record", path) as server, Client(server.port) as client:
        send_mixed_traffic(client)
    for mib in (4, 15):
        with serving(mlclockd, "-m", mib) as server, Client(server.port) as client:
            live = send_mixed_traffic(client)
        row = mlclock.row(path, "-p", "adaptive-clock", "-s", f"{mib}MiB")
        assert float(row["miss_ratio"]) == pytest.approx(live, abs=0.025)
