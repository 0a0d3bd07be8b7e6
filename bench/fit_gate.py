"""Fits the adaptive gate's prior and constants, and writes src/gate/adaptive/fitted.c.

The fit is then repeated with each source of traces left out in turn, and judged on that source
alone. Everything is seeded, so the same traces give the same file.
"""

import random
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, mean, median

from . import fit_prior, trials
from .harness import BUILD, mlclock
from .trials import Case, Result, Trial

Constants = dict[str, float]
Fold = str | None  # the source that is left out

TARGET = Path(__file__).parents[1] / "src" / "gate" / "adaptive" / "fitted.c"

# Traces with one origin resemble each other. Any other trace's source is the start of its name.
SIBLINGS = {"w106": "cloudPhysicsIO", "sprite": "multi3", "orm": "web07"}
# A long trace is cut down to a sample of its keys, so long as that leaves this many.
ENOUGH_REQUESTS, ENOUGH_OBJECTS = 250_000, 24_000
# Few real traces have steady popularity or clear phases, so generated ones stand in for those.
GENERATED = {
    "zipf": ("10k", "400k", "1%,10%,40%"),
    "mixed": ("5k", "600k", "500"),
    "recency": ("10k", "200k", "10%"),
}

# Each constant of a candidate is within this factor of the middle.
SPREAD, CANDIDATES, ELITE = 1.25, 60, 8
MIDDLES: dict[str, Constants] = {
    "writes": {
        "lease_turnovers[0]": 0.032,
        "lease_turnovers[1]": 0.52,
        "lease_turnovers[2]": 1.6,
        "lease_turnovers[3]": 2.8,
        "hazard.shared_doubt": 110,
        "hazard.own_doubt": 30,
        "hazard.forgetting": 0.14,
        "hazard.floor": 0.33,
        "quiet_share": 0.63,
        "planned_share": 0.9,
        "stretch_exponent": 0.21,
        "filling_rent_share": 0.51,
        "toll": 0.11,
        "toll_exponent": 0.95,
        "hit_toll_share": 0.36,
        "controller.margin": 0.0089,
        "controller.gain": 2.8,
        "controller.max_aggressiveness": 1.7,
        "max_caution": 0.74,
        "queue_tolls": 4.6,
    },
    "misses": {
        "lease_turnovers[0]": 0.035,
        "lease_turnovers[1]": 0.092,
        "lease_turnovers[2]": 2.2,
        "lease_turnovers[3]": 3.7,
        "hazard.shared_doubt": 0.12,
        "hazard.own_doubt": 55,
        "hazard.forgetting": 0.18,
        "hazard.floor": 0.17,
        "quiet_share": 0.47,
        "planned_share": 0.82,
        "stretch_exponent": 0.42,
        "filling_rent_share": 0.02,
        "toll": 0.02,
        "toll_exponent": 0.4,
        "controller.gain": 15,
        "controller.max_aggressiveness": 0.38,
        "max_caution": 0.77,
        "queue_tolls": 5.3,
    },
}
FIXED: dict[str, Constants] = {
    "writes": {"controller.min_aggressiveness": -1.4},
    "misses": {"hit_toll_share": 1.0, "controller.min_aggressiveness": -1.0},
}


def source_of(case: Case) -> str:
    name = case.trace.name.split(".")[0].split("-")[0]
    return SIBLINGS.get(name, name)


def sample_rate(trace: Path) -> float:
    [row] = trials.Input(trace).replay(["fifo"], "100%")
    requests, objects, rate = int(row["requests"]), int(row["cache_size"]), 1.0
    while requests * rate > ENOUGH_REQUESTS and objects * rate > ENOUGH_OBJECTS:
        rate /= 2
    return rate


def generated_cases() -> list[Case]:
    found = []
    for workload, (objects, requests, sizes) in GENERATED.items():
        path = BUILD / f"generated-{workload}"
        mlclock("generate", workload, "--objects", objects, "--requests", requests, "-o", path)
        found += trials.cases([path], sizes)
    return found


def fit_priors(cases: Sequence[Case], folds: Sequence[Fold]) -> dict[Fold, str]:
    """What the gate counts depends a little on what it decides, so it runs from a fixed start."""
    cases = [case for case in cases if case.input.unit == "objects"]
    settings = {**MIDDLES["misses"], **FIXED["misses"], "hazard.forgetting": 0}
    guess = fit_prior.as_text(fit_prior.first_guess())
    results = trials.run([Trial(case, "misses", settings, guess) for case in cases])
    pairs = list(zip(cases, results, strict=True))
    return {
        fold: fit_prior.fit([result.counts for case, result in pairs if source_of(case) != fold])
        for fold in folds
    }


def cost(goal: str, real: Sequence[Result], generated: Sequence[Result]) -> float:
    """Lower is better. Each case that comes near to losing badly weighs heavily."""
    of_generated = sum(each.misses / 50 + max(each.misses, 0) / 10 for each in generated)
    promotions = [each.promotions for each in real]
    losses = sum(max(each.misses - 0.3, 0) for each in real)
    if goal == "writes":
        gains = mean(each.misses for each in real) / 2 + mean(promotions) / 15
        return gains + losses / 4 + of_generated
    regrets = (
        mean(each.regret for each in real) + sum(max(each.regret - 8, 0) for each in real) / 20
    )
    excess_promotions = max(median(promotions) + 10, 0)
    return regrets + losses / 30 + excess_promotions / 50 + of_generated


def draw_candidates(goal: str) -> list[Constants]:
    """They come in opposite pairs, so that their mean is the middle."""
    rng, middle, candidates = random.Random(1), MIDDLES[goal], []
    for _ in range(CANDIDATES // 2):
        steps = {name: SPREAD ** rng.uniform(-1, 1) for name in middle}
        candidates += [{n: middle[n] * steps[n] ** sign for n in middle} for sign in (1, -1)]
    return [with_leases_in_order(each) for each in candidates]


def with_leases_in_order(constants: Constants) -> Constants:
    names = [name for name in constants if name.startswith("lease_turnovers")]
    return constants | dict(zip(names, sorted(constants[name] for name in names), strict=True))


def mean_of(candidates: Sequence[Constants]) -> Constants:
    return {
        name: float(f"{geometric_mean(each[name] for each in candidates):.2g}")
        for name in candidates[0]
    }


def fit_constants(
    goal: str, real: list[Case], generated: list[Case], priors: dict[Fold, str]
) -> dict[Fold, Constants]:
    """Takes the geometric mean of the best few candidates."""
    candidates, cases = draw_candidates(goal), real + generated
    # Each trace meets a prior that was fitted without its source, as a user's trace will.
    starts = [priors.get(source_of(case), priors[None]) for case in cases]
    results = trials.run(
        [
            Trial(case, goal, each | FIXED[goal], start, seed)
            for seed, each in enumerate(candidates)
            for case, start in zip(cases, starts, strict=True)
        ]
    )
    rows = [results[first : first + len(cases)] for first in range(0, len(results), len(cases))]
    fitted = {}
    for fold in priors:
        kept = [index for index, case in enumerate(real) if source_of(case) != fold]
        costs = [cost(goal, [row[i] for i in kept], row[len(real) :]) for row in rows]
        elite = sorted(range(CANDIDATES), key=costs.__getitem__)[:ELITE]
        fitted[fold] = mean_of([candidates[number] for number in elite]) | FIXED[goal]
    return fitted


def as_c(prior: str, constants: dict[str, Constants]) -> str:
    lines = ["/* Written by `make fit`. */", '#include "gate/adaptive/fitted.h"', ""]
    lines += ["// clang-format off", "const mlc_gate_constants mlc_fitted_constants[2] = {"]
    for goal, values in constants.items():
        lines.append(f"    [MLC_GOAL_{goal.upper()}] = {{")
        lines += [f"        .{name} = {value}f," for name, value in values.items()]
        lines.append("    },")
    lines += ["};", "", "const mlc_prior mlc_fitted_prior = {"]
    hazards = [hazard.replace("e-0", "e-") + "f" for hazard in prior.split(",")]
    half = fit_prior.BANDS // 2
    rows = [", ".join(hazards[first : first + half]) for first in range(0, len(hazards), half)]
    lines += [f"    {{{{{a},\n      {b}}}}}," for a, b in zip(rows[::2], rows[1::2], strict=True)]
    return "\n".join([*lines, "};", "// clang-format on", ""])


def report(
    goal: str, cases: list[Case], fitted: dict[Fold, Constants], priors: dict[Fold, str]
) -> None:
    inside = trials.run([Trial(c, goal, fitted[None], priors[None]) for c in cases])
    outside = trials.run(
        [Trial(c, goal, fitted[source_of(c)], priors[source_of(c)]) for c in cases]
    )
    trials.show_by_size(f"goal={goal}, fitted to all", cases, inside)
    trials.show_by_size(f"goal={goal}, with each source left out", cases, outside)
    for source in sorted(set(map(source_of, cases))):
        own = [r for case, r in zip(cases, outside, strict=True) if source_of(case) == source]
        print(f"  {source:16} {len(own):5} {trials.summary(own)}")


def main() -> None:
    traces = trials.fitted_traces()
    sampled = [case for t in traces for case in trials.cases_with_rivals(t, sample_rate(t))]
    priors = fit_priors(sampled, [None, *sorted(set(map(source_of, sampled)))])
    generated = generated_cases()
    constants = {goal: fit_constants(goal, sampled, generated, priors) for goal in MIDDLES}
    text = as_c(priors[None], {goal: fitted[None] for goal, fitted in constants.items()})
    print(f"{TARGET.name} is {'unchanged' if TARGET.read_text() == text else 'rewritten'}")
    TARGET.write_text(text)

    whole = [case for trace in traces for case in trials.cases_with_rivals(trace)]
    for goal, fitted in constants.items():
        report(goal, whole, fitted, priors)


if __name__ == "__main__":
    main()
