"""mlclockd beside memcached, at equal resident memory."""

import json
import os
import re
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

from . import trials
from .harness import BUILD, REFERENCE, Bench, replay

OURS, THEIRS = str(BUILD / "mlclockd"), "memcached"
PEER_MIB = 16
Counts = dict[str, float]


@dataclass
class Server:
    pid: int
    port: int

    def load_command(self, trace: Path, *settings: int) -> list[str]:
        return [str(word) for word in (BUILD / "server_bench", self.port, trace, *settings)]

    def load(
        self, trace: Path, value_bytes: int, connections: int = 4, depth: int = 32, *seconds: int
    ) -> Counts:
        command = self.load_command(trace, value_bytes, connections, depth, *seconds)
        return dict(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))

    def stats(self, group: str = "") -> dict[str, str]:
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(f"stats {group}\r\nquit\r\n".encode())
            return dict(re.findall(r"STAT (\S+) (\S+)", connection.makefile().read()))

    def stat(self, name: str) -> float:
        return float(self.stats()[name])

    def cpu_seconds(self) -> float:
        return self.stat("rusage_user") + self.stat("rusage_system")

    def peak_mib(self) -> float:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) / 1024


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def running(command: list[str], port: int, **environment: str) -> Iterator[Server]:
    with subprocess.Popen(command, env={**os.environ, **environment}) as process:
        try:
            while process.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.01)
            yield Server(process.pid, port)
        finally:
            process.terminate()


def serving(
    program: str, mib: float, *options: str, **environment: str
) -> AbstractContextManager[Server]:
    port = free_port()
    memory = f"{int(mib * 1024)}k" if program == OURS else str(int(mib))
    user = ("-u", "root") if os.geteuid() == 0 else ()
    place = ("-l", "127.0.0.1", "-p", str(port))
    return running([program, *user, *place, "-t", "2", "-m", memory, *options], port, **environment)


def look_aside(program: str, mib: float, trace: Path, value_bytes: int, *options: str) -> Counts:
    with serving(program, mib, *options) as server:
        counts = server.load(trace, value_bytes)
        return {**counts, "items": server.stat("curr_items"), "mib": server.peak_mib()}


def side_by_side(
    trace: Path, value_bytes: int, program_mib: float
) -> tuple[Counts, Counts, Counts]:
    """The counts of mlclockd, of mlclockd under plain CLOCK, and of memcached.

    What plain CLOCK gains over memcached is not the gate's doing, but mostly the memory layout's.
    memcached's -m leaves out its index, so ours is set from what memcached came to occupy.
    """
    theirs = look_aside(THEIRS, PEER_MIB, trace, value_bytes)
    mib = theirs["mib"] - program_mib
    gate = look_aside(OURS, mib, trace, value_bytes)
    clock = look_aside(OURS, mib, trace, value_bytes, "--policy", "clock")
    return gate, clock, theirs


def miss_change(ours: Counts, theirs: Counts) -> float:
    return 100 * (ours["misses"] / theirs["misses"] - 1)


def empty_server_mib() -> float:
    with serving(OURS, 1) as empty:
        empty.stat("pid")
        return empty.peak_mib()


def small_items(bench: Bench, trace: Path, program_mib: float) -> None:
    gate, clock, theirs = side_by_side(trace, 50, program_mib)
    note = " against ".join(
        f"{each['items']:,.0f} in {each['mib']:.1f} MiB" for each in (gate, theirs)
    )
    bench.at_least("items, against memcached", gate["items"] / theirs["items"], 1.65, "x", note)
    bench.show("items with --policy clock", clock["items"] / theirs["items"], "x")
    bench.at_most("Zipf misses, against memcached", miss_change(gate, theirs), -15, "%")
    bench.show("Zipf misses with --policy clock", miss_change(clock, theirs), "%")


def real_traces(bench: Bench, traces: list[Path], program_mib: float) -> None:
    """Values are sized so that memcached's limit equals a tenth of the objects."""
    gate_changes, clock_changes = [], []
    for trace in traces:
        [row] = replay(trace, "--ignore-size", "-p", "fifo", "-s", "10%")
        value_bytes = (PEER_MIB << 20) // int(row["cache_size"])
        gate, clock, theirs = side_by_side(trace, value_bytes, program_mib)
        gate_changes.append(miss_change(gate, theirs))
        clock_changes.append(miss_change(clock, theirs))
        misses = f"{gate_changes[-1]:+6.1f}% ({clock_changes[-1]:+6.1f}% with --policy clock)"
        memory = f"{gate['mib']:.1f} MiB against {theirs['mib']:.1f}"
        print(f"  {trace.name:40} misses {misses}, in {memory}")
    note = f"mean {mean(gate_changes):+.1f}%"
    bench.at_most("real misses, against memcached, worst", max(gate_changes), 0, "%", note)
    note = f"mean {mean(clock_changes):+.1f}%"
    bench.show("real misses with --policy clock, worst", max(clock_changes), "%", note)


def shifting_sizes(bench: Bench) -> None:
    """10 KiB values fill it, then 100-byte ones warm it, and then hits are counted."""
    ratios = {}
    for program, is_used in ((OURS, False), (OURS, True), (THEIRS, True)):
        with serving(program, 16) as server:
            if is_used:
                server.load(bench.zipf("100k", 1), 10240)
            server.load(bench.zipf("2M", 1), 100)
            counts = server.load(bench.zipf("1M", 2), 100)
            ratios[program, is_used] = 1 - counts["misses"] / counts["requests"]
    fresh, used, theirs = ratios.values()
    note = f"{used:.4f} against {fresh:.4f}; memcached {theirs:.4f}"
    bench.at_most("hit ratio lost after a shift in sizes", 100 * (1 - used / fresh), 2, "%", note)


def speed(bench: Bench) -> None:
    for name, requests, depth in (("plain", "300k", 1), ("pipelined", "2M", 32)):
        runs: dict[str, list[tuple[float, float]]] = {OURS: [], THEIRS: []}
        for program in [OURS, THEIRS] * 2:
            with serving(program, 16) as server:
                server.load(bench.zipf("1M", 2), 50)
                before = server.cpu_seconds()
                counts = server.load(bench.zipf(requests, 1), 50, 16, depth)
                rate = counts["requests"] / (server.cpu_seconds() - before)
                runs[program].append((rate, counts["p99_nanoseconds"] / 1000))
        ours, theirs = map(max, runs.values())
        note = (
            f"{ours[0]:,.0f} against {theirs[0]:,.0f}; p99 {ours[1]:.0f} against {theirs[1]:.0f} us"
        )
        bench.at_least(f"gets for each CPU second, {name}", ours[0] / theirs[0], 1, "x", note)


def stalled_peak_mib(program: str, request: bytes) -> float:
    """The cache is full, and then each client sends the request and reads nothing."""
    with serving(program, 64) as server, ExitStack() as stack:
        address = ("127.0.0.1", server.port)
        good, *stalled = (
            stack.enter_context(socket.create_connection(address)) for _ in range(301)
        )
        for key in range(80):
            good.sendall(b"set %d 0 0 1000000\r\n%s\r\n" % (key, bytes(1_000_000)))
            good.recv(100)
        for client in stalled:
            client.sendall(request)
        time.sleep(6)
        return server.peak_mib()


def stalled_clients(bench: Bench) -> None:
    requests = {"sending": b"set a 0 0 1000000\r\n" + bytes(990_000), "reading": b"get 79\r\n" * 8}
    for name, request in requests.items():
        ours, theirs = (stalled_peak_mib(program, request) for program in (OURS, THEIRS))
        note = f"memcached {theirs:.0f} MiB"
        bench.at_most(f"memory with 300 clients stalled in {name} 1 MB", ours, 110, " MiB", note)


def run(bench: Bench) -> None:
    stalled_clients(bench)
    speed(bench)
    shifting_sizes(bench)
    program_mib = empty_server_mib()
    small_items(bench, bench.zipf("10M", 1), program_mib)
    if REFERENCE:
        real_traces(bench, trials.suite(), program_mib)
