"""adaptive-clock and its rivals on all the real traces, and what each part of the gate contributes.

It only counts and times nothing, so its figures are the same on any machine. The rivals show what
is cheap to get: fifo and sieve never promote, and s3fifo has a ghost list but does not learn.
"""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median

from . import fit_prior, trials
from .harness import REFERENCE, Bench
from .trials import Case, Result, Trial

GOALS = ("writes", "misses")
BASELINES = ("s3fifo", "lirs", "sieve", "fifo")
ONE_LEASE = {f"lease_turnovers[{index}]": 1 + index / 100 for index in range(4)}
NO_LEARNING = {"hazard.shared_doubt": 1e9, "hazard.own_doubt": 1e9}
LEFT_OUT: dict[str, dict[str, float]] = {
    "nothing": {},
    "learning": NO_LEARNING,
    "ghosts": {"ghosts_per_resident": 0},
    "the choice of lease": ONE_LEASE,
    "the toll": {"toll": 0},
    "the controller": {"controller.gain": 0},
    "caution": {"max_caution": 0},
}


def replay_gate(cases: Sequence[Case], goal: str, part: str = "nothing") -> list[Result]:
    return trials.run([Trial(case, goal, LEFT_OUT[part]) for case in cases])


def replay_baseline(cases: Sequence[Case], policy: str) -> list[Result]:
    rows = (case.input.replay([policy], case.size_label)[0] for case in cases)
    return [
        trials.result_of(case, f"{row['misses']} {row['promotions']}")
        for case, row in zip(cases, rows, strict=True)
    ]


def show_cases(cases: Sequence[Case], writes: Sequence[Result], misses: Sequence[Result]) -> None:
    for case, frugal, keen in zip(cases, writes, misses, strict=True):
        print(
            f"  {case.trace.name.split('.')[0]:26} {case.size_label:>3} {case.input.unit:7} "
            f"writes: misses {frugal.misses:+6.2f}%, promotions {frugal.promotions:+6.1f}%  "
            f"misses: {keen.misses:+6.2f}%, regret {keen.regret:+6.2f}%"
        )


def check_targets(bench: Bench, writes: Sequence[Result], misses: Sequence[Result]) -> None:
    changes, promotions = [each.misses for each in writes], [each.promotions for each in writes]
    bench.at_most("goal=writes, mean misses", mean(changes), -5, "%")
    bench.at_most("goal=writes, worst misses", max(changes), 1, "%")
    bench.at_most("goal=writes, mean promotions", mean(promotions), -70, "%")
    bench.at_most("goal=writes, worst promotions", max(promotions), 0, "%")
    regrets, promotions = [each.regret for each in misses], [each.promotions for each in misses]
    bench.at_most("goal=misses, mean regret", mean(regrets), 0.5, "%")
    bench.at_most("goal=misses, worst regret", max(regrets), 12, "%")
    bench.at_most("goal=misses, median promotions", median(promotions), 0, "%")


def show_parts(cases: Sequence[Case], goal: str) -> None:
    print(f"goal={goal}, without")
    for part in LEFT_OUT:
        print(f"  {part:22} {trials.summary(replay_gate(cases, goal, part))}")
    guess = fit_prior.as_text(fit_prior.first_guess())
    for part, settings in (("the prior", {}), ("the prior and learning", NO_LEARNING)):
        results = trials.run([Trial(case, goal, settings, guess) for case in cases])
        print(f"  {part:22} {trials.summary(results)}")


def show_field(title: str, traces: Sequence[Path]) -> tuple[list[Result], list[Result]]:
    cases = [case for trace in traces for case in trials.cases_with_rivals(trace)]
    print(f"{title}: {len(cases)} cases")
    writes, misses = (replay_gate(cases, goal) for goal in GOALS)
    show_cases(cases, writes, misses)
    trials.show_by_size("goal=writes", cases, writes)
    trials.show_by_size("goal=misses", cases, misses)
    for policy in BASELINES:
        trials.show_by_size(policy, cases, replay_baseline(cases, policy))
    for goal in GOALS:
        show_parts(cases, goal)
    return writes, misses


def run(bench: Bench) -> None:
    if not REFERENCE:
        print("left out: MLCLOCK_REFERENCE is not set")
        return
    check_targets(bench, *show_field("The fitted traces", trials.fitted_traces()))
    if unseen := trials.real_traces("unseen"):
        show_field("The unseen traces", unseen)
