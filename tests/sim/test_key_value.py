"""Key-value replays of recordings, against a naive cache that the same clients have used."""

import csv
import subprocess
from pathlib import Path

import pytest
from support.naive_kv import Application, Cache, Stream, send_random_commands

ROOT = Path(__file__).resolve().parents[2]
COUNTS = ("requests", "misses", "insertions", "promotions", "promoted_bytes")

MIXES = {
    "site": [
        Stream("query", 0.55, keys=8000, ttl=86400, writes=0.05, deletes=0.01),
        Stream("query", 0.1, keys=600, ttl=2),
        Stream("session", 0.15, keys=200, ttl=3600, writes=0.05, alpha=0.3),
        Stream("token", 0.05, ttl=600, lag=80),
        Stream("token", 0.05, ttl=600),
        Stream("counter", 0.1, keys=400, ttl=5),
    ],
    # The tokens outlast the recorded cache, so it never shows whether their misses are filled.
    "tokens": [Stream("query", 0.85, keys=6000, writes=0.05), Stream("token", 0.15, lag=200)],
    "updates": [Stream("query", 1, keys=6000, writes=0.5, deletes=0.03)],
}


def used_by(mix, policy, capacity, is_opaque):
    cache = Cache(policy, capacity)
    Application(cache, MIXES[mix], is_opaque).run(40_000)
    return cache


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """It is longer than a batch."""
    cache = Cache("clock", 5000)
    send_random_commands(cache, 70_000, seed=9)
    path = tmp_path_factory.mktemp("kv") / "recording.csv"
    path.write_text(cache.recording())
    return path


@pytest.mark.parametrize("capacity", [600, 4000, 20_000])
@pytest.mark.parametrize("policy", ["fifo", "lru", "clock"])
def test_a_replay_at_the_recorded_size_repeats_the_cache(mlclock, policy, capacity):
    cache = Cache(policy, capacity)
    send_random_commands(cache, 10_000, seed=capacity)
    row = mlclock.row("-", "-p", policy, "-s", f"{capacity}B", stdin=cache.recording())
    assert [row[name] for name in COUNTS] == [cache.counts[name] for name in COUNTS]


@pytest.mark.unsanitized
@pytest.mark.parametrize("is_opaque", [False, True], ids=["named", "opaque"])
@pytest.mark.parametrize("mix", MIXES)
def test_a_recording_predicts_other_sizes_within_a_point(mlclock, mix, is_opaque):
    recorded = used_by(mix, "clock", 600_000, is_opaque).recording()
    for capacity in (300_000, 1_200_000, 2_400_000):
        live = used_by(mix, "clock", capacity, is_opaque).counts
        row = mlclock.row("-", "-p", "clock", "-s", capacity, stdin=recorded)
        assert row["requests"] == live["requests"]
        assert abs(row["misses"] - live["misses"]) < 0.01 * live["requests"]


@pytest.mark.threads
def test_rows_depend_neither_on_the_threads_nor_on_storing_the_trace(mlclock, recording):
    runs = [mlclock.rows(recording, "-p", "all", "-s", 3000, "-j", n) for n in (1, 4)]
    stored = mlclock.rows(recording, "-p", "all", "-s", "3000,50%")
    assert len(runs[0]) >= 30 and runs[0] == runs[1]
    assert [row for row in stored if row["cache_size"] == 3000] == runs[0]


def test_warm_up_and_intervals_count_requests_alone(mlclock, recording, tmp_path):
    run = (recording, "-p", "clock", "-s", 3000)
    timeline = tmp_path / "timeline.csv"
    whole = mlclock.row(*run, "--interval", 1000, "--timeline", timeline)
    intervals = list(csv.DictReader(timeline.open()))
    assert {each["requests"] for each in intervals[:-1]} == {"1000"}
    warmed = mlclock.row(*run, "--warmup", 3000)
    for column in ("requests", "misses", "promotions"):
        assert sum(int(each[column]) for each in intervals) == whole[column]
        assert sum(int(each[column]) for each in intervals[3:]) == warmed[column]


def plugin_from(source, folder):
    flags = ["-O2", "-shared", "-fPIC", f"-I{ROOT / 'include'}", "-xc", "-"]
    subprocess.run(["cc", *flags, "-o", folder / "p.so"], input=source, text=True, check=True)
    return "--plugin", folder / "p.so"


@pytest.mark.parametrize(
    "left_out", [(), (".overwrite =",), (".remove =",), (".overwrite =", ".remove =")]
)
def test_an_lru_plugin_is_lru_with_any_of_the_callbacks(mlclock, recording, tmp_path, left_out):
    lines = (ROOT / "examples/plugin.c").read_text().splitlines(keepends=True)
    kept = [line for line in lines if not line.strip().startswith(left_out)]
    assert len(kept) == len(lines) - len(left_out)
    plugin = plugin_from("".join(kept), tmp_path)
    lru, same = mlclock.rows(recording, *plugin, "-p", "lru,bip:every=1", "-s", 3000)
    assert {**same, "policy": "lru"} == lru


def test_a_plugin_of_version_1_runs_without_hearing_of_removals(mlclock, recording, tmp_path):
    """It is CLOCK, but takes an overwrite for a hit."""
    plugin = plugin_from(f'#include "{ROOT}/tests/compat/0.1.0/plugin.c"', tmp_path)
    rows = mlclock.rows(recording, *plugin, "-p", "clock,old-clock", "-s", "3000,1GiB")
    clock, old, roomy_clock, roomy_old = rows
    assert abs(old["misses"] - clock["misses"]) < 0.02 * clock["requests"]
    assert {**roomy_old, "policy": "clock"} == roomy_clock


TELLING_PLUGIN = r"""
#include <mlclock/sim.h>
#include <stdio.h>
#define TELL(name) static void name(mlc_sim_cache *cache, const mlc_sim_request *r) {         \
    fprintf(stderr, "> " #name " %u size=%u ms=%u ttl=%u namespace=%u op=%d blind=%d\n", r->id, \
            (unsigned)r->size, (unsigned)r->time_ms, r->ttl_seconds, r->namespace_id, r->op,   \
            r->is_blind_write); }
TELL(insert) TELL(hit) TELL(miss) TELL(overwrite)
static void forget(mlc_sim_cache *cache, uint32_t id) { fprintf(stderr, "> remove %u\n", id); }
static uint32_t evict(mlc_sim_cache *cache, const mlc_sim_request *r) { return 0; }
const mlc_plugin mlc_plugin_policy = {MLC_PLUGIN_VERSION, "telling", .evict = evict,
    .insert = insert, .hit = hit, .remove = forget, .overwrite = overwrite, .miss = miss};
"""


def test_a_plugin_hears_what_each_event_says(mlclock, tmp_path):
    cache, key = Cache("lru", 1000), (65536, 1)
    cache.request("get", key)
    cache.store("set", key, 10, 5, is_fill=True)
    cache.wait(250)
    cache.request("touch", key, 1)
    cache.store("set", key, 20, 2)
    cache.wait(2000)
    cache.request("incr", key)
    plugin = plugin_from(TELLING_PLUGIN, tmp_path)
    done = mlclock("run", "-", *plugin, "-p", "telling", "-s", 1000, stdin=cache.recording())
    assert [line for line in done.stderr.splitlines() if line.startswith("> ")] == [
        "> miss 0 size=50 ms=0 ttl=0 namespace=65536 op=0 blind=0",
        "> insert 0 size=60 ms=0 ttl=5 namespace=65536 op=3 blind=0",
        "> hit 0 size=60 ms=250 ttl=1 namespace=65536 op=1 blind=0",
        "> overwrite 0 size=70 ms=250 ttl=2 namespace=65536 op=3 blind=1",
        "> remove 0",
        "> miss 0 size=70 ms=2250 ttl=2 namespace=65536 op=2 blind=0",
    ]
