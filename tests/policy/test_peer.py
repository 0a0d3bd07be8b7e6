"""The policies that libCacheSim also has, against its Python package on generated traces.

Where the two programs define a policy differently, the comparison here only shows that they are
close. The exact counts are then held by a plain model in test_definitions.py.
"""

import libcachesim
import pytest
from support import traces

WORKLOADS = {
    "zipf": (),
    "shift": ("--phase", 2500),
    "scan": ("--phase", 2500),
    "recency": (),
    "mixed": ("--phase", 2500),
    "loop": (),
}
# About 2% and 20% of a workload. Even a tenth of the smaller one holds the largest object.
CAPACITIES = {"objects": (53, 400), "bytes": (11_003, 80_000)}


@pytest.fixture(scope="module")
def workloads(mlclock, tmp_path_factory):
    """Converting fills in each request's next use, which the peer's Belady reads."""
    folder = tmp_path_factory.mktemp("workloads")
    shape = ("--objects", 2000, "--requests", 20_000, "--object-size", "10-1000")
    for name, options in WORKLOADS.items():
        data = mlclock("generate", name, *shape, *options, "-o", "-").output
        mlclock("convert", "-", "-o", folder / name, stdin=data)
    return [folder / name for name in WORKLOADS]


def replay_both(mlclock, paths, unit, capacities, policy, peer, **peer_options):
    """Yields a name for each case, our (misses, missed bytes), and the peer's."""
    ignores_size = unit == "objects"
    options = (
        "-p",
        policy,
        "-s",
        ",".join(map(str, capacities)),
        *["--ignore-size"] * ignores_size,
    )
    for path in paths:
        for capacity, row in zip(capacities, mlclock.rows(path, *options), strict=True):
            reader = libcachesim.TraceReader(
                str(path),
                libcachesim.TraceType.ORACLE_GENERAL_TRACE,
                libcachesim.ReaderInitParam(ignore_obj_size=ignores_size),
            )
            cache = getattr(libcachesim, peer)(capacity, hashpower=12, **peer_options)
            miss_ratio, byte_miss_ratio = cache.process_trace(reader)
            theirs = miss_ratio * row["requests"], byte_miss_ratio * row["requested_bytes"]
            ours = row["misses"], row["missed_bytes"]
            yield f"{path.name} in {capacity} {unit}", ours, tuple(map(round, theirs))


@pytest.mark.parametrize("unit", CAPACITIES)
@pytest.mark.parametrize(
    ("policy", "peer", "peer_options"),
    [
        ("fifo", "FIFO", {}),
        ("lru", "LRU", {}),
        ("clock", "Clock", {}),
        ("clock:bits=2", "Clock", {"n_bit_counter": 2}),
        ("second-chance", "Clock", {"init_freq": 1}),
        ("lfu", "LFU", {}),
        ("sieve", "Sieve", {}),
        ("arc", "ARC", {}),
        ("2q", "TwoQ", {}),
        ("slru", "SLRU", {}),
        ("belady", "Belady", {}),
    ],
)
def test_misses_are_the_peers_exactly(mlclock, workloads, unit, policy, peer, peer_options):
    cases = replay_both(mlclock, workloads, unit, CAPACITIES[unit], policy, peer, **peer_options)
    for case, ours, theirs in cases:
        assert ours == theirs, case


@pytest.mark.parametrize("unit", CAPACITIES)
def test_s3fifo_is_the_peers_exactly_once_the_cache_has_filled(mlclock, workloads, tmp_path, unit):
    """While the cache first fills, the package sends newcomers to the main queue and mlclock keeps
    them in the small one. Both end up in the same state after a run of filler objects that each
    earn a place in the main queue, so every trace starts with such a run."""
    filler = [(key, 500) for key in range(2000) for _ in range(3)]
    for path in workloads:
        requests = [(key, size) for _, key, size, _ in traces.records(path.read_bytes())]
        (tmp_path / path.name).write_bytes(traces.oracle_general(filler + requests))
    paths = [tmp_path / path.name for path in workloads]
    for case, ours, theirs in replay_both(
        mlclock, paths, unit, CAPACITIES[unit], "s3fifo", "S3FIFO"
    ):
        assert ours == theirs, case


@pytest.mark.parametrize(
    ("policy", "peer", "unit", "tolerance"),
    [
        # These draw random numbers. Over repeated runs of the package, the widest gap was 1.1%.
        ("prob-lru", "LRUProb", "objects", 0.015),
        ("prob-lru", "LRUProb", "bytes", 0.015),
        ("hyperbolic", "Hyperbolic", "objects", 0.015),
        ("hyperbolic", "Hyperbolic", "bytes", 0.015),
        # The package picks a random hash bucket, which is not quite a random object: up to 7.6%.
        ("random", "Random", "objects", 0.1),
        ("random", "Random", "bytes", 0.1),
        # Ties fall differently. Without sizes, every choice is a tie.
        ("size", "Size", "bytes", 0.003),
        ("size", "Size", "objects", 0.03),
        # The package does not store a newcomer whose priority is below that of its victims.
        ("gdsf", "GDSF", "objects", 0.003),
        ("gdsf", "GDSF", "bytes", 0.02),
    ],
)
def test_misses_are_near_the_peers(mlclock, workloads, policy, peer, unit, tolerance):
    for case, ours, theirs in replay_both(mlclock, workloads, unit, CAPACITIES[unit], policy, peer):
        assert ours[0] == pytest.approx(theirs[0], rel=tolerance), case


def test_lirs_is_near_the_peers_in_a_cache_with_room_for_its_small_part(mlclock, workloads):
    """mlclock follows the authors' program, whose 1% part holds at least two objects."""
    for case, ours, theirs in replay_both(mlclock, workloads, "objects", [400], "lirs", "LIRS"):
        assert ours[0] == pytest.approx(theirs[0], rel=0.01), case


def test_w_tinylfu_is_near_the_peers_where_popularity_is_steady(mlclock, workloads):
    """The package counts requests in another way, and estimates the counts with a sketch."""
    steady = [path for path in workloads if path.name in ("zipf", "scan")]
    for case, ours, theirs in replay_both(
        mlclock, steady, "objects", [400], "w-tinylfu", "WTinyLFU"
    ):
        assert ours[0] == pytest.approx(theirs[0], rel=0.03), case
