"""A sample of a saved cache, with its SSD file. To write one for a new version of the format, run

PYTHONPATH=tests python -m compat.saved_state build/mlclockd tests/compat/state-2
"""

import lzma
import sys
import tempfile
from pathlib import Path

from support.servers import Client, serving

FILES = ("state", "state.stamp", "flash")
COUNT = 1200
LATE_EXPIRY = 2**31 - 1  # a Unix time


def options(folder):
    flash = ("--flash", folder / "flash", "--flash-size", "6m")
    return ("-m", "2", "-I", "64k", "-e", folder / "state", *flash)


def value_of(number):
    return f"{number:04}" * (10_000 if number % 100 == 0 else number % 37 * 40)


def expiry_of(number):
    return (0, 0, LATE_EXPIRY, 30)[number % 4]


def write_sample(program, sample):
    with tempfile.TemporaryDirectory() as name:
        with serving(program, *options(Path(name))) as server, Client(server.port) as client:
            for n in range(COUNT):
                client.ask(f"set k:{n} {n} {expiry_of(n)} {len(value_of(n))}|{value_of(n)}")
            client.ask("|".join(f"get k:{n}|delete k:{n + 1}" for n in range(0, COUNT, 12)))
        sample.mkdir()
        for file in FILES:
            (sample / f"{file}.xz").write_bytes(lzma.compress((Path(name) / file).read_bytes()))


def unpack(sample, folder):
    for file in FILES:
        (folder / file).write_bytes(lzma.decompress((sample / f"{file}.xz").read_bytes()))


if __name__ == "__main__":
    write_sample(Path(sys.argv[1]), Path(sys.argv[2]))
