"""Ten minutes of 1,000 connections with values of up to 16 KiB, each hit checked byte for byte."""

import json
import resource
import subprocess

from .harness import Bench
from .server import OURS, serving

CONNECTIONS, SECONDS, LIMIT_MIB = 1000, 600, 64
PROGRAM_MIB, CONNECTION_KIB, BUFFERS_MIB = 5, 1, 32


def run(bench: Bench) -> None:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with serving(OURS, LIMIT_MIB) as server:
        command = server.load_command(bench.zipf("10M", 1), 0, CONNECTIONS, 4, SECONDS)
        counts = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        allowed = LIMIT_MIB + PROGRAM_MIB + BUFFERS_MIB + CONNECTIONS * CONNECTION_KIB / 1024
        note = f"{counts['requests']:,} gets, and no wrong value"
        bench.at_most("peak resident memory", server.peak_mib(), round(allowed, 1), " MiB", note)
