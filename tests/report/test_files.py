import csv
import json

import pytest

RELEASED_COLUMNS = (
    "trace,policy,iteration,cache_size,size_unit,requests,misses,miss_ratio,requested_bytes,"
    "missed_bytes,byte_miss_ratio,insertions,promotions,promoted_bytes,size_label,threshold"
)


def test_csv_and_json_hold_the_same_rows_and_only_those_asked_for(mlclock, zipf, tmp_path):
    outputs = ("--csv", tmp_path / "c", "--json", tmp_path / "j", "--html", tmp_path / "h")
    table = mlclock("run", zipf[0], "-p", "LRU", "-p", "fifo", "-s", "1%", *outputs).stdout
    assert "\n  clock " in table
    assert (tmp_path / "c").read_text().startswith(RELEASED_COLUMNS)
    rows = list(csv.DictReader((tmp_path / "c").open()))
    assert [row["policy"] for row in rows] == ["LRU", "fifo"]
    for row, twin in zip(rows, json.loads((tmp_path / "j").read_text())["rows"], strict=True):
        assert row == {name: "" if twin[name] is None else str(twin[name]) for name in row}


@pytest.mark.parametrize("name", ["=SUM(1)", 'a,"b"\nc', "</script>é", "@x"])
def test_a_file_name_stays_text_through_run_and_report(mlclock, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("A\n")
    mlclock("run", name, "-p", "lru", "--csv", "results", cwd=tmp_path)
    (row,) = csv.DictReader((tmp_path / "results").open(newline=""))
    assert row["trace"] == ("'" + name if name[0] in "=@" else name)
    merged = mlclock("report", tmp_path / "results", "--json", "-").stdout
    assert json.loads(merged)["rows"][0]["trace"] == name and "</script" not in merged


def test_merging_groups_rows_drops_repeats_and_keeps_conflicts(mlclock, zipf, tmp_path):
    runs = {"a": ["-p", "clock,lru"], "b": ["-p", "clock,fifo"], "c": ["-p", "lru"]}
    for name, options in runs.items():
        data = zipf[name == "c"].read_bytes()
        mlclock("run", "-", *options, "-s", "10,20", "--csv", tmp_path / name, stdin=data)
    merged = mlclock("report", *(tmp_path / name for name in runs), "--csv", "-")
    policies = [row["policy"] for row in csv.DictReader(merged.stdout.splitlines())]
    assert policies == ["clock", "lru", "fifo", "lru (2)"] * 2
    assert "shown as lru (2)" in merged.stderr


def test_runs_of_different_lengths_are_not_compared(mlclock):
    both = "".join(
        mlclock("run", "-", "-p", "clock", "--csv", "-", stdin=keys).stdout
        for keys in ("A", "A\nB")
    )
    merged = csv.DictReader(mlclock("report", "-", "--csv", "-", stdin=both).stdout.splitlines())
    assert [row["trace"] for row in merged] == ["stdin", "stdin (2 requests)"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "t,lru,1,5,objects,9,x,0,9,3,0,3,6,6,5,",
            "line 2: expected a whole number in column miss",
        ),
        (
            "t,lru,1,5,objects,9,30,0,9,3,0,3,6,6,5,",
            "line 2: expected no more than the row's total",
        ),
        ("t,lru,1,5,objects,9,3", "line 2: expected 16 columns"),
        ("", "no result rows"),
    ],
)
def test_bad_results_are_named(mlclock, row, message):
    assert message in mlclock.error("report", "-", stdin=f"{RELEASED_COLUMNS}\n{row}")
