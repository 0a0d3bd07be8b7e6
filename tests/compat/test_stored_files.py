"""What a release wrote still opens, whole, and today's files have the same layout."""

import json
import sys

import pytest
from compat.compare import check_csv, check_file, read_rows
from compat.release import HERE, RELEASES, run, swap_traces
from support import traces


def recipes(name):
    cases = [
        pytest.param(release, file, command, id=f"{release}-{file}")
        for release in RELEASES
        for file, command in release.recipes(name).items()
    ]
    return pytest.mark.parametrize(("release", "file", "command"), cases, scope="function")


@recipes("outputs.txt")
def test_the_same_command_writes_all_that_it_did(build, release, stored, file, command):
    (stored / file).unlink()
    run(build, command, stored)
    check_file(release.folder / "stored" / file, stored / file)


def test_results_open_whole(build, stored):
    run(build, "mlclock report results.csv --csv opened.csv --json opened.json", stored)
    check_csv(stored / "results.csv", stored / "opened.csv")
    opened = json.loads((stored / "opened.json").read_text())["rows"]
    assert [row["misses"] for row in opened] == [
        int(row["misses"]) for row in read_rows(stored / "results.csv")
    ]


def test_labels_open_whole(build, stored):
    rows = read_rows(stored / "labels.csv")
    columns = list(rows[0])
    features = columns[columns.index("object") + 1 : columns.index("censored")]
    wasted = [int(row["wasted"]) for row in rows if row["censored"] == "0"]
    line = f"mlclock train labels.csv --features {','.join(features)} -o new.onnx --json -"
    training = json.loads(run(build, line, stored).stdout)["training"]
    assert training["examples"] == len(wasted) < len(rows)
    assert training["wasted_share"] == pytest.approx(sum(wasted) / len(wasted))
    assert [weight["feature"] for weight in training["weights"]] == features


@pytest.mark.skipif(sys.byteorder != "little", reason="a journal is in its machine's byte order")
@recipes("sweeps.txt")
def test_a_sweep_resumes_from_its_journal(build, release, stored, file, command):
    """The trace is swapped for another, so the released rows can only come from the journal."""
    released = release.folder / "stored" / file
    swap_traces(stored)
    (stored / file).unlink()
    notices = run(build, command, stored).stderr
    assert "finished runs from the journal" in notices, "the released journal was not used"
    check_csv(released, stored / file)

    (stored / f"{file}.journal").unlink()
    run(build, command, stored)
    for before, after in zip(read_rows(released), read_rows(stored / file), strict=True):
        assert before["misses"] != after["misses"]


def test_results_from_before_the_last_columns_were_added_open_whole(build, tmp_path):
    run(build, f"mlclock report results-v1.csv --csv '{tmp_path}/opened.csv'", HERE / "early")
    check_csv(HERE / "early/results-v1.csv", tmp_path / "opened.csv")


def test_an_early_model_opens_and_decides_alike(mlclock):
    model = HERE / "early/model-v1.onnx"
    data = traces.oracle_general(traces.skewed(1, 2000, 30_000))
    row = mlclock.row("-", "-p", "ml-clock", "-s", 500, "--model", model, stdin=data)
    assert (row["threshold"], row["misses"], row["promotions"]) == ("0.42", 12008, 4753)
