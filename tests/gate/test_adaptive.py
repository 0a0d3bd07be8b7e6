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
    data = traces.oracle_general([(relabel[key], 1) for key in keys])
    for seed in (1, 2, 3):
        other = mlclock.row("-", *options, "--seed", seed, stdin=data)
        assert other["misses"] == pytest.approx(first["misses"], rel=0.015)
        assert other["promotions"] == pytest.approx(first["promotions"], rel=0.3)


def test_it_is_clock_until_the_cache_has_turned_over(mlclock, zipf):
    options = ("-p", "clock,adaptive-clock", "-s", 2000, "--interval", 100)
    clock, own = timelines(mlclock, zipf[0], *options)
    cautious = [point["threshold"] for point in own].count(1)
    assert 30 < cautious < 200
    assert [p["misses"] for p in own[:cautious]] == [p["misses"] for p in clock[:cautious]]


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
