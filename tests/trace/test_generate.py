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


@pytest.mark.parametrize("name", ["t.zst", "t.gz", "t.xz", "t.bz2", "t.txt", "t.txt.gz"])
def test_every_output_form_holds_the_same_requests(mlclock, tmp_path, name):
    for each in ("plain", name):
        mlclock("generate", "zipf", "--requests", 20_000, "-o", tmp_path / each)
    plain, other = mlclock.rows(tmp_path / "plain", tmp_path / name, "-p", "lru", "-s", 99)
    assert (other["requests"], other["misses"]) == (20_000, plain["misses"])
    assert (tmp_path / name).stat().st_size < (tmp_path / "plain").stat().st_size
