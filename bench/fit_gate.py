"""Fits the adaptive gate's starting weights and constants, and writes src/gate/adaptive/fitted.c.

The whole fit is then repeated with each trace left out in turn, and judged on that trace alone.
Everything is seeded, so the same traces give the same file.
"""

import math
import random
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, mean

from . import trials
from .harness import BUILD, mlclock
from .trials import Case, Result, Trial

Constants = dict[str, float]
Fold = Path | None  # the trace that is left out

TARGET = Path(__file__).parents[1] / "src" / "gate" / "adaptive" / "fitted.c"
FIT_SIZES, FIT_REQUESTS = "1%,3%,10%,30%", 600_000
ZIPF_ALPHAS = (0.8, 1.1)
PRIOR_ROUNDS, PRIOR_LEARNING_RATE = 4, 0.08
CANDIDATES, ELITE = 120, 10

SHARED_RANGES = {
    "learning_rate": (0.015, 0.05),
    "rent_gain": (1, 4),
    "lease_budget": (0.4, 0.8),
    "idle_rent_share": (0.4, 1),
    "renewal_cost": (0.02, 0.08),
    "renewal_tolls": (1, 4),
    "margin": (0.001, 0.008),
    "aggressiveness_gain": (1, 4),
}
RANGES = {
    "writes": {
        **SHARED_RANGES,
        "toll": (0.05, 0.15),
        "toll_exponent": (1, 2),
        "max_aggressiveness": (1, 2.5),
    },
    "misses": {
        **SHARED_RANGES,
        "lease_budget": (0.6, 1.2),
        "toll": (0.01, 0.08),
        "toll_exponent": (0.01, 0.1),
        "max_aggressiveness": (0.01, 0.1),
    },
}


def cost(goal: str, results: Sequence[Result]) -> float:
    """Lower is better. Any case that comes near to losing against CLOCK weighs heavily."""
    losses = mean(max(each.misses + 0.5, 0) for each in results)
    promotions = mean(each.promotions for each in results)
    misses = mean(each.misses for each in results)
    return misses + 20 * losses + (0.25 if goal == "writes" else 0.001) * promotions


def middle(goal: str) -> Constants:
    return {name: geometric_mean(bounds) for name, bounds in RANGES[goal].items()}


def fit_priors(cases: list[Case], folds: list[Fold]) -> dict[Fold, list[int]]:
    """Each round starts every case from the last round's mean of their final weights."""
    priors: dict[Fold, list[int]] = {fold: [] for fold in folds}
    settings = {**middle("writes"), "learning_rate": PRIOR_LEARNING_RATE}
    pairs = [(fold, case) for fold in folds for case in cases if case.trace != fold]
    for _ in range(PRIOR_ROUNDS):
        results = trials.run(
            [Trial(c, "writes", settings, priors[fold], True) for fold, c in pairs]
        )
        for fold in folds:
            own = [r.weights for (f, _), r in zip(pairs, results, strict=True) if f == fold]
            means = (sum(column) / len(own) for column in zip(*own, strict=True))
            priors[fold] = [max(-127, min(127, round(weight))) for weight in means]
    return priors


def fit_constants(
    goal: str, cases: list[Case], priors: dict[Fold, list[int]]
) -> dict[Fold, Constants]:
    """Draws candidates log-uniformly, and takes the geometric mean of the best few."""
    rng = random.Random(1)
    candidates = [
        {name: math.exp(rng.uniform(*map(math.log, ends))) for name, ends in RANGES[goal].items()}
        for _ in range(CANDIDATES)
    ]
    # Each trace meets weights that were fitted without it, as a user's trace will.
    starts = {case: priors.get(case.trace, priors[None]) for case in cases}
    results = trials.run([Trial(c, goal, each, starts[c]) for each in candidates for c in cases])
    fitted = {}
    for fold in priors:
        kept = [index for index, case in enumerate(cases) if case.trace != fold]
        costs = [cost(goal, [results[n * len(cases) + i] for i in kept]) for n in range(CANDIDATES)]
        elite = sorted(range(CANDIDATES), key=costs.__getitem__)[:ELITE]
        fitted[fold] = {
            name: float(f"{geometric_mean(candidates[n][name] for n in elite):.2g}")
            for name in RANGES[goal]
        }
    return fitted


def source(prior: list[int], constants: dict[str, Constants]) -> str:
    lines = [
        "/* Written by `make fit`. */",
        '#include "gate/adaptive/fitted.h"',
        "",
        "// clang-format off",
    ]
    lines.append("const mlc_gate_constants mlc_fitted_constants[2] = {")
    for goal, values in constants.items():
        lines.append(f"    [MLC_GOAL_{goal.upper()}] = {{")
        lines += [f"        .{name} = {value}f," for name, value in values.items()]
        lines.append("    },")
    lines += ["};", "", "const mlc_prior mlc_fitted_prior = {"]
    rows = [",".join(f"{w:3}" for w in prior[at : at + 8]) for at in range(0, len(prior), 8)]
    lines += [f"    {{{a}}}, {{{b}}}," for a, b in zip(rows[::2], rows[1::2], strict=True)]
    return "\n".join([*lines, "};", "// clang-format on", ""])


def fitting_cases() -> list[Case]:
    """Few real traces have steady popularity, so generated ones stand in for those that do."""
    steady = [BUILD / f"fit-zipf-{alpha}" for alpha in ZIPF_ALPHAS]
    for path, alpha in zip(steady, ZIPF_ALPHAS, strict=True):
        shape = ("--objects", 10_000, "--requests", FIT_REQUESTS, "--alpha", alpha)
        mlclock("generate", "zipf", *shape, "-o", path)
    return trials.cases(trials.suite() + steady, FIT_SIZES, FIT_REQUESTS)


def main() -> None:
    cases = fitting_cases()
    priors = fit_priors(cases, [None, *trials.suite()])
    constants = {goal: fit_constants(goal, cases, priors) for goal in RANGES}
    text = source(priors[None], {goal: constants[goal][None] for goal in RANGES})
    print(f"{TARGET.name} is {'unchanged' if TARGET.read_text() == text else 'rewritten'}")
    TARGET.write_text(text)

    judged = trials.cases(trials.suite(), "1%,10%")
    for goal, fitted in constants.items():
        inside = trials.run([Trial(c, goal, fitted[None], priors[None]) for c in judged])
        outside = trials.run([Trial(c, goal, fitted[c.trace], priors[c.trace]) for c in judged])
        print(f"goal={goal}, fitted to all:       {trials.summary(inside)}")
        print(f"goal={goal}, each trace left out: {trials.summary(outside)}")


if __name__ == "__main__":
    main()
