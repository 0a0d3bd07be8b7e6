"""The live cache: against the simulator, on SSD, and its speed."""

import json
import subprocess
from pathlib import Path
from statistics import mean, median

from . import trials
from .harness import BUILD, REFERENCE, Bench, mlclock, replay

MIB = 1 << 20
POLICIES = ("adaptive-clock", "clock")
Counts = dict[str, float]


def live(trace: Path, policy: str, *settings: object) -> Counts:
    words = (BUILD / "cache_bench", "--latency", trace, policy, *settings)
    command = [str(word) for word in words]
    return dict(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def change(ours: Counts, clock: Counts, name: str) -> float:
    return 100 * (ours[name] / clock[name] - 1)


def against_simulator(bench: Bench) -> None:
    """Values are sized so that 8 MiB holds about as many items as each real case has room for."""
    gaps, copied, default_copied = [], [], []
    for case in trials.cases(trials.suite(), "1%,10%"):
        ours, clock, for_writes = (
            live(case.trace, policy, 8 * MIB, 15 * MIB // 2 // case.capacity, 1)
            for policy in (*POLICIES, "adaptive-clock:goal=writes")
        )
        room = int(ours["memory_items"])
        [row] = replay(case.trace, "--ignore-size", "--replay", "kv", "-p", POLICIES[0], "-s", room)
        gaps.append(100 * (ours["misses"] / int(row["misses"]) - 1))
        copied.append(change(for_writes, clock, "copied_bytes"))
        default_copied.append(change(ours, clock, "copied_bytes"))
    note = f"mean {mean(gaps):+.2f}%, over {len(gaps)} cases"
    bench.at_most("misses against the simulator, largest gap", max(map(abs, gaps)), 2, "%", note)
    note = f"worst {max(copied):+.1f}%"
    bench.at_most("bytes copied against clock, goal=writes, mean", mean(copied), -60, "%", note)
    bench.show("bytes copied against clock, goal=misses, median", median(default_copied), "%")


def on_flash(bench: Bench, trace: Path) -> tuple[float, float]:
    """The file has room for a tenth of the objects, and memory for a tenth of that."""
    [row] = replay(trace, "--ignore-size", "-p", "fifo", "-s", "10%")
    memory = max(4 * MIB, 100 * int(row["cache_size"]))
    value_bytes = 10 * memory // int(row["cache_size"])
    settings = (memory, value_bytes, 1, bench.folder / "flash", 10 * memory)
    ours, clock = (live(trace, policy, *settings) for policy in POLICIES)
    if not clock["flash_written_bytes"]:
        return 0, 0
    return change(ours, clock, "flash_written_bytes"), change(ours, clock, "misses")


def flash(bench: Bench) -> None:
    written, misses = on_flash(bench, bench.zipf("10M", 1))
    bench.at_most("SSD, Zipf: bytes written against clock", written, -40, "%")
    bench.at_most("SSD, Zipf: misses against clock", misses, 0, "%")
    if not REFERENCE:
        return
    results = {trace.name: on_flash(bench, trace) for trace in trials.suite()}
    for name, (written, misses) in results.items():
        print(f"  {name:44} bytes written {written:+6.1f}%  misses {misses:+6.2f}%")
    written, misses = map(mean, zip(*results.values(), strict=True))
    bench.at_most("SSD, real traces: bytes written against clock, mean", written, -40, "%")
    bench.at_most("SSD, real traces: misses against clock, mean", misses, 0, "%")


def speed(bench: Bench) -> None:
    """20-byte keys and 50-byte values, in memory for about a tenth of the objects."""
    trace, memory = bench.folder / "wide-zipf", 64 * MIB
    mlclock("generate", "zipf", "--objects", "6M", "--requests", "20M", "-o", trace)
    setups = [(policy, threads) for policy in POLICIES for threads in (1, 2)]
    rounds = [[live(trace, p, memory, 50, threads) for p, threads in setups] for _ in range(5)]
    for (policy, threads), runs in zip(setups, zip(*rounds, strict=True), strict=True):
        millions = median(run["requests"] / run["seconds"] for run in runs) / 1e6
        tail = median(run["p999_nanoseconds"] for run in runs) / 1000
        print(f"  {policy:15} threads {threads}: {millions:5.2f}M a second, p99.9 {tail:.1f} us")
    # Speed follows a processor cache that others share, so each round is compared within itself.
    kept = sorted(100 * clock["seconds"] / ours["seconds"] for ours, _, clock, _ in rounds)
    gains = sorted(ours["seconds"] / paired["seconds"] for ours, paired, _, _ in rounds)
    bench.at_least(
        "throughput against clock", median(kept), 85, "%", f"{kept[0]:.0f} to {kept[-1]:.0f}"
    )
    bench.at_least(
        "two threads against one", median(gains), 1.7, "x", f"{gains[0]:.2f} to {gains[-1]:.2f}"
    )
    ours, _, clock, _ = rounds[0]
    print(f"  misses against clock {change(ours, clock, 'misses'):+.1f}%")


def run(bench: Bench) -> None:
    if REFERENCE:
        against_simulator(bench)
    flash(bench)
    speed(bench)
