"""The live cache beside other embedded caches at equal resident memory, and under strain."""

import json
import os
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from .harness import BUILD, Bench, mlclock

MIB = 1 << 20
MEMORY_BYTES = 64 * MIB
FILL_BYTES = 2048 * MIB
REQUESTS = "20M"
OBJECTS_BY_VALUE_BYTES = {50: "6M", 1000: "600k"}
THREADS = (1, 2)
ROUNDS = 5
FEW_ROUNDS = 2  # for the contenders whose speed has no target
MEMORY_TOLERANCE = 0.02
CALIBRATION_RUNS = 6
SOURCES = Path(__file__).parent / "peers"
OURS = "libmlclock"

# Calibration starts from these, by value size. They are items, but MiB of heap for segcache.
FIRST_CAPACITIES = {
    "quick_cache": {50: 317_000, 1000: 57_400},
    "segcache": {50: 56, 1000: 63},
    "Caffeine": {50: 320_000, 1000: 58_500},
}
# The collector that is best for throughput gets ample room, which Caffeine is not charged for.
JVM_OPTIONS = ("-XX:+UseParallelGC", "-Xms2g", "-Xmx2g", "-XX:+AlwaysPreTouch")

Counts = dict[str, float]
Runs = dict[str, list[Counts]]


@dataclass(frozen=True)
class Case:
    ids: Path
    value_bytes: int
    threads: int

    def __str__(self) -> str:
        return f"{self.value_bytes} B, {self.threads} thread{'s' if self.threads > 1 else ''}"


@dataclass(frozen=True)
class Contender:
    """Its command line is the program, the ids, the variant, and then three numbers."""

    name: str
    program: tuple[object, ...]
    variant: tuple[str, ...] = ()
    rounds: int = ROUNDS

    def replay(self, case: Case, capacity: int) -> Counts:
        numbers = (capacity, case.value_bytes, case.threads)
        return drive(*self.program, case.ids, *self.variant, *numbers) | {"capacity": capacity}


def drive(*words: object) -> Counts:
    command = [str(word) for word in words]
    return dict(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def build(peers: str, tool: str, *args: object) -> bool:
    """The project needs neither Rust nor Java, so a peer that cannot be built is left out."""
    if not shutil.which(tool):
        print(f"  Skipping {peers}, because {tool} is not installed.")
        return False
    result = subprocess.run([tool, *map(str, args)], capture_output=True, text=True)
    if result.returncode:
        print(f"  Skipping {peers}, because {tool} failed:")
        for line in (result.stdout + result.stderr).strip().splitlines()[:8]:
            print(f"    {line}")
    return result.returncode == 0


def rust_peers() -> list[Contender]:
    names, output = ("quick_cache", "segcache"), BUILD / "peers" / "rust"
    places = ("--manifest-path", SOURCES / "rust" / "Cargo.toml", "--target-dir", output)
    if not build(" and ".join(names), "cargo", "build", "-q", "--release", "--locked", *places):
        return []
    program = (output / "release" / "peer_bench",)
    return [
        Contender(name, program, (name,), rounds)
        for name, rounds in zip(names, (ROUNDS, FEW_ROUNDS), strict=True)
    ]


def java_peers() -> list[Contender]:
    output = BUILD / "peers" / "java"
    places = ("-f", SOURCES / "java" / "pom.xml", f"-Doutput.folder={output}")
    if not build("Caffeine", "mvn", "-B", "-q", *places):
        return []
    # This is the JVM that Maven compiled for.
    java = Path(os.environ["JAVA_HOME"], "bin", "java") if os.environ.get("JAVA_HOME") else "java"
    classes = f"{output}/classes:{output}/dependency/*"
    return [Contender("Caffeine", (java, *JVM_OPTIONS, "-cp", classes, "CaffeineBench"), rounds=1)]


def write_ids(folder: Path, objects: str) -> Path:
    """Keeps only the object numbers of a trace, so that no driver needs a trace reader."""
    trace, ids = folder / "ranks", folder / f"zipf-{objects}.u32"
    shape = ("--objects", objects, "--requests", REQUESTS, "--keys", "rank")
    mlclock("generate", "zipf", *shape, "--format", "oracleGeneral", "-o", trace)
    # A record has six 32-bit words, and a rank fits in the second.
    with trace.open("rb") as source, ids.open("wb") as output:
        while records := source.read(24 * MIB):
            output.write(memoryview(records).cast("I")[1::6].tobytes())
    trace.unlink()
    return ids


def calibrate(peer: Contender, case: Case, target_bytes: float) -> Counts:
    """Returns a run whose memory is near the target. Tables that double can jump over it, and
    then the peer gets the benefit: the smallest run above the target."""
    capacity = FIRST_CAPACITIES[peer.name][case.value_bytes]
    below: list[Counts] = []
    above: list[Counts] = []
    for _ in range(CALIBRATION_RUNS):
        counts = peer.replay(case, capacity)
        share = counts["resident_bytes"] / target_bytes
        if abs(share - 1) <= MEMORY_TOLERANCE:
            return counts
        (below if share < 1 else above).append(counts)
        if below and above:
            capacity = round((below[-1]["capacity"] + above[-1]["capacity"]) / 2)
        else:
            capacity = round(capacity / share)
    return (above or below)[-1]


def race(contenders: list[Contender], case: Case) -> Runs:
    """Contenders take turns, so that a noisy spell falls on all alike. libmlclock must be first,
    because the first round also fits each peer to its memory."""
    runs: Runs = {contender.name: [] for contender in contenders}
    for index in range(ROUNDS):
        for contender in (c for c in contenders if index < c.rounds):
            done = runs[contender.name]
            if contender.name not in FIRST_CAPACITIES:
                done.append(contender.replay(case, MEMORY_BYTES))
            elif done:
                done.append(contender.replay(case, int(done[0]["capacity"])))
            else:
                done.append(calibrate(contender, case, runs[OURS][0]["resident_bytes"]))
    return runs


def middle(runs: list[Counts], name: str) -> float:
    return median(counts[name] for counts in runs)


def span(values: Sequence[float]) -> str:
    return f"{min(values):.2f} to {max(values):.2f}"


def print_table(case: Case, runs: Runs) -> None:
    print(f"  {case!s:18}  capacity  items held  resident MiB  miss ratio  millions a second")
    for name, own in runs.items():
        millions = [counts["requests"] / counts["seconds"] / 1e6 for counts in own]
        resident_bytes = middle(own, "resident_bytes")
        gap = resident_bytes / middle(runs[OURS], "resident_bytes") - 1
        warning = f", with {gap:+.1%} memory" if abs(gap) > MEMORY_TOLERANCE else ""
        print(
            f"    {name:16}{own[0]['capacity']:10.0f}{middle(own, 'memory_items'):12.0f}"
            f"{resident_bytes / MIB:14.1f}{middle(own, 'misses') / own[0]['requests']:12.4f}"
            f"{median(millions):7.2f} ({span(millions)}){warning}",
            flush=True,
        )


def judge(bench: Bench, case: Case, runs: Runs) -> None:
    for name in (name for name in runs if name != OURS):
        # Speed follows a processor cache that others share, so a round is compared within itself.
        pairs = zip(runs[OURS], runs[name], strict=False)
        gains = [theirs["seconds"] / ours["seconds"] for ours, theirs in pairs]
        what = f"{case}: speed against {name}"
        if name == "quick_cache":
            bench.at_least(what, median(gains), 1.1, "x", span(gains))
        else:
            bench.show(what, median(gains), "x", span(gains))
    if misses := {name: middle(runs[name], "misses") for name in runs if name in FIRST_CAPACITIES}:
        best = min(misses, key=misses.__getitem__)
        change = 100 * (middle(runs[OURS], "misses") / misses[best] - 1)
        bench.at_most(f"{case}: misses against the best peer", change, 0, "%", best)


def overhead(bench: Bench, counts: Counts) -> None:
    by_limit, by_resident = (
        (total_bytes - counts["item_bytes"]) / counts["memory_items"]
        for total_bytes in (MEMORY_BYTES, counts["resident_bytes"])
    )
    bench.at_most("memory limit less keys and values, for each item", by_limit, 30, " B")
    bench.show("resident memory less keys and values, for each item", by_resident, " B")


def compare(bench: Bench) -> None:
    contenders = [
        Contender(OURS, (BUILD / "cache_bench",), ("default",)),
        Contender(f"{OURS} clock", (BUILD / "cache_bench",), ("clock",), FEW_ROUNDS),
        *rust_peers(),
        *java_peers(),
    ]
    results: dict[Case, Runs] = {}
    for value_bytes, objects in OBJECTS_BY_VALUE_BYTES.items():
        ids = write_ids(bench.folder, objects)
        for case in (Case(ids, value_bytes, threads) for threads in THREADS):
            results[case] = race(contenders, case)
            print_table(case, results[case])
    for case, runs in results.items():
        judge(bench, case, runs)
    small_items = min(results, key=lambda case: (case.value_bytes, case.threads))
    overhead(bench, results[small_items][OURS][0])


def fill(bench: Bench) -> None:
    counts = drive(BUILD / "steady_bench", "fill", FILL_BYTES)
    longest_ms, note = 1000 * counts["longest_put_seconds"], f"of {counts['puts'] / 1e6:.0f}M"
    bench.at_most("filling 2 GiB: longest put, in CPU time", longest_ms, 5, " ms", note)
    note = f"{counts['memory_items'] / 1e6:.0f}M items"
    bench.show("clearing it", 1000 * counts["clear_seconds"], " ms", note)
    bench.show("resident before the clear", counts["full_bytes"] / MIB, " MiB")
    note = f"{counts['cleared_bytes'] / MIB:.0f} MiB at once"
    bench.show("resident 3 s after the clear", counts["settled_bytes"] / MIB, " MiB", note)


def crowd(bench: Bench) -> None:
    counts = drive(BUILD / "steady_bench", "crowd", MEMORY_BYTES)
    share = counts["writer_cpu_seconds"] / counts["reader_cpu_seconds"]
    bench.at_least("among 8 readers: a writer's CPU time over a reader's", share, 0.5, "x")
    note = f"beside {(counts['hits'] + counts['misses']) / counts['seconds'] / 1e6:.1f}M gets"
    bench.show(
        "among 8 readers: puts a second", counts["puts"] / counts["seconds"] / 1e3, "k", note
    )


def run(bench: Bench) -> None:
    compare(bench)
    fill(bench)
    crowd(bench)
