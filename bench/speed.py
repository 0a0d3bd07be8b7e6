"""Replay speed beside libCacheSim, with the reading of the file included on both sides."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median

from . import peer, trials
from .harness import REFERENCE, Bench, best_seconds, mlclock, replay

CAPACITY = 100_000
CAPACITIES = (10_000, 100_000, 200_000, 400_000)
MIN_REAL_REQUESTS = 900_000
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


def show_real_traces(bench: Bench) -> None:
    """On a short trace, the time would be mostly that of starting the program."""
    ratios = []
    for trace in trials.fitted_traces():
        [row] = replay(trace, "--ignore-size", "-p", "fifo", "-s", "10%")
        if int(row["requests"]) >= MIN_REAL_REQUESTS:
            ratios.append(speedup(trace, ["clock"], [int(row["cache_size"])], rounds=5)[0])
    if ratios:
        note = f"from {min(ratios):.1f}x to {max(ratios):.1f}x, over {len(ratios)} traces"
        bench.show("clock on real traces, against libCacheSim, median", median(ratios), "x", note)


def show_compressed_with_sizes(bench: Bench) -> None:
    """Published traces are mostly compressed, have sizes and are less skewed than alpha 1."""
    trace = bench.folder / "sized.oracleGeneral.zst"
    shape = ("--objects", "3M", "--requests", "30M", "--alpha", 0.8, "--object-size", "100-100KiB")
    mlclock("generate", "zipf", *shape, "-o", trace)
    for policy in ("clock", "s3fifo"):
        ratio, note = speedup(trace, [policy], [3 << 30], rounds=3, ignore_size=False)
        bench.show(f"{policy} on zstd with sizes, against libCacheSim", ratio, "x", note)


def run(bench: Bench) -> None:
    trace = bench.zipf("30M", 1)
    ratio, note = speedup(trace, ["clock"], [CAPACITY], rounds=3)
    bench.at_least("clock, against libCacheSim", ratio, 8, "x", note)
    ratio, note = speedup(trace, ["fifo", "lru", "clock"], list(CAPACITIES), rounds=2)
    bench.at_least("fifo, lru and clock at four sizes, against libCacheSim", ratio, 20, "x", note)
    show_compressed_with_sizes(bench)
    if REFERENCE:
        show_real_traces(bench)

    model = bench.folder / "speed.onnx"
    mlclock("train", trace, "-s", CAPACITY, "-o", model)
    ratio, note = slowdown(trace, "ml-clock", "--model", model)
    bench.at_most("ml-clock's time over clock's", ratio, 3, "x", note)
