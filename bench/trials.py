"""Replays of adaptive-clock on the real traces under any settings, through gate_bench.c."""

import os
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean, median

from .harness import BUILD, REFERENCE, Row, replay

SMALLEST_CACHE = 100
SMALL_SIZES, LARGE_SIZES = ("1%", "10%"), ("30%", "50%")
SIZE_GROUPS = {"small": SMALL_SIZES, "large": LARGE_SIZES, "all": SMALL_SIZES + LARGE_SIZES}
RIVALS = ("clock", "lru", "s3fifo", "sieve", "arc", "lirs", "w-tinylfu", "2q", "gdsf")
# Below these, a change against CLOCK is mostly noise.
FEWEST_PROMOTIONS, LEAST_GAIN_OF_BELADY = 1000, 0.01


@dataclass(frozen=True)
class Input:
    """A trace, and how it is read."""

    trace: Path
    unit: str = "objects"
    sample_rate: float = 1

    def replay(self, policies: Iterable[str], sizes: str) -> list[Row]:
        unit = ["--ignore-size"] if self.unit == "objects" else []
        options = ("--sample", self.sample_rate, "-p", ",".join(policies), "-s", sizes)
        return replay(self.trace, *unit, *options)


@dataclass(frozen=True)
class Case:
    """An input at one size, with CLOCK's counts."""

    input: Input
    size_label: str
    capacity: int
    misses: int
    promotions: int
    rival_misses: tuple[int, ...] = ()

    @property
    def trace(self) -> Path:
        return self.input.trace


@dataclass(frozen=True)
class Trial:
    case: Case
    goal: str
    settings: Mapping[str, float] = field(default_factory=dict)
    prior: str = ""  # its hazards with commas between, or empty for the built-in one
    seed: int = 1

    def line(self) -> str:
        words = [str(self.case.capacity), self.goal, str(self.seed)]
        words += [f"{name}={value}" for name, value in self.settings.items()]
        words += [f"prior={self.prior}"] if self.prior else []
        return " ".join(words)


@dataclass(frozen=True)
class Result:
    """In percent: the changes against CLOCK, and the misses over those of the best rival."""

    misses: float
    promotions: float
    regret: float
    counts: list[float]


def real_traces(folder: str) -> list[Path]:
    if not REFERENCE:
        raise SystemExit(f"set MLCLOCK_REFERENCE to a folder with traces/{folder}/*.zst")
    return sorted((REFERENCE / "traces" / folder).glob("*.zst"))


def suite() -> list[Path]:
    """The ten traces that the slower benchmarks use."""
    return real_traces("suite")


def fitted_traces() -> list[Path]:
    return suite() + real_traces("wide")


def case_of(source: Input, clock: Row, rivals: Iterable[Row] = ()) -> Case:
    return Case(
        source,
        clock["size_label"],
        round(int(clock["cache_size"]) * source.sample_rate),
        int(clock["misses"]),
        int(clock["promotions"]),
        tuple(int(row["misses"]) for row in rivals),
    )


def cases(traces: Iterable[Path], sizes: str) -> list[Case]:
    """Leaves out tiny caches, and any case where CLOCK has no promotions to compare with."""
    return [
        case_of(Input(trace), row)
        for trace in traces
        for row in Input(trace).replay(["clock"], sizes)
        if int(row["cache_size"]) >= SMALLEST_CACHE and int(row["promotions"]) > 0
    ]


def sizes_with_something_to_gain(source: Input) -> list[str]:
    rows = source.replay(["clock", "belady"], ",".join(SIZE_GROUPS["all"]))
    return [
        clock["size_label"]
        for clock, belady in zip(rows[::2], rows[1::2], strict=True)
        if int(clock["cache_size"]) >= SMALLEST_CACHE
        and int(clock["promotions"]) >= FEWEST_PROMOTIONS * source.sample_rate
        and int(belady["misses"]) <= (1 - LEAST_GAIN_OF_BELADY) * int(clock["misses"])
    ]


def cases_with_rivals(trace: Path, sample_rate: float = 1) -> list[Case]:
    """In objects, and also in bytes if the sizes of the objects make any difference."""
    in_objects = Input(trace, "objects", sample_rate)
    allowed = sizes_with_something_to_gain(in_objects)
    found: dict[tuple[str, int], Case] = {}
    for source in (in_objects, Input(trace, "bytes", sample_rate)):
        own = allowed if source is in_objects else sizes_with_something_to_gain(source)
        sizes = [size for size in own if size in allowed]
        rows = source.replay(RIVALS, ",".join(sizes)) if sizes else []
        for first in range(0, len(rows), len(RIVALS)):
            case = case_of(source, rows[first], rows[first : first + len(RIVALS)])
            found.setdefault((case.size_label, case.misses), case)
    return list(found.values())


def result_of(case: Case, answer: str) -> Result:
    misses, promotions, *counts = map(float, answer.split())
    fewest_misses = min(case.rival_misses, default=case.misses)
    return Result(
        100 * (misses / case.misses - 1),
        100 * (promotions / case.promotions - 1),
        100 * (misses / fewest_misses - 1),
        counts,
    )


def run_on_one_input(trials: list[Trial]) -> list[Result]:
    source = trials[0].case.input
    command = [str(BUILD / "gate_bench"), str(source.trace), source.unit, str(source.sample_rate)]
    lines = "".join(trial.line() + "\n" for trial in trials)
    answers = subprocess.run(command, input=lines, check=True, stdout=subprocess.PIPE, text=True)
    pairs = zip(trials, answers.stdout.splitlines(), strict=True)
    return [result_of(trial.case, answer) for trial, answer in pairs]


def run(trials: Sequence[Trial]) -> list[Result]:
    """The results, in the order of the trials."""
    groups: dict[Input, list[int]] = {}
    for index, trial in enumerate(trials):
        groups.setdefault(trial.case.input, []).append(index)
    results: dict[int, Result] = {}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        batches = ([trials[index] for index in indices] for indices in groups.values())
        answers = pool.map(run_on_one_input, batches)
        for indices, found in zip(groups.values(), answers, strict=True):
            results.update(zip(indices, found, strict=True))
    return [results[index] for index in range(len(trials))]


def summary(results: Sequence[Result]) -> str:
    misses = [each.misses for each in results]
    promotions = [each.promotions for each in results]
    regrets = [each.regret for each in results]
    return (
        f"misses {mean(misses):+6.2f}% "
        f"(median {median(misses):+6.2f}%, worst {max(misses):+6.2f}%)  "
        f"promotions {mean(promotions):+6.1f}% "
        f"(median {median(promotions):+6.1f}%, worst {max(promotions):+7.1f}%)  "
        f"regret {mean(regrets):+5.2f}% (worst {max(regrets):+5.1f}%)"
    )


def show_by_size(title: str, cases: Sequence[Case], results: Sequence[Result]) -> None:
    print(title)
    for group, labels in SIZE_GROUPS.items():
        own = [r for case, r in zip(cases, results, strict=True) if case.size_label in labels]
        if own:
            print(f"  {group:16} {len(own):5} {summary(own)}")
