"""What the benchmarks share: running mlclock, timing, and reporting against targets."""

import csv
import os
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

Row = dict[str, str]

BUILD = Path(os.environ.get("MLCLOCK_BUILD", "build")).resolve()
MLCLOCK = BUILD / "mlclock"
REFERENCE = Path(os.environ["MLCLOCK_REFERENCE"]) if "MLCLOCK_REFERENCE" in os.environ else None
THESIS_SIZES = ("1%", "10%", "20%", "40%")


def command(*args: object) -> list[str]:
    return [str(MLCLOCK), *map(str, args), "--quiet"]


def mlclock(*args: object) -> str:
    return subprocess.run(command(*args), check=True, stdout=subprocess.PIPE, text=True).stdout


def replay(*args: object) -> list[Row]:
    return list(csv.DictReader(mlclock("run", *args, "--csv", "-").splitlines()))


def change_percent(row: Row, baseline: Row, column: str) -> float:
    return 100 * (int(row[column]) / int(baseline[column]) - 1)


def best_seconds(*tasks: Callable[[], object], rounds: int = 3) -> list[float]:
    """Times the tasks in turn, so that a noisy spell falls on all alike, and keeps each best."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def print_figure(what: str, value: float, unit: str, target: str, outcome: str, note: str) -> None:
    print(f"{what:58} {value:9.2f}{unit:5} {target:12} {outcome:6} {note}", flush=True)


@dataclass
class Bench:
    """A folder for generated traces, and a tally of the targets."""

    folder: Path
    missed: list[str] = field(default_factory=list)

    def zipf(self, requests: str, seed: int, *options: str) -> Path:
        """Alpha 1 over a million objects, made once and shared between benchmarks."""
        path = self.folder / "-".join(("zipf", requests, str(seed), *options))
        if not path.exists():
            shape = ("--objects", "1M", "--requests", requests, "--alpha", 1, "--seed", seed)
            mlclock("generate", "zipf", *shape, *options, "-o", path)
        return path

    def at_least(self, what: str, value: float, target: float, unit: str, note: str = "") -> None:
        self._judge(what, value, value >= target, f">= {target:g}{unit}", unit, note)

    def at_most(self, what: str, value: float, target: float, unit: str, note: str = "") -> None:
        self._judge(what, value, value <= target, f"<= {target:g}{unit}", unit, note)

    def show(self, what: str, value: float, unit: str, note: str = "") -> None:
        """For a figure that has no target."""
        print_figure(what, value, unit, "", "", note)

    def _judge(self, what: str, value: float, met: bool, target: str, unit: str, note: str) -> None:
        if not met:
            self.missed.append(what)
        print_figure(what, value, unit, target, "ok" if met else "MISSED", note)
