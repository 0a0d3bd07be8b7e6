"""Requests for each second of the server's CPU time under memcaslap, against memcached."""

import re
import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import repeat
from pathlib import Path
from statistics import median

from .harness import BUILD, Bench
from .server import OURS, THEIRS, Server, free_port, running, serving

TARGETS = {50: 1.3, 4096: 1.2, 100_000: 1.0}
ROUNDS, CONNECTIONS = 5, 32
MAX_HOLLOW_BYTES = 8192


@contextmanager
def hollow(value_bytes: int) -> Iterator[Server]:
    port = free_port()
    with running([str(BUILD / "hollow_server"), str(port), str(value_bytes)], port) as server:
        yield server


def cpu_nanoseconds(server: Server) -> int:
    threads = Path(f"/proc/{server.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads)


def rate(server: Server, value_bytes: int) -> float:
    """Nine gets to each set, one at a time on each connection."""
    load = f"-s 127.0.0.1:{server.port} -T 1 -c {CONNECTIONS} -X {value_bytes} -t 2s"
    before = cpu_nanoseconds(server)
    report = subprocess.run(["memcaslap", *load.split()], check=True, stdout=subprocess.PIPE).stdout
    return int(re.findall(rb"Ops: (\d+)", report)[-1]) / (cpu_nanoseconds(server) - before)


def compare(bench: Bench, mib: int, value_bytes: int) -> None:
    """The servers run at once, since a shared machine changes its speed from second to second."""
    with ExitStack() as stack:
        servers = [stack.enter_context(serving(program, mib)) for program in (THEIRS, OURS)]
        if value_bytes <= MAX_HOLLOW_BYTES:
            servers.append(stack.enter_context(hollow(value_bytes)))
        pool = stack.enter_context(ThreadPoolExecutor(len(servers)))
        rounds = [list(pool.map(rate, servers, repeat(value_bytes))) for _ in range(ROUNDS)]
    ours, *ceiling = ([each[i] / each[0] for each in rounds] for i in range(1, len(servers)))
    note = f"from {min(ours):.2f} to {max(ours):.2f}"
    note += f"; with no cache at all, {median(ceiling[0]):.2f}x" if ceiling else ""
    what = f"{value_bytes:,} bytes at -m {mib}"
    bench.at_least(what, median(ours), TARGETS[value_bytes], "x", note)


def run(bench: Bench) -> None:
    for mib in (64, 1024):
        for value_bytes in TARGETS:
            compare(bench, mib, value_bytes)
