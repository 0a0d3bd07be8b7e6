import csv
import io
from collections import Counter

import pytest

REQUESTS = {"get", "touch", "incr"}


def generate(mlclock, *options, requests=20_000):
    text = mlclock("generate", "kv", "--requests", requests, *options, "-o", "-").stdout
    return list(csv.DictReader(io.StringIO(text)))


def is_miss(line):
    return line["op"] in REQUESTS and line["value_size"] == "0"


def test_the_default_mix_has_every_common_operation_and_a_seed_fixes_it(mlclock):
    first, again, other = (generate(mlclock, "--seed", seed) for seed in (5, 5, 6))
    assert first == again != other
    assert ",".join(first[0]) == "time,key,key_size,value_size,op,ms,ttl,namespace,fill"
    assert {line["op"] for line in first} == REQUESTS | {"set", "add", "replace", "delete"}
    assert sum(line["op"] in REQUESTS for line in first) == 20_000
    assert len({line["namespace"] for line in first}) == 5


def test_misses_and_fills_are_those_of_a_cache_with_unlimited_room(mlclock):
    lines = generate(mlclock, "--rate", 10, "--objects", 500)
    cache, expired, previous = {}, 0, None
    for line in lines:
        key, now = line["key"], int(line["time"]) * 1000 + int(line["ms"])
        size, expiry = cache.get(key, ("0", 0))
        if line["op"] in REQUESTS:
            assert line["value_size"] == (size if now < expiry else "0")
            expired += 0 < expiry <= now
        if line["op"] == "delete":
            cache.pop(key, None)
        elif line["ttl"] and not is_miss(line):
            cache[key] = line["value_size"], now + 1000 * int(line["ttl"])
        if line["fill"] == "1":
            assert is_miss(previous) and previous["key"] == key
        previous = line
    assert expired > 100


def test_a_replay_with_ample_room_misses_what_was_marked(mlclock, tmp_path):
    options = ("--rate", 10, "--objects", 500)
    mlclock("generate", "kv", "--requests", 20_000, *options, "-o", tmp_path / "kv.csv.zst")
    row = mlclock.row(tmp_path / "kv.csv.zst", "-p", "lru", "-s", "1GiB")
    assert row["requests"] == 20_000
    assert row["misses"] == sum(map(is_miss, generate(mlclock, *options)))


def test_a_handoff_is_read_so_many_sets_later(mlclock):
    lines = generate(mlclock, "--stream", "handoff:lag=7:reads=2", requests=501)
    set_at, distances = {}, Counter()
    for line in lines:
        if line["op"] == "set":
            assert line["key"] not in set_at and line["fill"] == "0"
            set_at[line["key"]] = len(set_at) + 1
        else:
            distances[len(set_at) - set_at[line["key"]]] += 1
    assert distances == {7: 254, 14: 247}


def test_streams_have_their_own_shares_sizes_ttls_and_namespaces(mlclock):
    lines = generate(
        mlclock,
        *("--stream", "loop:keys=50:share=3:size=10:namespace=none"),
        *("--stream", "handoff:reads=0:size=1KiB-2KiB:ttl=30:namespace=app.job"),
        *("--rate", 400),
    )
    loop = [line for line in lines if line["namespace"] == "0"]
    jobs = [line for line in lines if line["namespace"] != "0"]
    keys = [line["key"] for line in loop if line["op"] == "get"]
    assert len(set(keys)) == 50 and keys[:-50] == keys[50:]
    assert {line["value_size"] for line in loop} == {"0", "10"}
    assert len(jobs) == pytest.approx(20_000 / 3, rel=0.05)
    assert {(line["op"], line["ttl"]) for line in jobs} == {("set", "30")}
    assert all(1024 <= int(line["value_size"]) <= 2048 for line in jobs)
    assert lines[-1]["time"] == "49"

    text = mlclock("convert", "-", "--replay", "kv", "-o", "-", stdin="app.job:12345\n").stdout
    assert next(csv.DictReader(io.StringIO(text)))["namespace"] == jobs[0]["namespace"]


@pytest.mark.parametrize(
    ("stream", "op", "share"),
    [
        ("aside:writes=0.2", "set", 0.2),
        ("aside:deletes=0.1", "delete", 0.1),
        ("session:touches=0.8:churn=0", "touch", 0.8),
        ("session:churn=0.3", "set", 0.3),
    ],
)
def test_chances(mlclock, stream, op, share):
    lines = generate(mlclock, "--objects", 20, "--stream", stream)
    steps = Counter(line["op"] for line in lines if line["fill"] == "0")
    assert steps[op] / steps.total() == pytest.approx(share, rel=0.07)


def test_drift_brings_new_keys_to_the_top(mlclock):
    lines = generate(mlclock, "--stream", "aside:keys=100:drift=0.05")
    keys = [line["key"] for line in lines]
    assert len(set(keys)) == pytest.approx(1100, rel=0.1)
    assert not set(keys[:1000]) & set(keys[-1000:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("kv --stream queue", "unknown stream 'queue'; the streams are aside, handoff"),
        ("kv --stream ttl=5", "unknown stream 'ttl=5'"),
        (
            "kv --stream loop:lag=5",
            "the stream loop takes share|size|ttl|namespace|keys, not 'lag'",
        ),
        ("kv --stream aside:writes=2", "writes must be a number from 0 to 1"),
        ("kv --stream aside:writes=.6:deletes=.6", "add up to more than 1"),
        ("kv --stream aside:keys=0", "keys must be a whole number from 1"),
        ("kv --stream aside:ttl=-1", "ttl must be a whole number from 0"),
        ("kv --stream aside:size=9-3", "size must be a size"),
        ("kv --stream aside:size=0", "size must be a size"),
        ("kv --stream aside:namespace=12345", "namespace must be none, or"),
        ("kv --stream handoff:reads=0", "the streams only write"),
        ("kv --stream handoff:lag=1e9:reads=9", "more than the limit"),
        ("kv --stream " + ",".join(["loop"] * 33), "limit of 32 streams"),
        ("kv --phase 5", "--phase does not apply to the workload kv"),
        ("kv --format text", "the text format cannot hold key-value traffic"),
        ("zipf --stream loop", "--stream does not apply to the workload zipf"),
        ("zipf --format recording", "a recording is written only by"),
    ],
)
def test_bad_settings(mlclock, options, message):
    assert message in mlclock.error("generate", *options.split(), "-o", "-", status=2)
