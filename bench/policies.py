"""Each policy's speed beside libCacheSim's, with the reading of the file included."""

from functools import partial

from . import peer
from .harness import Bench, best_seconds, mlclock, replay

CAPACITY = 100_000


def run(bench: Bench) -> None:
    # The peer's Belady reads next use from the file; mlclock works it out all the same.
    trace = bench.folder / "with-next-use"
    mlclock("convert", bench.zipf("5M", 1), "-o", trace)
    for policy in peer.POLICIES:
        ours = partial(replay, trace, "--ignore-size", "-p", policy, "-s", CAPACITY)
        (our_seconds,) = best_seconds(ours)
        theirs = partial(peer.miss_ratio, trace, policy, CAPACITY)
        (their_seconds,) = best_seconds(theirs, rounds=2)
        note = f"{our_seconds:.2f} s against {their_seconds:.2f} s"
        bench.at_least(f"{policy}, against libCacheSim", their_seconds / our_seconds, 4, "x", note)
