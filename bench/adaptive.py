"""adaptive-clock against CLOCK: its speed, generated workloads, and small caches on real traces."""

import json
from statistics import mean

from . import trials
from .harness import REFERENCE, Bench, change_percent, mlclock, replay
from .speed import slowdown

GOALS = {"writes": "adaptive-clock", "misses": "adaptive-clock:goal=misses"}


def check_zipf(bench: Bench) -> None:
    rows = replay(bench.zipf("100M", 3), "-p", "clock,adaptive-clock,offline-clock")
    for clock, own, oracle in zip(rows[::7], rows[1::7], rows[6::7], strict=True):
        what = f"Zipf at {own['size_label']}"
        bench.at_most(f"{what}, promotions", change_percent(own, clock, "promotions"), -60, "%")
        limit = round(change_percent(oracle, clock, "misses"), 2)
        misses = change_percent(own, clock, "misses")
        bench.at_most(f"{what}, misses (target: Offline CLOCK)", misses, limit, "%")


def check_phases(bench: Bench) -> None:
    """The second half of each phase counts, at three sizes."""
    trace = bench.folder / "mixed"
    mlclock("generate", "mixed", "--objects", "100k", "--requests", "16M", "-o", trace)
    for goal, policy in GOALS.items():
        options = ("-p", f"clock,{policy}", "-s", "1000,10000,15000", "--interval", "1M")
        rows = json.loads(mlclock("run", trace, *options, "--json", "-"))["rows"]
        worst = max(
            100 * (ours["misses"] / theirs["misses"] - 1)
            for clock, own in zip(rows[::2], rows[1::2], strict=True)
            for theirs, ours in zip(clock["timeline"][1::2], own["timeline"][1::2], strict=True)
        )
        bench.at_most(f"goal={goal}, misses in the worst settled phase", worst, 2, "%")


def check_real_traces(bench: Bench, cases: list[trials.Case]) -> None:
    for goal, target in (("writes", -2.5), ("misses", -7)):
        results = trials.run([trials.Trial(case, goal) for case in cases])
        misses = [each.misses for each in results]
        promotions = mean(each.promotions for each in results)
        if goal == "writes":
            bench.at_most("goal=writes, mean promotions", promotions, -75, "%")
        note = f"promotions {promotions:+.1f}%"
        bench.at_most(f"goal={goal}, mean misses", mean(misses), target, "%", note)
        bench.at_most(f"goal={goal}, worst misses", max(misses), 1, "%")


def check_real_sizes(bench: Bench) -> None:
    rows = replay(*trials.suite(), "-p", "clock,adaptive-clock", "-s", "1%,10%")
    pairs = [p for p in zip(rows[1::2], rows[::2], strict=True) if p[0]["size_unit"] == "bytes"]
    for column, target in (("promoted_bytes", -50), ("misses", 1), ("missed_bytes", 1)):
        changes = [change_percent(own, clock, column) for own, clock in pairs]
        note = f"mean {mean(changes):+.1f}%"
        bench.at_most(f"in bytes, worst {column}", max(changes), target, "%", note)


def run(bench: Bench) -> None:
    ratio, note = slowdown(bench.zipf("30M", 1), "adaptive-clock")
    bench.at_most("adaptive-clock's time over clock's", ratio, 2.5, "x", note)
    check_zipf(bench)
    check_phases(bench)
    if not REFERENCE:
        print("real traces left out: MLCLOCK_REFERENCE is not set")
        return
    check_real_traces(bench, trials.cases(trials.suite(), "1%,10%"))
    check_real_sizes(bench)
