"""The misses of a key-value replay by cause, namespace and operation, in each form of output."""

import csv
import json
import os

import pytest
from report.worked_traffic import CAUSES, TRACE, causes

KV = ("-", "--replay", "kv", "-p", "lru")


def document(mlclock, *options, stdin=TRACE):
    return json.loads(mlclock("run", *options, "--json", "-", stdin=stdin).stdout)


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_csv_ends_with_the_replay_and_the_causes(mlclock):
    small, large = mlclock.rows(*KV, "-s", "200B,300B", stdin=TRACE)
    assert list(small)[17:] == ["writebacks", "replay", *CAUSES]
    assert (small["replay"], small["misses"], causes(small)) == ("kv", 7, [2, 2, 2, 1])
    assert (large["misses"], causes(large)) == (5, [2, 0, 2, 1])


def test_a_replay_of_reads_has_no_causes(mlclock):
    options = ("-", "-p", "lru", "-s", "200B")
    row = mlclock.row(*options, stdin=TRACE)
    assert (row["replay"], causes(row)) == ("reads", [""] * 4)
    found = document(mlclock, *options)
    assert found["traces"][0]["replay"] == "reads"
    assert causes(found["rows"][0]) == [None] * 4 and "namespaces" not in found["rows"][0]
    assert "evicted" not in mlclock("run", *options, stdin=TRACE).stdout


# The working set is 500 bytes, and a share makes the replay a stored one.
@pytest.mark.parametrize("size", ["200B", "40%"])
def test_json_has_the_whole_breakdown(mlclock, size):
    found = document(mlclock, *KV, "-s", size)
    assert (found["version"], found["traces"][0]["replay"]) == (1, "kv")
    [row] = found["rows"]
    assert [
        (each["namespace"], each["requests"], each["writes"], each["misses"], causes(each))
        for each in row["namespaces"]
    ] == [
        ("user:", 3, 1, 3, [1, 1, 0, 1]),
        ("job:", 2, 2, 2, [0, 1, 1, 0]),
        ("rate:", 3, 1, 2, [1, 0, 1, 0]),
        ("log:", 0, 1, 0, [0, 0, 0, 0]),
    ]
    events = {each["operation"]: each["events"] for each in row["operations"]}
    assert events == {"get": 4, "touch": 1, "incr": 3, "set": 4, "add": 1, "delete": 1}
    requests = row["operations"][:3]
    assert [causes(each) for each in requests] == [[1, 2, 0, 1], [0, 0, 1, 0], [1, 0, 1, 0]]
    jobs = [(each["operation"], each.get("misses")) for each in row["namespaces"][1]["operations"]]
    assert jobs == [("get", 1), ("touch", 1), ("set", None)]


def test_the_warm_up_is_left_out(mlclock):
    [row] = document(mlclock, *KV, "-s", "200B", "--warmup", 4)["rows"]
    assert (row["requests"], causes(row)) == (4, [1, 0, 2, 0])
    assert [each["namespace"] for each in row["namespaces"]] == ["rate:", "job:", "log:"]


def test_the_table_shows_causes_and_namespaces(mlclock):
    lines = words(mlclock("run", *KV, "-s", "200B", stdin=TRACE).stdout)
    assert lines[0].startswith("stdin (key-value replay): csv, 8 requests, 5 objects of 500 B")
    assert lines[lines.index("policy never stored evicted expired deleted") + 2] == "lru 2 2 2 1"
    start = lines.index("Misses by namespace, under lru") + 2
    assert lines[start : start + 4] == [
        "user: 3 1 1.0000 1 1 0 1",
        "job: 2 2 1.0000 0 1 1 0",
        "rate: 3 1 0.6667 1 0 1 0",
        "log: 0 1 - 0 0 0 0",
    ]


def test_the_table_names_the_namespaces_with_most_misses_and_adds_up_the_rest(mlclock):
    """Namespace n has n keys that each miss once. The busiest namespace misses only once."""
    keys = [f"n{n}:{key}" for n in range(2, 14) for key in range(n)] + ["busy:1"] * 50
    lines = words(mlclock("run", *KV, "-s", 1000, stdin="\n".join(keys)).stdout)
    start = lines.index("Misses by namespace, under lru") + 2
    assert lines[start : start + 9] == [f"n{n}: {n} 0 1.0000 {n} 0 0 0" for n in range(13, 4, -1)]
    assert lines[start + 9] == f"all the rest 59 0 {10 / 59:.4f} 10 0 0 0"


def test_a_namespace_stays_text(mlclock):
    name = '=</script>"\\'
    data = 'key,namespace\n1,"=</script>""\\"\n2,\x1b[2J\n'
    output = mlclock("run", *KV, "-s", 1, "--json", "-", stdin=data).stdout
    assert name in [each["namespace"] for each in json.loads(output)["rows"][0]["namespaces"]]
    assert "</script" not in output
    table = mlclock("run", *KV, "-s", 1, stdin=data).stdout
    assert name in table and "\x1b" not in table


def test_report_reads_causes_back(mlclock):
    written = mlclock("run", *KV, "-s", "200B,300B", "--csv", "-", stdin=TRACE).stdout
    assert mlclock("report", "-", "--csv", "-", stdin=written + written).stdout == written
    merged = json.loads(mlclock("report", "-", "--json", "-", stdin=written).stdout)
    assert [causes(row) for row in merged["rows"]] == [[2, 2, 2, 1], [2, 0, 2, 1]]
    assert "lru 2 2 2 1" in words(mlclock("report", "-", stdin=written).stdout)


@pytest.mark.parametrize("trace", ["A\nB\nA\n", TRACE])
def test_report_keeps_the_two_replays_apart(mlclock, trace):
    """On the first trace, both replays have the very same counts."""
    both = "".join(
        mlclock(
            "run", "-", "--replay", replay, "-p", policy, "-s", 200, "--csv", "-", stdin=trace
        ).stdout
        for replay, policy in [("reads", "clock"), ("kv", "lru"), ("reads", "lru")]
    )
    merged = csv.DictReader(mlclock("report", "-", "--csv", "-", stdin=both).stdout.splitlines())
    assert [(row["trace"], row["replay"], row["policy"]) for row in merged] == [
        ("stdin", "reads", "clock"),
        ("stdin", "reads", "lru"),
        ("stdin", "kv", "lru"),
    ]
    reads, kv = mlclock("report", "-", stdin=both).stdout.split("stdin (key-value replay)")
    assert "%" in reads and "%" not in kv, "only the replay of reads has a CLOCK to compare with"


def test_report_takes_an_empty_replay_for_reads(mlclock):
    """pandas leaves it so when it joins the results of two releases."""
    written = mlclock("run", "-", "-p", "lru", "-s", 1, "--csv", "-", stdin="A\n").stdout
    emptied = written.replace(",reads,", ",,")
    assert mlclock("report", "-", "--csv", "-", stdin=emptied).stdout == written != emptied


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("both,2,2,2,1", "expected reads or kv"),
        ("kv,2,,2,1", "expected a whole number in column evicted_misses"),
        ("kv,2,2,2,0", "add up to the row's misses"),
        (f"kv,{2**64 - 1},5,2,1", "add up to the row's misses"),
    ],
)
def test_report_names_bad_causes(mlclock, ending, message):
    written = mlclock("run", *KV, "-s", "200B", "--csv", "-", stdin=TRACE).stdout
    assert message in mlclock.error("report", "-", stdin=written.replace("kv,2,2,2,1", ending))


@pytest.fixture
def sweep(mlclock, tmp_path):
    """Runs a sweep that keeps its journal, and gives its notices, its table and its CSV."""
    (tmp_path / "t.csv").write_text(TRACE)

    def run():
        options = ("--replay", "kv", "-p", "clock,lru", "-s", "200B,300B", "-j", 1)
        done = mlclock("run", "t.csv", *options, "--resume", "--csv", "o.csv", cwd=tmp_path)
        # The first line has the trace's totals only if the trace had to be read.
        return done.stderr, (done.stdout.splitlines()[1:], (tmp_path / "o.csv").read_text())

    return run


def test_a_resumed_sweep_keeps_its_breakdowns(sweep):
    _, whole = sweep()
    notices, resumed = sweep()
    assert "Took 4 finished runs" in notices
    assert resumed == whole and any("rate:" in line for line in whole[0])


# The last job's entry takes 112 bytes, and its breakdown comes just before it.
@pytest.mark.parametrize("lost_bytes", [1, 112, 113, 600])
def test_a_job_whose_records_are_torn_is_run_again(sweep, tmp_path, lost_bytes):
    _, whole = sweep()
    journal = tmp_path / "o.csv.journal"
    os.truncate(journal, journal.stat().st_size - lost_bytes)
    for finished in (3, 4):
        notices, resumed = sweep()
        assert f"Took {finished} finished runs" in notices and resumed == whole


def test_a_job_whose_breakdown_is_damaged_is_run_again(sweep, tmp_path):
    _, whole = sweep()
    journal = tmp_path / "o.csv.journal"
    journal.write_bytes(b"fate:".join(journal.read_bytes().rsplit(b"rate:", 1)))
    notices, resumed = sweep()
    assert "Took 3 finished runs" in notices and resumed == whole
