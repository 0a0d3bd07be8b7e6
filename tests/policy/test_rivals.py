"""The policies that have no peer counts, against plain models; and choosing policies by name."""

import random
import subprocess
from functools import partial
from pathlib import Path

import pytest
from support import naive, naive_rivals, traces

ROOT = Path(__file__).parents[2]


def workload(max_size, objects=150, count=3000, write_share=0.3):
    """Half way through, other objects of three times the size take over."""
    rng = random.Random(7)
    return [
        (
            key + objects * late,
            size * (1 + 2 * late * (max_size > 1)),
            rng.random() < write_share,
            key % 5,
        )
        for index, (key, size) in enumerate(traces.skewed(5, objects, count, max_size))
        for late in [index >= count // 2]
    ]


def as_csv(requests):
    rows = (f"/c{group}/{key},{size},{'rw'[is_write]}\n" for key, size, is_write, group in requests)
    return "url,size,op\n" + "".join(rows)


def slabs(rebalance, period):
    return partial(naive_rivals.SlabLru, slab=100, rebalance=rebalance, period=period)


@pytest.mark.parametrize(
    ("policy", "model", "max_size", "capacities"),
    [
        ("car", naive_rivals.Car, 1, (1, 2, 10, 60)),
        ("aging:interval=1", partial(naive_rivals.Aging, interval=1), 1, (3, 30)),
        ("aging:interval=25", partial(naive_rivals.Aging, interval=25), 20, (50, 400)),
        ("enhanced-second-chance", naive_rivals.EnhancedSecondChance, 1, (1, 3, 64, 130)),
        ("similar-cache", naive_rivals.SimilarCache, 1, (1, 2, 20)),
        ("similar-cache:samples=all", naive_rivals.SimilarCache, 20, (60, 300)),
        ("slab-lru:slab=100", slabs("none", 0), 40, (100, 950, 2500)),
        (
            "slab-lru:slab=100:rebalance=automove:interval=40",
            slabs("automove", 40),
            40,
            (950, 2500),
        ),
        ("slab-lru:slab=100:rebalance=psa:misses=15", slabs("psa", 15), 40, (950, 2500)),
    ],
)
def test_policy_agrees_with_its_model(mlclock, policy, model, max_size, capacities):
    requests = workload(max_size)
    for capacity in capacities:
        row = mlclock.row("-", "-p", policy, "-s", capacity, stdin=as_csv(requests))
        cache = model(requests, capacity)
        assert {name: row[name] for name in naive.COUNTS} == cache.run(), capacity
        assert row["writebacks"] == cache.counts["writebacks"]


def test_enhanced_second_chance_finds_rare_clean_pages_among_many_frames(mlclock):
    requests = workload(1, objects=9000, count=16_000, write_share=0.9)
    row = mlclock.row("-", "-p", "esc", "-s", 4200, stdin=as_csv(requests))
    assert row["misses"] == naive_rivals.EnhancedSecondChance(requests, 4200).run()["misses"]


def test_every_cure_beats_calcification(mlclock, tmp_path):
    mlclock("generate", "resize", "-o", tmp_path / "t")
    cures = ("none", "automove", "automove:interval=10s", "random", "psa")
    policies = ",".join(f"slab-lru:rebalance={cure}" for cure in cures)
    none, *cured = mlclock.rows(tmp_path / "t", "-p", policies, "-s", "12MiB", "--warmup", "800k")
    assert all(row["misses"] < 0.8 * none["misses"] for row in cured)


def test_other_names_work_in_any_case(mlclock, zipf):
    pairs = "OPT,belady,S3-FIFO,s3fifo,TwoQ,2q,tinylfu,W_TinyLFU"
    misses = [row["misses"] for row in mlclock.rows(zipf[0], "-p", pairs, "-s", 100)]
    assert misses[::2] == misses[1::2] and len(set(misses)) == 4


def test_all_runs_what_it_can_and_names_the_rest(mlclock, zipf):
    listed = [line.split()[0] for line in mlclock("policies").stdout.splitlines() if line[0] != " "]
    done = mlclock("run", zipf[0], "-p", "all", "-s", 200, "--csv", "-")
    ran = {line.split(",")[1] for line in done.stdout.splitlines()[1:]}
    assert set(listed) - ran == {"ml-clock", "enhanced-second-chance"} and len(listed) == 34
    assert "ml-clock needs --model" in done.stderr and "needs reads and writes" in done.stderr
    assert "compared samples of 128 residents" in done.stderr
    assert "needs reads and writes" in mlclock.error("run", zipf[0], "-p", "enhanced-second-chance")


def build_plugin(source, path):
    command = ["cc", "-O2", "-shared", "-fPIC", f"-I{ROOT / 'include'}", "-xc", "-", "-o", path]
    subprocess.run(command, input=source, text=True, check=True)
    return path


@pytest.mark.threads
def test_the_example_plugin_is_lru_when_every_newcomer_enters_at_the_head(mlclock, tmp_path):
    plugin = ("--plugin", build_plugin((ROOT / "examples/plugin.c").read_text(), tmp_path / "p.so"))
    data = as_csv(workload(20))
    lru, same, bip = mlclock.rows("-", *plugin, "-p", "lru,bip:every=1,bip", "-s", 300, stdin=data)
    assert {**same, "policy": "lru"} == lru and bip["misses"] != lru["misses"]
    assert "every=32" in mlclock("policies", *plugin, "bip").stdout
    assert "4 faults" in mlclock("explain", *plugin, "-p", "bip", "-s", 2, "1 2 3 1 2").stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "return victim;",
            "return victim + 1000;",
            "evicted object 1001, which is not in the cache",
        ),
        ('.name = "bip"', '.name = "LRU"', "its name is taken"),
        (
            ".version = MLC_PLUGIN_VERSION",
            ".version = MLC_PLUGIN_VERSION + 1",
            "built for a later mlclock",
        ),
        ("mlc_plugin_policy =", "something_else =", "does not define mlc_plugin_policy"),
    ],
)
def test_a_faulty_plugin_is_named(mlclock, tmp_path, old, new, message):
    source = (ROOT / "examples/plugin.c").read_text().replace(old, new)
    plugin = build_plugin(source, tmp_path / "p.so")
    assert message in mlclock.error(
        "run", "-", "--plugin", plugin, "-p", "bip", "-s", 2, stdin="a b c"
    )
