import csv
import json
import subprocess

import pytest
from support import traces

ONLINE = "fifo,lru,clock,clock:bits=2"


@pytest.mark.threads
@pytest.mark.parametrize("policies", [ONLINE, "clock,belady,offline-clock,popularity-clock"])
def test_rows_do_not_depend_on_the_threads(mlclock, tmp_path, policies):
    trace = tmp_path / "trace"
    shape = ("--objects", 3000, "--requests", "1.3M", "--object-size", "1-100")
    mlclock("generate", "mixed", *shape, "-o", trace)
    runs = [mlclock.rows(trace, "-p", policies, "-s", "500,9000", "-j", n) for n in (1, 2, 4)]
    assert runs[0] == runs[1] == runs[2]


def test_a_streamed_and_a_stored_trace_give_the_same_rows(mlclock, zipf):
    streamed = mlclock.rows(zipf[0], "-p", ONLINE, "-s", 300)
    assert streamed == mlclock.rows(zipf[0], "-p", f"{ONLINE},belady", "-s", 300)[:-1]


def test_warm_up_is_replayed_but_not_counted(mlclock):
    rows = mlclock.rows("-", "-s", 10, "--warmup", 3, stdin="A\nB\nC\nA\nB\nC\n")
    assert {(row["requests"], row["misses"]) for row in rows} == {(3, 0)}


@pytest.mark.parametrize("policy", ["lru", "belady"])
def test_a_warm_up_that_leaves_nothing_is_refused(mlclock, policy):
    error = mlclock.error("run", "-", "-p", policy, "-s", 1, "--warmup", 2, stdin="A\nB\n")
    assert "leaves none of its 2 requests" in error


def test_miss_ratio_and_byte_miss_ratio_keep_their_names(mlclock):
    data = traces.oracle_general([(1, 1), (1, 1), (1, 1), (2, 97)])
    row = mlclock.row("-", "-p", "lru", "-s", 100, stdin=data)
    assert (row["miss_ratio"], row["byte_miss_ratio"], row["size_unit"]) == ("0.5", "0.98", "bytes")


def test_a_share_is_of_first_seen_sizes_and_rounds_down(mlclock):
    data = traces.oracle_general([(1, 100), (2, 99), (1, 5000)])
    rows = mlclock.rows("-", "-p", "lru", "-s", "50%,1.0,1", stdin=data)
    assert [row["cache_size"] for row in rows] == [99, 199, 1]


def test_default_sizes_suit_a_tiny_trace_but_a_chosen_one_is_not_changed(mlclock):
    assert [row["cache_size"] for row in mlclock.rows("-", "-p", "lru", stdin="A\nB\n")] == [1]
    assert "rounds down to nothing" in mlclock.error("run", "-", "-s", "1%", stdin="A\nB\n")


def test_intervals_add_up_to_the_totals(mlclock, zipf, tmp_path):
    timeline, results = tmp_path / "timeline.csv", tmp_path / "results.json"
    outputs = ("--timeline", timeline, "--json", results)
    row = mlclock.row(
        zipf[0], "-p", "clock", "-s", 99, "--warmup", 500, "--interval", "70k", *outputs
    )
    intervals = list(csv.DictReader(timeline.open()))
    assert [int(each["position"]) for each in intervals] == [70_500, 140_500, 200_000]
    for column in ("requests", "misses", "promotions"):
        assert sum(int(each[column]) for each in intervals) == row[column]
    points = json.loads(results.read_text())["rows"][0]["timeline"]
    assert [point["misses"] for point in points] == [int(each["misses"]) for each in intervals]


@pytest.mark.unsanitized
def test_a_long_pipe_runs_in_the_memory_of_a_short_one(mlclock):
    # The ids of these requests alone would take 120 MB.
    script = (
        f"{mlclock.path} generate loop --objects 1000 --requests 30M -o - | "
        f"(ulimit -v 85000; {mlclock.path} run - -p {ONLINE} -s 100 -j 1 --csv -)"
    )
    done = subprocess.run(script, shell=True, check=True, capture_output=True, text=True)
    assert [row["misses"] for row in csv.DictReader(done.stdout.splitlines())] == ["30000000"] * 4


def test_a_recordings_size_is_a_memory_limit_unless_the_overhead_is_given(mlclock, tmp_path):
    """A loop over 97% of the size misses always with the overhead, and only at first without."""
    path = tmp_path / "loop.csv"
    lines = [f"0,{number % 97},41,10444,get,0,,0,0\n" for number in range(970)]
    path.write_text("time,key,key_size,value_size,op,ms,ttl,namespace,fill\n" + "".join(lines))

    def misses(*options):
        row = mlclock.row(path, "-p", "lru", "-s", "1MiB", *options)
        assert row["cache_size"] == 1 << 20
        return row["misses"]

    assert misses() == misses("--replay", "reads", "--overhead", 0.04) == 970
    assert misses("--overhead", 0.02) == misses("--replay", "reads") == 97
