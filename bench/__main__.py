"""Runs the named benchmarks, or all of them. Exits with 1 if a target was missed."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

from .harness import BUILD, Bench

NAMES = (
    "speed",
    "reading",
    "memory",
    "thesis",
    "adaptive",
    "real",
    "policies",
    "field",
    "models",
    "cache",
    "embedded",
    "server",
    "slap",
    "traffic",
    "sizing",
    "ssd",
    "soak",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"unknown benchmark {unknown.pop()}; choose from {', '.join(NAMES)}")

    with tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD) as folder:
        bench = Bench(Path(folder))
        for name in names:
            module = importlib.import_module(f".{name}", __package__)
            print(f"\n{name}: {str(module.__doc__).splitlines()[0]}", flush=True)
            module.run(bench)
    print(f"\nTargets missed: {len(bench.missed)}")
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
