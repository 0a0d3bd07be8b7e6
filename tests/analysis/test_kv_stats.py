"""`mlclock stats` on key-value traffic."""

import json

import pytest
from report.worked_traffic import TRACE, causes


def stats(mlclock, *options, stdin=TRACE):
    return json.loads(
        mlclock("stats", "-", "--replay", "kv", *options, "--json", "-", stdin=stdin).stdout
    )


def filled(bins):
    return {each["up_to"]: each["count"] for each in bins if each["count"]}


def test_totals(mlclock):
    found = stats(mlclock)
    expected = {
        "replay": "kv",
        "events": 14,
        "requests": 8,
        "objects": 5,
        "requested_bytes": 800,
        "working_set_bytes": 500,
        "time_span_seconds": 21,
        "writes": 5,
        "fills": 2,
        "blind_writes": 3,
        "one_hit_objects": 2,
        "unrequested_objects": 1,
        "resized_requests": 0,
        "ttls_without_expiry": 2,
        "peak_live_objects": 3,
        "peak_live_bytes": 300,
    }
    assert {name: found[name] for name in expected} == expected
    assert filled(found["ttls"]) == {2: 1, 10: 3}
    assert filled(found["object_sizes"]) == {112: 5}
    assert filled(found["reuse_distances"]) == {1: 3, 2: 1}
    assert [each["requests"] for each in found["popularity"]] == [3, 3, 1, 1]


def test_misses_with_unlimited_room_and_under_lru(mlclock):
    found = stats(mlclock)
    assert (found["unlimited"]["misses"], causes(found["unlimited"])) == (5, [2, 0, 2, 1])
    assert {each["namespace"]: causes(each) for each in found["unlimited"]["namespaces"]} == {
        "user:": [1, 0, 0, 1],
        "job:": [0, 0, 1, 0],
        "rate:": [1, 0, 1, 0],
        "log:": [0, 0, 0, 0],
    }
    evicted = {
        name: {point["cache_size"]: point["evicted_misses"] for point in found[name]}
        for name in ("lru_curve", "lru_curve_bytes")
    }
    # Below 100 bytes nothing can be stored, so even the one hit is lost. Its fill renews the TTL,
    # so the next miss is due to an eviction too.
    assert evicted["lru_curve_bytes"] == {4: 4, 8: 4, 16: 4, 32: 4, 64: 4, 128: 2, 256: 2, 512: 0}
    assert evicted["lru_curve"] == {1: 2, 2: 2, 4: 0}


def test_the_text(mlclock):
    text = mlclock("stats", "-", "--replay", "kv", stdin=TRACE).stdout
    lines = [" ".join(line.split()) for line in text.splitlines()]
    expected = [
        "stdin (key-value replay): csv",
        "live data about 300 B at its peak",
        "writes 5: 2 fills, 3 blind",
        "TTLs given 4 with an expiry, 2 without",
        "never requested 20.0% of objects",
        "TTL from 2 s; half up to 10 s, 90% up to 10 s, all up to 10 s",
        "get 4 28.6% 1 0 0 1",
        "set 4 28.6%",
        "256 B 0.8750 2 2 2 1",
        "unlimited 0.6250 2 0 2 1",
        "user: 3 1 0.6667 1 0 0 1",
        "The same, under LRU in 128 B",
        "user: 3 1 1.0000 1 1 0 1",
    ]
    assert [line for line in lines if line in expected] == expected


@pytest.fixture(scope="module")
def recording(mlclock, tmp_path_factory):
    """Longer than one batch."""
    path = tmp_path_factory.mktemp("stats") / "live.csv"
    mlclock("generate", "kv", "--requests", 70_000, "--rate", 100, "-o", path)
    return path


@pytest.mark.parametrize(
    ("curve", "options"), [("lru_curve", ["--ignore-size"]), ("lru_curve_bytes", [])]
)
def test_a_piped_recording_has_the_curve_that_run_gives(mlclock, recording, curve, options):
    found = json.loads(mlclock("stats", "-", "--json", "-", stdin=recording.read_bytes()).stdout)
    points = found[curve]
    sizes = ",".join(str(point["cache_size"]) for point in points)
    done = mlclock(
        "run", recording, "-p", "lru", "-s", sizes, "--overhead", 0, *options, "--json", "-"
    )
    assert len(points) == 8 and points[0]["evicted_misses"] > points[-1]["evicted_misses"] == 0
    for point, row in zip(points, json.loads(done.stdout)["rows"], strict=True):
        assert point == {name: row[name] for name in point}


def test_the_figures_do_not_depend_on_threads(mlclock, recording):
    one, four = (stats(mlclock, "-j", n, stdin=recording.read_bytes()) for n in (1, 4))
    assert {**one, "command": ""} == {**four, "command": ""}


def test_the_sizes_follow_the_live_data_and_not_the_working_set(mlclock):
    lines = [f"{time},k{time},100,{op},4" for time in range(3000) for op in ("set", "get")]
    found = stats(mlclock, stdin="\n".join(["time,key,size,op,ttl", *lines]))
    assert (found["working_set_bytes"], found["peak_live_bytes"]) == (300_000, 400)
    assert found["lru_curve_bytes"][-1]["cache_size"] == 512


def test_traffic_that_stores_nothing(mlclock):
    data = "time,key,size,op\n0,x,0,flush\n1,a,0,get\n2,a,0,get\n"
    found = stats(mlclock, stdin=data)
    assert (found["peak_live_bytes"], causes(found["unlimited"])) == (0, [2, 0, 0, 0])
    assert "unlimited" in mlclock("stats", "-", "--replay", "kv", stdin=data).stdout


def test_on_reads_alone_the_released_figures_are_the_same_in_both_replays(mlclock, zipf):
    options = ("stats", zipf[0], "--ignore-size", "--json", "-", "--replay")
    reads, kv = (json.loads(mlclock(*options, replay).stdout) for replay in ("reads", "kv"))
    assert "replay" not in reads
    assert {name for name in reads if reads[name] != kv[name]} == {"command", "lru_curve"}
    by_distances = {point["cache_size"]: point["misses"] for point in reads["lru_curve"]}
    for point in kv["lru_curve"][:-1]:
        assert point["misses"] == by_distances[point["cache_size"]]
