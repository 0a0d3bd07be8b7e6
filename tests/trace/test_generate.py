from collections import Counter

import pytest
from support import traces


def generate(mlclock, workload, *options):
    return traces.records(mlclock("generate", workload, *options, "-o", "-").output)


def keys(mlclock, workload, *options):
    return [key for _, key, _, _ in generate(mlclock, workload, "--keys", "rank", *options)]


@pytest.mark.parametrize("alpha", [0, 0.5, 0.999999, 1, 1.3, 3])
def test_zipf_has_the_right_distribution(mlclock, alpha):
    seen = Counter(keys(mlclock, "zipf", "--objects", 20, "--requests", "100k", "--alpha", alpha))
    total = sum(rank**-alpha for rank in range(1, 21))
    expected = {rank: 100_000 * rank**-alpha / total for rank in range(1, 21)}
    assert set(seen) == set(expected)
    # 43.8 is the 99.9th percentile of chi-squared with 19 degrees of freedom.
    assert sum((seen[rank] - count) ** 2 / count for rank, count in expected.items()) < 43.8


@pytest.mark.parametrize("workload", ["zipf", "shift", "scan", "recency", "mixed"])
def test_a_seed_fixes_the_trace(mlclock, workload):
    first, again, other = (
        generate(mlclock, workload, "--requests", 2000, "--seed", seed) for seed in (5, 5, 6)
    )
    assert len(first) == 2000 and first == again != other


def test_sizes_vary_between_objects_but_not_between_requests(mlclock):
    records = generate(mlclock, "zipf", "--requests", 9000, "--object-size", "100-1MiB")
    sizes = {key: size for _, key, size, _ in records}
    assert all(sizes[key] == size for _, key, size, _ in records)
    assert 100 <= min(sizes.values()) < 200 and 2**19 < max(sizes.values()) <= 2**20


def test_the_shapes_of_loop_shift_and_scan(mlclock):
    assert keys(mlclock, "loop", "--objects", 3, "--requests", 7) == [1, 2, 3, 1, 2, 3, 1]
    shifted = keys(mlclock, "shift", "--requests", 3000, "--phase", 1000)
    assert (
        len({Counter(shifted[at : at + 1000]).most_common(1)[0][0] for at in (0, 1000, 2000)}) == 3
    )
    scanned = keys(mlclock, "scan", "--objects", 10, "--requests", 2000, "--phase", 1000)
    assert len(set(scanned[750:1000] + scanned[1750:])) == 500 and len(set(scanned)) == 510


def test_recency_brings_new_objects_and_looks_back_a_twentieth_of_them(mlclock):
    requests = keys(mlclock, "recency", "--objects", 1000, "--requests", 40_000)
    newest, ages = requests[0] - 1, []
    for key in requests:
        if key <= newest:
            ages.append(newest - key)
        newest = max(newest, key)
    assert len(ages) == pytest.approx(30_000, rel=0.015)
    assert sum(ages) / len(ages) == pytest.approx(50, rel=0.04)


def test_mixed_takes_its_four_workloads_in_turn(mlclock):
    requests = keys(mlclock, "mixed", "--objects", 100, "--requests", 5000, "--phase", 1000)
    zipf, loop, scan, recency, again = (requests[at : at + 1000] for at in range(0, 5000, 1000))
    assert max(zipf + scan[:750] + again) <= 100 < min(loop + scan[750:] + recency)
    length = len(set(loop))
    assert length == pytest.approx(20, abs=1) and loop[length:] == loop[:-length]
    assert len(set(scan[750:])) == 250 and len(set(recency)) == pytest.approx(250, rel=0.2)


def test_resize_moves_to_other_objects_of_eight_times_the_size(mlclock):
    records = generate(mlclock, "resize", "--requests", 2000)
    small, large = (
        {key: size for _, key, size, _ in half} for half in (records[:1000], records[1000:])
    )
    assert not small.keys() & large.keys()
    assert 100 <= min(small.values()) < 110 and 390 < max(small.values()) <= 400
    assert 800 <= min(large.values()) < 880 and 3120 < max(large.values()) <= 3200


def test_time_advances_every_thousand_requests_and_next_use_is_unset(mlclock):
    records = generate(mlclock, "zipf", "--requests", 2500, "--object-size", "4KiB")
    assert [(seconds, size, next_use) for seconds, _, size, next_use in records] == [
        (position // 1000, 4096, -2) for position in range(2500)
    ]


@pytest.mark.parametrize("name", ["t.zst", "t.gz", "t.xz", "t.bz2", "t.txt", "t.txt.gz"])
def test_every_output_form_holds_the_same_requests(mlclock, tmp_path, name):
    for each in ("plain", name):
        mlclock("generate", "zipf", "--requests", 20_000, "-o", tmp_path / each)
    plain, other = mlclock.rows(tmp_path / "plain", tmp_path / name, "-p", "lru", "-s", 99)
    assert (other["requests"], other["misses"]) == (20_000, plain["misses"])
    assert (tmp_path / name).stat().st_size < (tmp_path / "plain").stat().st_size
