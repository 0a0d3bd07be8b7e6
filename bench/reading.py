"""Reading CSV beside libCacheSim, and how time and memory grow with a trace."""

import os
from functools import partial
from pathlib import Path

from . import peer
from .harness import Bench, best_seconds, mlclock, replay
from .memory import peak_mib

CAPACITY = 100_000


def generate_csv(bench: Bench, objects: int, requests: int) -> Path:
    path = bench.folder / f"{objects}-{requests}.csv"
    mlclock("generate", "zipf", "--objects", objects, "--requests", requests, "-o", path)
    return path


def run(bench: Bench) -> None:
    trace = generate_csv(bench, 1_000_000, 10_000_000)
    options = ("--ignore-size", "-p", "fifo", "-s", CAPACITY)
    ours, theirs = partial(replay, trace, *options), partial(peer.csv_miss_ratio, trace, CAPACITY)
    if abs(float(ours()[0]["miss_ratio"]) - theirs()) > 1e-6:
        raise SystemExit("the miss ratios differ")
    our_seconds, their_seconds = best_seconds(ours, theirs)
    note = f"{our_seconds:.2f} s against {their_seconds:.2f} s"
    bench.at_least("CSV, against libCacheSim", their_seconds / our_seconds, 5, "x", note)

    large = generate_csv(bench, 10_000_000, 100_000_000)
    short, long = best_seconds(ours, partial(replay, large, *options), rounds=2)
    bench.at_most("ten times the requests and objects: time", long / short, 15, "x")
    ratio = peak_mib(large, *options) / peak_mib(trace, *options)
    bench.at_most("ten times the requests and objects: memory", ratio, 10, "x")
    stats = partial(mlclock, "stats", "--json", os.devnull)
    short, long = best_seconds(partial(stats, trace), partial(stats, large), rounds=1)
    print(f"stats takes {short:.1f} s, and {long:.1f} s at ten times the size")
    large.unlink()
