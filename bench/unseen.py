"""adaptive-clock and its rivals against CLOCK, on traces that nothing was fitted to.

It only counts and times nothing, so its figures are the same on any machine. The rivals show what
is cheap to get: fifo and sieve never promote, and s3fifo has a ghost list but does not learn.
"""

from pathlib import Path
from statistics import mean, median

from . import trials
from .harness import REFERENCE, Bench, Row, change_percent, replay

POLICIES = ("adaptive-clock", "adaptive-clock:goal=misses", "fifo", "sieve", "s3fifo")
SIZE_GROUPS = {"small": "1%,10%", "large": "30%,50%"}

# The rows of one trace at one size, by policy.
Case = dict[str, Row]


def cases_of(trace: Path, sizes: str) -> list[Case]:
    rows = replay(trace, "--ignore-size", "-p", ",".join(("clock", *POLICIES)), "-s", sizes)
    by_size: dict[str, Case] = {}
    for row in rows:
        by_size.setdefault(row["size_label"], {})[row["policy"]] = row
    return [case for case in by_size.values() if trials.is_comparable(case["clock"])]


def show_case(case: Case) -> None:
    clock, gate = case["clock"], case["adaptive-clock"]
    name = Path(clock["trace"]).name.split(".")[0]
    print(
        f"  {name:20} {clock['size_label']:>3}: adaptive-clock's "
        f"promotions {change_percent(gate, clock, 'promotions'):+7.1f}% "
        f"(of {int(clock['promotions']):,}), misses {change_percent(gate, clock, 'misses'):+6.2f}%"
    )


def show_policy(policy: str, cases: list[Case]) -> None:
    """The median is given too, since a case where CLOCK hardly promotes can swamp the mean."""
    promotions = [change_percent(case[policy], case["clock"], "promotions") for case in cases]
    misses = [change_percent(case[policy], case["clock"], "misses") for case in cases]
    print(
        f"{policy:27} promotions {mean(promotions):+8.1f}% (median {median(promotions):+7.1f}%)  "
        f"misses {mean(misses):+6.2f}% (median {median(misses):+6.2f}%, worst {max(misses):+6.2f}%)"
    )


def run(bench: Bench) -> None:
    traces = trials.unseen() if REFERENCE else []
    if not traces:
        print("unseen traces left out: MLCLOCK_REFERENCE names no folder with traces/wide/*.zst")
        return
    for group, sizes in SIZE_GROUPS.items():
        cases = [case for trace in traces for case in cases_of(trace, sizes)]
        print(f"{len(traces)} unseen traces, {group} caches ({sizes}): {len(cases)} cases")
        for case in cases:
            show_case(case)
        for policy in POLICIES:
            show_policy(policy, cases)
