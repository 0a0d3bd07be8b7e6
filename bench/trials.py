"""Replays of adaptive-clock on the real traces under any settings, through gate_bench.c."""

import os
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean

from .harness import BUILD, REFERENCE, Row, replay

SMALLEST_CACHE = 100


@dataclass(frozen=True)
class Case:
    """A trace at one size, with CLOCK's counts."""

    trace: Path
    limit: int
    capacity: int
    misses: int
    promotions: int


@dataclass(frozen=True)
class Trial:
    case: Case
    goal: str
    settings: Mapping[str, float] = field(default_factory=dict)
    prior: Sequence[int] | None = None  # None for the built-in weights, and empty for all zeros
    keeps_weights: bool = False

    def line(self) -> str:
        words = [f"{name}={value}" for name, value in self.settings.items()]
        if self.prior is not None:
            words.append("prior=" + ",".join(map(str, self.prior)))
        return " ".join([str(self.case.capacity), self.goal, *words])


@dataclass(frozen=True)
class Result:
    """Changes against CLOCK, in percent."""

    misses: float
    promotions: float
    weights: list[float]


def real_traces(folder: str) -> list[Path]:
    if not REFERENCE:
        raise SystemExit(f"set MLCLOCK_REFERENCE to a folder with traces/{folder}/*.zst")
    return sorted((REFERENCE / "traces" / folder).glob("*.zst"))


def suite() -> list[Path]:
    """The traces that the gate's starting weights and constants are fitted to."""
    return real_traces("suite")


def unseen() -> list[Path]:
    """The traces that nothing is fitted to. Figures from them hold only while that stays true."""
    return real_traces("wide")


def is_comparable(clock: Row) -> bool:
    """Leaves out tiny caches, and any case where CLOCK has no promotions to compare with."""
    return int(clock["cache_size"]) >= SMALLEST_CACHE and int(clock["promotions"]) > 0


def cases(traces: Iterable[Path], sizes: str, limit: int = 0) -> list[Case]:
    limited = ("--limit", limit) if limit else ()
    return [
        Case(trace, limit, int(row["cache_size"]), int(row["misses"]), int(row["promotions"]))
        for trace in traces
        for row in replay(trace, "--ignore-size", "-p", "clock", "-s", sizes, *limited)
        if is_comparable(row)
    ]


def run_on_one_trace(trials: list[Trial]) -> list[Result]:
    command = [str(BUILD / "gate_bench"), str(trials[0].case.trace), str(trials[0].case.limit)]
    lines = "".join(trial.line() + "\n" for trial in trials)
    answers = subprocess.run(command, input=lines, check=True, stdout=subprocess.PIPE, text=True)
    results = []
    for trial, answer in zip(trials, answers.stdout.splitlines(), strict=True):
        misses, promotions, weights = answer.split(maxsplit=2)
        results.append(
            Result(
                100 * (int(misses) / trial.case.misses - 1),
                100 * (int(promotions) / trial.case.promotions - 1),
                list(map(float, weights.split())) if trial.keeps_weights else [],
            )
        )
    return results


def run(trials: Sequence[Trial]) -> list[Result]:
    """The results, in the order of the trials."""
    groups: dict[tuple[Path, int], list[int]] = {}
    for index, trial in enumerate(trials):
        groups.setdefault((trial.case.trace, trial.case.limit), []).append(index)
    results: dict[int, Result] = {}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        batches = ([trials[index] for index in indices] for indices in groups.values())
        answers = pool.map(run_on_one_trace, batches)
        for indices, found in zip(groups.values(), answers, strict=True):
            results.update(zip(indices, found, strict=True))
    return [results[index] for index in range(len(trials))]


def summary(results: Iterable[Result]) -> str:
    misses, promotions = zip(*((each.misses, each.promotions) for each in results), strict=True)
    return (
        f"promotions {mean(promotions):+7.1f}%  misses {mean(misses):+6.2f}%  "
        f"worst {max(misses):+6.2f}%"
    )
