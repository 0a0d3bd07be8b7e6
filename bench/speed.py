"""Replay speed beside libCacheSim, with the reading of the file included on both sides."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from . import peer
from .harness import Bench, best_seconds, mlclock, replay

CAPACITY = 100_000
CAPACITIES = (10_000, 100_000, 200_000, 400_000)
# How far the two sides' miss ratios may differ. The package's S3-FIFO is a later version, which
# puts newcomers straight into the main queue while the cache first fills.
ROUNDING_GAP, S3FIFO_GAP = 1e-6, 0.01


def speedup(
    trace: Path, policies: list[str], capacities: list[int], rounds: int, ignore_size: bool = True
) -> tuple[float, str]:
    """Both sides may use every processor. Their miss ratios must agree, or no time counts."""
    runs = list(product(capacities, policies))
    ours: list[float] = []
    theirs: list[float] = []

    def run_ours() -> None:
        sizes = ",".join(map(str, capacities))
        unit = ["--ignore-size"] if ignore_size else []
        rows = replay(trace, *unit, "-p", ",".join(policies), "-s", sizes)
        ours[:] = [float(row["miss_ratio"]) for row in rows]

    with ProcessPoolExecutor(min(len(runs), len(os.sched_getaffinity(0)))) as pool:

        def run_theirs() -> None:
            jobs = [
                pool.submit(peer.miss_ratio, trace, name, size, ignore_size) for size, name in runs
            ]
            theirs[:] = [job.result() for job in jobs]

        our_seconds, their_seconds = best_seconds(run_ours, run_theirs, rounds=rounds)
    for (_, policy), our_ratio, their_ratio in zip(runs, ours, theirs, strict=True):
        if abs(our_ratio - their_ratio) > (S3FIFO_GAP if policy == "s3fifo" else ROUNDING_GAP):
            raise SystemExit(f"{policy}'s miss ratios differ: {our_ratio} against {their_ratio}")
    return their_seconds / our_seconds, f"{our_seconds:.2f} s against {their_seconds:.2f} s"


def slowdown(trace: Path, policy: str, *options: object) -> tuple[float, str]:
    run = partial(replay, trace, "--ignore-size", "-s", CAPACITY, *options)
    own, clock = best_seconds(partial(run, "-p", policy), partial(run, "-p", "clock"), rounds=5)
    return own / clock, f"{own:.2f} s against {clock:.2f} s"


def show_compressed_with_sizes(bench: Bench, requests: str) -> None:
    """Published traces are mostly compressed and have sizes, and both narrow the lead."""
    trace = bench.folder / "sized.oracleGeneral.zst"
    shape = ("--objects", "1M", "--requests", requests, "--object-size", "100-64KiB")
    mlclock("generate", "zipf", *shape, "-o", trace)
    [row] = replay(trace, "-p", "fifo", "-s", "10%")
    for policy in ("clock", "s3fifo"):
        ratio, note = speedup(
            trace, [policy], [int(row["cache_size"])], rounds=3, ignore_size=False
        )
        bench.show(f"{policy} on zstd with sizes, against libCacheSim", ratio, "x", note)


def run(bench: Bench) -> None:
    trace = bench.zipf("30M", 1)
    ratio, note = speedup(trace, ["clock"], [CAPACITY], rounds=3)
    bench.at_least("clock, against libCacheSim", ratio, 8, "x", note)
    ratio, note = speedup(trace, ["fifo", "lru", "clock"], list(CAPACITIES), rounds=2)
    bench.at_least("fifo, lru and clock at four sizes, against libCacheSim", ratio, 20, "x", note)
    show_compressed_with_sizes(bench, "30M")

    model = bench.folder / "speed.onnx"
    mlclock("train", trace, "-s", CAPACITY, "-o", model)
    ratio, note = slowdown(trace, "ml-clock", "--model", model)
    bench.at_most("ml-clock's time over clock's", ratio, 3, "x", note)
