import json

import libcachesim
import pytest
from support import formats, traces


def stats(mlclock, *args, **options):
    return json.loads(mlclock("stats", *args, "--json", "-", **options).stdout)


def test_next_use_is_filled_in_from_1(mlclock):
    records = traces.records(mlclock("convert", "-", "-o", "-", stdin="7\nB\n7\nB\nC\n").output)
    assert [record[3] for record in records] == [3, 4, -1, -1, -1]
    assert records[0][1] == 7 and len({record[1] for record in records}) == 3


@pytest.mark.parametrize("name", ["out.oracleGeneral.bin", "out.oracleGeneral.bin.zst"])
def test_libcachesim_reads_the_result_and_counts_the_same_misses(mlclock, tmp_path, name):
    source = formats.every_format()["clf"]
    mlclock("convert", "-", "-o", tmp_path / name, stdin=source)
    for policy, peer in (("lru", libcachesim.LRU), ("belady", libcachesim.Belady)):
        row = mlclock.row("-", "-p", policy, "-s", 30_000, stdin=source)
        reader = libcachesim.TraceReader(
            str(tmp_path / name), libcachesim.TraceType.ORACLE_GENERAL_TRACE
        )
        assert peer(30_000, hashpower=10).process_trace(reader)[0] * 400 == pytest.approx(
            row["misses"]
        )


def test_csv_keeps_all_that_the_trace_carried(mlclock):
    source = formats.every_format()["squid"]
    converted = mlclock("convert", "-", "--to", "csv", "-o", "-", stdin=source).stdout
    assert converted.startswith("time,key,size,op,controller\n")
    before, after = (stats(mlclock, "-", stdin=data) for data in (source, converted))
    assert before == {**after, "trace_format": "squid"}


def test_a_size_that_oracle_general_cannot_hold_is_refused(mlclock, tmp_path):
    error = mlclock.error("convert", "-", "-o", tmp_path / "t", stdin=f"key,size\na,{2**32}\n")
    assert "write CSV" in error and not list(tmp_path.iterdir())


def test_stats_of_a_trace_worked_by_hand(mlclock):
    found = stats(mlclock, "-", stdin="A B A A C B D")
    assert (found["one_hit_objects"], found["one_hit_share"]) == (2, 0.5)
    assert [tuple(each.values()) for each in found["reuse_distances"]] == [(1, 1), (2, 1), (3, 1)]
    assert [point["misses"] for point in found["lru_curve"]] == [6, 5, 4, 4]


@pytest.mark.parametrize(
    ("curve", "flags"), [("lru_curve", ["--ignore-size"]), ("lru_curve_bytes", [])]
)
def test_the_curve_is_exactly_lru_at_every_point(mlclock, tmp_path, curve, flags):
    shape = ("--objects", 5000, "--requests", "300k", "--object-size", "1-999")
    mlclock("generate", "mixed", *shape, "-o", tmp_path / "t")
    points = stats(mlclock, tmp_path / "t")[curve]
    sizes = ",".join(str(point["cache_size"]) for point in points)
    rows = mlclock.rows(tmp_path / "t", "-p", "lru", "-s", sizes, *flags)
    assert len(points) > 30 and [p["misses"] for p in points] == [row["misses"] for row in rows]


@pytest.mark.parametrize("alpha", [0.6, 1.2])
def test_the_zipf_fit_finds_alpha(mlclock, tmp_path, alpha):
    mlclock("generate", "zipf", "--objects", "10k", "--alpha", alpha, "-o", tmp_path / "t")
    found = stats(mlclock, tmp_path / "t")
    assert found["zipf_alpha"] == pytest.approx(alpha, abs=0.03) and found["zipf_r_squared"] > 0.99


def test_a_sample_scales_the_cache_and_predicts_the_whole(mlclock, tmp_path):
    mlclock("generate", "zipf", "--alpha", 0.6, "-o", tmp_path / "t")
    options = (tmp_path / "t", "-p", "lru", "-s", "20000,30%")
    for whole, part in zip(
        mlclock.rows(*options), mlclock.rows(*options, "--sample", 0.1), strict=True
    ):
        assert part["requests"] == pytest.approx(100_000, rel=0.1) and part["sample_rate"] == "0.1"
        assert part["cache_size"] == pytest.approx(whole["cache_size"], rel=0.05)
        assert float(part["miss_ratio"]) == pytest.approx(float(whole["miss_ratio"]), abs=0.02)


def test_a_limit_stops_before_later_damage(mlclock):
    data = formats.every_format()["csv"] + b"broken"
    assert stats(mlclock, "-", "--limit", 400, stdin=data)["requests"] == 400
