import json
import random

import pytest
from support import traces

GOALS = ["adaptive-clock", "adaptive-clock:goal=misses"]


def timelines(mlclock, *args, **options):
    rows = json.loads(mlclock("run", *args, "--json", "-", **options).stdout)["rows"]
    return [row["timeline"] for row in rows]


@pytest.mark.parametrize("policy", [*GOALS, "ml-clock:threshold=auto"])
def test_decisions_do_not_depend_on_what_follows(mlclock, zipf, model, policy):
    prefix = zipf[0].read_bytes()[: 24 * 90_000]
    options = ("-", "-p", f"{policy},belady", "-s", 400, "--model", model, "--interval", 1000)
    alone, followed = (
        timelines(mlclock, *options, stdin=data)[0]
        for data in (prefix, prefix + zipf[1].read_bytes())
    )
    assert len(alone) == 90 and followed[:90] == alone


def test_relabelling_or_rehashing_the_keys_changes_only_noise(mlclock, zipf):
    keys = [key for _, key, _, _ in traces.records(zipf[0].read_bytes())]
    names = list(set(keys))
    relabel = dict(zip(names, random.Random(1).sample(range(10**9), len(names)), strict=True))
    options = ("-p", "adaptive-clock", "-s", 500)
    first = mlclock.row(zipf[0], *options)
    clock = mlclock.row(zipf[0], "-p", "clock", "-s", 500)
    data = traces.oracle_general([(relabel[key], 1) for key in keys])
    for seed in (1, 2, 3):
        other = mlclock.row("-", *options, "--seed", seed, stdin=data)
        assert other["misses"] == pytest.approx(first["misses"], rel=0.015)
        assert abs(other["promotions"] - first["promotions"]) < 0.04 * clock["promotions"]


@pytest.mark.parametrize("policy", GOALS)
def test_it_wins_in_a_large_cache_within_three_turnovers(mlclock, tmp_path, policy):
    shape = ("--objects", 20_000, "--requests", "150k", "--alpha", 0.8)
    mlclock("generate", "zipf", *shape, "-o", tmp_path / "t")
    clock, own = mlclock.rows(tmp_path / "t", "-p", f"clock,{policy}", "-s", 10_000)
    assert clock["misses"] < 4 * 10_000
    assert own["misses"] < 0.99 * clock["misses"]
    assert own["promotions"] < 0.8 * clock["promotions"]


@pytest.mark.parametrize("policy", GOALS)
def test_it_holds_part_of_a_loop_that_does_not_fit(mlclock, tmp_path, policy):
    mlclock("generate", "loop", "--objects", 3000, "--requests", "120k", "-o", tmp_path / "t")
    clock, own = mlclock.rows(tmp_path / "t", "-p", f"clock,{policy}", "-s", 2000)
    assert clock["misses"] == 120_000
    assert own["misses"] < 0.6 * 120_000


@pytest.mark.parametrize("policy", GOALS)
def test_it_does_not_lose_where_only_recency_counts(mlclock, tmp_path, policy):
    mlclock("generate", "recency", "--objects", 5000, "--requests", "300k", "-o", tmp_path / "t")
    clock, own = mlclock.rows(tmp_path / "t", "-p", f"clock,{policy}", "-s", 500)
    assert own["misses"] < 1.01 * clock["misses"]


@pytest.mark.parametrize("sizes", ["1", "100-100KiB"])
def test_each_goal_is_met_on_zipf(mlclock, tmp_path, sizes):
    shape = ("--objects", 10_000, "--requests", "1M", "--object-size", sizes)
    mlclock("generate", "zipf", *shape, "-o", tmp_path / "t")
    rows = mlclock.rows(tmp_path / "t", "-p", ",".join(["clock", *GOALS]), "-s", "1%,10%")
    for clock, writes, misses in (rows[:3], rows[3:]):
        assert writes["promoted_bytes"] < 0.4 * clock["promoted_bytes"]
        assert misses["misses"] < writes["misses"] < 0.95 * clock["misses"]


@pytest.mark.parametrize("policy", GOALS)
def test_it_follows_a_workload_through_its_phases(mlclock, tmp_path, policy):
    mlclock("generate", "mixed", "--objects", 10_000, "--requests", "2M", "-o", tmp_path / "t")
    options = ("-p", f"clock,{policy}", "-s", 1000, "--interval", "125k")
    clock, own = timelines(mlclock, tmp_path / "t", *options)
    for theirs, ours in zip(clock[1::2], own[1::2], strict=True):
        assert ours["misses"] <= 1.02 * theirs["misses"]


def test_auto_rescues_a_model_on_the_wrong_workload(mlclock, model, tmp_path):
    mlclock("generate", "recency", "--objects", 5000, "--requests", "300k", "-o", tmp_path / "t")
    policies = "clock,ml-clock,ml-clock:threshold=auto"
    clock, fixed, auto = mlclock.rows(tmp_path / "t", "-p", policies, "-s", 500, "--model", model)
    assert auto["misses"] < 1.005 * clock["misses"] < 0.99 * fixed["misses"]
    assert float(auto["threshold"]) > float(fixed["threshold"])


def test_auto_still_saves_on_the_right_workload(mlclock, zipf, model):
    options = ("-p", "clock,ml-clock:threshold=auto", "-s", "10%", "--model", model)
    clock, auto = mlclock.rows(zipf[1], *options)
    assert auto["promotions"] < 0.8 * clock["promotions"]
    assert auto["misses"] < 1.005 * clock["misses"]


@pytest.mark.parametrize("emptied_by", ["flush", "expiry"])
def test_a_refill_that_is_all_in_its_grace_does_not_go_round_for_ever(
    mlclock, tmp_path, emptied_by
):
    def line(key, operation, second=0):
        return f"{second},token:{key},10,90,1,{operation},100\n"

    residents, lag, lines = 2000, 1400, []
    for key in range(2 * residents):
        lines += [line(key, "set"), *([line(key - lag, "get")] if key >= lag else [])]
    lines += [line(0, "flush_all")] if emptied_by == "flush" else []
    later = 1000 if emptied_by == "expiry" else 0
    lines += [line(10**6 + key, "set", later) for key in range(2 * residents)]
    (tmp_path / "t").write_text("".join(lines))
    options = ("--replay", "kv", "-p", "adaptive-clock", "-s", f"{100 * residents}B")
    assert mlclock.row(tmp_path / "t", *options)["promotions"] < 10 * residents
