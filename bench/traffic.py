"""Traffic with writes, touches and TTLs: mlclockd beside memcached, and against the simulator."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from .harness import BUILD, Bench, mlclock, replay
from .server import OURS, THEIRS, Server, empty_server_mib, serving

PEER_MIB = 64
REQUESTS = 1_500_000
# A miss ratio below this counts as this, so that a change from no misses is defined.
FLOOR = 0.005
QUERIES = "aside:keys=300k:alpha=0.9:size=1000"


@dataclass(frozen=True)
class Scenario:
    name: str
    streams: tuple[str, ...]
    rate: str = "10M"  # more than a server can take, where no TTL is short enough to matter
    is_opaque: bool = False

    def generate(self, bench: Bench) -> Path:
        path = bench.folder / f"{self.name}.csv.zst"
        if not path.exists():
            streams = [word for stream in self.streams for word in ("--stream", stream)]
            pace = ("--requests", REQUESTS, "--rate", self.rate)
            mlclock("generate", "kv", *streams, *pace, "-o", path)
        return path


TOKENS = (f"{QUERIES}:share=9", "handoff:lag=7000:size=1000")
SITE = Scenario(
    "site",
    (
        "aside:keys=300k:alpha=0.9:size=100-6000:writes=0.08:deletes=0.02:ttl=3600:share=55",
        "aside:keys=20k:alpha=0.8:size=1000-8000:ttl=4:share=10",
        "session:keys=6k:alpha=0.2:size=500:churn=0.04:ttl=1800:share=15",
        "counter:keys=15k:alpha=0.7:ttl=10:share=12",
        "handoff:lag=1500:size=1200:ttl=300:share=4",
        "handoff:reads=0:size=1200:ttl=300:share=4",
    ),
    rate="60k",
)
SCENARIOS = (
    Scenario("queries", ("aside:keys=400k:alpha=0.9:size=100-4000",)),
    Scenario("updates", ("aside:keys=250k:alpha=0.9:size=100-4000:writes=0.4:deletes=0.02",)),
    Scenario("fitting", ("aside:keys=54k:alpha=0:size=1000:writes=0.25",)),
    Scenario("tokens-alone", ("handoff:lag=40k:size=1000",)),
    Scenario("tokens", TOKENS),
    Scenario("tokens-opaque", TOKENS, is_opaque=True),
    Scenario("unread", (f"{QUERIES}:share=2", "handoff:reads=0:size=1000")),
    Scenario("sessions", (f"{QUERIES}:share=9", "session:keys=5k:alpha=0:size=1000:touches=0.8")),
    Scenario("counters", (f"{QUERIES}:share=4", "counter:keys=40k:alpha=0.5:ttl=3600")),
    SITE,
)

# The requests and misses of each stream, over the second half.
Streams = list[tuple[int, int]]


def play(server: Server, bench: Bench, scenario: Scenario) -> Streams:
    words = [BUILD / "traffic_bench", server.port, scenario.generate(bench), REQUESTS // 2]
    command = [*map(str, words), *(["opaque"] if scenario.is_opaque else [])]
    return list(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


def miss_ratio(streams: Streams) -> float:
    return sum(misses for _, misses in streams) / sum(requests for requests, _ in streams)


def change_percent(ours: Streams, theirs: Streams) -> float:
    return 100 * (max(miss_ratio(ours), FLOOR) / max(miss_ratio(theirs), FLOOR) - 1)


def worst_stream_points(ours: Streams, theirs: Streams) -> float:
    return max(100 * (miss_ratio([a]) - miss_ratio([b])) for a, b in zip(ours, theirs, strict=True))


def against_memcached(bench: Bench) -> None:
    """Plain CLOCK shows what comes from the memory layout, and not from the gate."""
    options = {"default": (), "writes": ("--goal", "writes"), "clock": ("--policy", "clock")}
    changes: dict[str, list[float]] = {name: [] for name in options}
    rises, cpu_ratios = [], []
    program_mib = empty_server_mib()
    for scenario in SCENARIOS:
        with serving(THEIRS, PEER_MIB) as server:
            theirs, their_seconds = play(server, bench, scenario), server.cpu_seconds()
            mib = server.peak_mib() - program_mib
        for name, words in options.items():
            with serving(OURS, mib, *words) as server:
                ours, seconds = play(server, bench, scenario), server.cpu_seconds()
            changes[name].append(change_percent(ours, theirs))
            if name == "default":
                rises.append(worst_stream_points(ours, theirs))
                cpu_ratios.append(seconds / their_seconds)
        shown = "  ".join(f"{name} {each[-1]:+7.1f}%" for name, each in changes.items())
        print(
            f"  {scenario.name:14} memcached {miss_ratio(theirs):.4f}  {shown}"
            f"  CPU {cpu_ratios[-1]:.2f}x",
            flush=True,
        )
    note = f"mean {mean(changes['default']):+.1f}%"
    bench.at_most("misses against memcached, worst", max(changes["default"]), 2, "%", note)
    bench.at_most("one stream's miss ratio over memcached's, worst", max(rises), 2, " pt")
    note = f"mean {mean(changes['writes']):+.1f}%"
    bench.at_most("misses with --goal writes, worst", max(changes["writes"]), 5, "%", note)
    bench.show("CPU time against memcached, worst", max(cpu_ratios), "x")


def prediction(bench: Bench) -> None:
    recording = bench.folder / "recorded.csv.zst"
    with serving(OURS, 32, "--record", str(recording)) as server:
        play(server, bench, SITE)
        drops = server.stat("trace_drops")
    gaps = []
    for mib in (16, 64, 128):
        with serving(OURS, mib) as server:
            live = miss_ratio(play(server, bench, SITE))
        size = ("-s", f"{mib}MiB", "--warmup", REQUESTS // 2)
        [row] = replay(recording, "-p", "adaptive-clock", *size)
        gaps.append(100 * abs(float(row["miss_ratio"]) - live))
        print(f"  {mib:3} MiB: live {live:.4f}, predicted {float(row['miss_ratio']):.4f}")
    note = f"{drops:.0f} lines dropped"
    bench.at_most("prediction from a recording at 32 MiB, largest gap", max(gaps), 1, " pt", note)


def run(bench: Bench) -> None:
    against_memcached(bench)
    prediction(bench)
