"""Each policy against a plain model of its definition, and against counts known from elsewhere."""

import csv
from functools import partial

import pytest
from support import naive, naive_lazy, naive_ranked, naive_segmented, traces

MODELS = {
    "fifo": naive.Cache,
    "lru": naive.Lru,
    "clock": naive.Clock,
    "clock:bits=3": partial(naive.Clock, bits=3),
    "popularity-clock": naive.PopularityClock,
    "mru": naive_ranked.Mru,
    "size": naive_ranked.Size,
    "lfu": naive_ranked.Lfu,
    "lfu:tie=oldest": naive_ranked.OldestLfu,
    "mfu": naive_ranked.Mfu,
    "gdsf": naive_ranked.Gdsf,
    "s3fifo": naive_segmented.S3Fifo,
    "lirs": naive_segmented.Lirs,
    "clock-pro": naive_segmented.ClockPro,
    "w-tinylfu": naive_segmented.WTinyLfu,
    "delay-clock": naive_lazy.DelayClock,
    "delay-clock:ratio=0.5": partial(naive_lazy.DelayClock, ratio=0.5),
    "age:scaler=0.5": partial(naive_lazy.Age, scaler=0.5),
    "age:scaler=0.5:test=each": partial(naive_lazy.Age, scaler=0.5, tests_each=True),
    "delay-lru": naive_lazy.DelayLru,
    "delay-lru:ratio=0.5": partial(naive_lazy.DelayLru, ratio=0.5),
    "batch-lru": naive_lazy.BatchLru,
    "batch-lru:ratio=0.5": partial(naive_lazy.BatchLru, ratio=0.5),
    "prob-lru:prob=0": naive.Cache,
    "prob-lru:prob=1": naive.Lru,
}


def counts_of(row):
    return {name: row[name] for name in naive.COUNTS}


@pytest.mark.parametrize("policy", MODELS)
@pytest.mark.parametrize(("max_size", "capacity"), [(1, 1), (1, 40), (50, 60), (50, 2000)])
def test_policy_follows_its_definition(mlclock, policy, max_size, capacity):
    requests = traces.skewed(1, 300, 4000, max_size)
    row = mlclock.row("-", "-p", policy, "-s", capacity, stdin=traces.oracle_general(requests))
    assert counts_of(row) == MODELS[policy](requests, capacity).run()


@pytest.mark.parametrize("policy", ["fifo", "lru"])
@pytest.mark.parametrize(("max_size", "capacity"), [(1, 2048), (1, 5000), (9, 9000)])
def test_long_replays_take_the_fast_paths_to_the_same_counts(mlclock, policy, max_size, capacity):
    requests = traces.skewed(2, 8000, 400_000, max_size)
    flags = ["--ignore-size"] * (max_size == 1)
    data = traces.oracle_general(requests)
    row = mlclock.row("-", "-p", policy, "-s", capacity, *flags, stdin=data)
    assert counts_of(row) == MODELS[policy](requests, capacity).run()


def test_belady_follows_its_definition_whatever_the_file_says_of_next_use(mlclock):
    requests = traces.skewed(3, 80, 1500)
    row = mlclock.row("-", "-p", "belady", "-s", 15, stdin=traces.oracle_general(requests, 7))
    assert counts_of(row) == naive.Belady(requests, 15).run()


@pytest.mark.parametrize(("max_size", "capacity"), [(1, 40), (50, 900)])
def test_offline_clock_follows_its_definition_in_every_iteration(mlclock, max_size, capacity):
    requests, marked = traces.skewed(4, 300, 4000, max_size), set()
    data = traces.oracle_general(requests)
    rows = mlclock.rows("-", "-p", "offline-clock:iterations=4", "-s", capacity, stdin=data)
    assert [row["iteration"] for row in rows] == [1, 2, 3, 4]
    for row in rows:
        assert counts_of(row) == naive.OfflineClock(requests, capacity, marked).run()


@pytest.mark.parametrize(
    ("policy", "capacity", "keys", "misses", "promotions"),
    [
        # A is hit, so C promotes A and evicts B. B's return then evicts A, whose bit is clear.
        ("clock", 2, "A B A C B A", 5, 1),
        # The hand passes A without moving it, evicts B, and takes C when B returns.
        ("sieve", 3, "A B C A D B A", 5, 0),
        # The hit moves A to T2, and C sends B to B1. B's return gives T1 a target of 1, which C
        # fills, so the room for B comes from T2. C is then a hit and A a miss.
        ("arc", 2, "A A B C B C A", 5, 2),
        # Two hits take A to the main queue, and one is too few for B. C pushes B out.
        ("s3fifo", 2, "A A A B B C A B", 4, 1),
        # A hit in the FIFO moves nothing. E makes A a ghost, so A returns to the LRU list.
        ("2q", 4, "A A B C D E A A", 6, 1),
        # Each segment holds one. The hit moves A up and B down, so E evicts B.
        ("slru", 4, "A B C D A E A B", 6, 4),
        # At C, A has 3 requests in 4 steps and B has 1 in 1. So A goes, though it has more.
        ("hyperbolic", 2, "A A A B C B", 3, 0),
        # At C, A has 4 requests in 6 steps and B has 2 in 5. So B goes, though it is more recent.
        ("hyperbolic", 2, "A B A A A B C A", 3, 0),
        # Only the two lowest keys may be promoted, so the hit does not save 9 but does save 1.
        ("popularity-clock:rank=key", 2, "9 9 1 1 2 9 1", 4, 1),
    ],
)
def test_a_trace_worked_by_hand(mlclock, policy, capacity, keys, misses, promotions):
    data = traces.oracle_general((int(key, 16), 1) for key in keys.split())
    row = mlclock.row("-", "-p", policy, "-s", capacity, stdin=data)
    assert (row["misses"], row["promotions"]) == (misses, promotions)


@pytest.mark.parametrize("chance", [0.1, 0.5])
def test_prob_lru_promotes_its_share_of_the_hits(mlclock, zipf, chance):
    row = mlclock.row(zipf[0], "-p", f"prob-lru:prob={chance}", "-s", 500)
    assert row["promotions"] / (row["requests"] - row["misses"]) == pytest.approx(chance, abs=0.005)


def test_random_evicts_every_resident_with_equal_chance(mlclock):
    # In a loop over one object more than fits, each victim is needed 1 to 9 requests later.
    data = traces.oracle_general((position % 10, 1) for position in range(100_000))
    row = mlclock.row("-", "-p", "random", "-s", 9, stdin=data)
    assert row["requests"] / row["misses"] == pytest.approx(5, rel=0.015)


def test_a_loop_defeats_lru_but_not_belady(mlclock):
    rows = mlclock.rows("-", "-p", "belady,lru", "-s", 2, stdin="A\nB\nC\nA\nB\nC\n")
    assert [row["misses"] for row in rows] == [4, 6]


def test_peer_counts(mlclock, reference):
    with (reference / "reference" / "peer-counts.csv").open() as file:
        cases = list(csv.DictReader(file))
    assert len(cases) >= 165
    for case in cases:
        trace = reference / "traces" / "formats" / case["trace"]
        flags = ["--ignore-size"] * int(case["ignore_size"])
        row = mlclock.row(trace, "-p", case["policy"], "-s", case["cache_size"], *flags)
        tolerance = float(case["tolerance"])
        assert row["requests"] == int(case["requests"])
        assert row["misses"] == pytest.approx(int(case["misses"]), rel=tolerance, abs=0), case
        for column in ("missed_bytes", "promotions"):
            if case[column] and not tolerance:
                assert row[column] == int(case[column]), case
