"""Peak resident memory, as the kernel counts it."""

import os
import subprocess
from typing import IO

from .harness import Bench, command


def peak_mib(*args: object, stdin: IO[bytes] | None = None) -> float:
    """GNU time starts the run, since a child of Python would inherit Python's own peak."""
    timed = ["/usr/bin/time", "-f", "%M", *command("run", *args, "--csv", os.devnull)]
    done = subprocess.run(timed, stdin=stdin, check=True, capture_output=True, text=True)
    return int(done.stderr.split()[-1]) / 1024


def piped_peak_mib(requests: str) -> float:
    generate = command("generate", "zipf", "--objects", "1M", "--requests", requests, "-o", "-")
    with subprocess.Popen(generate, stdout=subprocess.PIPE) as source:
        return peak_mib("-", "-p", "fifo,lru,clock", "-s", 100_000, stdin=source.stdout)


def run(bench: Bench) -> None:
    peak = peak_mib(bench.zipf("100M", 3))
    bench.at_most("100M requests, default policies and sizes", peak, 1024, " MiB")
    short, long = piped_peak_mib("100M"), piped_peak_mib("1G")
    note = f"{long:.0f} MiB against {short:.0f} MiB"
    bench.at_most("1G requests through a pipe, over 100M", long / short, 1.02, "x", note)
