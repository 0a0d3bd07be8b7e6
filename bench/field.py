"""Every policy on the real traces, and the published claims for similarCache and PSA."""

from collections import defaultdict
from statistics import mean

from . import trials
from .harness import REFERENCE, Bench, Row, change_percent, mlclock, replay


def hit_percent(row: Row) -> float:
    return 100 * (1 - float(row["miss_ratio"]))


def show_field() -> None:
    changes: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for case in trials.cases(trials.suite(), "1%,10%"):
        policies = "all,adaptive-clock:goal=misses"
        rows = replay(case.trace, "--ignore-size", "-p", policies, "-s", case.capacity)
        last = {row["policy"]: row for row in rows}
        for policy, row in last.items():
            misses, promotions = (
                change_percent(row, last["clock"], c) for c in ("misses", "promotions")
            )
            changes[policy].append((misses, promotions))
    print("| Policy | Mean misses | Worst misses | Mean promotions |\n|---|---|---|---|")
    for policy, pairs in sorted(changes.items(), key=lambda item: mean(m for m, _ in item[1])):
        all_misses, all_promotions = zip(*pairs, strict=True)
        cells = (
            f"{mean(all_misses):+.1f}% | {max(all_misses):+.1f}% | {mean(all_promotions):+,.0f}%"
        )
        print(f"| `{policy}` | {cells} |")


def show_similar_cache() -> None:
    """On the real traces that have sizes, since the paper's values include size."""
    assert REFERENCE
    traces = [*trials.suite(), REFERENCE / "traces" / "formats" / "request.trace.xz"]
    rows = replay(*traces, "-p", "fifo,size", "-s", "1%")
    sized = sorted({row["trace"] for row in rows if row["size_unit"] == "bytes"})
    rows = replay(*sized, "-p", "similar-cache,fifo,size", "-s", "1%,10%")
    for name, rivals in (("fifo", rows[1::3]), ("size", rows[2::3])):
        gaps = [hit_percent(a) - hit_percent(b) for a, b in zip(rows[::3], rivals, strict=True)]
        ahead = f"ahead in {sum(gap > 0 for gap in gaps)} of {len(gaps)}"
        print(f"similar-cache against {name}: {min(gaps):+.1f} to {max(gaps):+.1f} points, {ahead}")


def show_slabs(bench: Bench) -> None:
    trace = bench.folder / "resize"
    mlclock("generate", "resize", "--objects", "200k", "--requests", "8M", "-o", trace)
    policies = ",".join(
        f"slab-lru:rebalance={cure}" for cure in ("none", "automove", "random", "psa")
    )
    options = ("-p", f"{policies},lru", "-s", "32MiB")
    steady = replay(trace, *options, "--warmup", "2M", "--limit", "4M")
    shifted = replay(trace, *options, "--warmup", "6M")
    for before, after in zip(steady, shifted, strict=True):
        hits = f"{hit_percent(before):.1f}% before the shift, {hit_percent(after):.1f}% after"
        print(f"{before['policy']:28} hits {hits}")


def run(bench: Bench) -> None:
    show_slabs(bench)
    if REFERENCE:
        show_similar_cache()
        show_field()
    else:
        print("real traces left out: MLCLOCK_REFERENCE is not set")
