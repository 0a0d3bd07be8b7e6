"""Each policy against a plain model of its definition, and against counts known from elsewhere."""

import csv

import pytest
from support import naive, traces

MODELS = {
    "fifo": naive.Cache,
    "lru": naive.Lru,
    "clock": naive.Clock,
    "clock:bits=3": lambda *args: naive.Clock(*args, bits=3),
    "popularity-clock": naive.PopularityClock,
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


def test_clock_on_a_trace_worked_by_hand(mlclock):
    # A is hit, so C promotes A and evicts B. B's return then evicts A, whose bit is clear.
    row = mlclock.row("-", "-p", "clock", "-s", 2, stdin="A\nB\nA\nC\nB\nA\n")
    assert (row["misses"], row["promotions"]) == (5, 1)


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
