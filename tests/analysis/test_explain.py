import re

import pytest

A = "7 0 1 2 0 3 0 4 2 3 0 3 2 1 2 0 1 7 0 1"
B = "1 2 3 4 1 2 5 1 2 3 4 5"


def explain(mlclock, policy, frames, references, *options):
    return mlclock("explain", "-p", policy, "-s", frames, *options, *references.split()).stdout


def steps(text):
    return [line.split()[1:] for line in text.splitlines() if re.match(r" +\d+ ", line)]


@pytest.mark.parametrize(
    ("policy", "references", "frames", "faults"),
    [
        ("fifo", A, 3, 15),
        ("fifo", B, 3, 9),
        ("fifo", B, 4, 10),
        ("opt", A, 3, 9),
        ("belady", B, 4, 6),
        ("lru", A, 3, 12),
        ("lru", B, 4, 8),
        ("second-chance", A, 3, 14),
        ("clock", A, 3, 11),
        ("lfu:tie=oldest", A, 3, 13),
        ("lfu", A, 3, 11),
        ("mfu", A, 3, 15),
    ],
)
def test_textbook_counts(mlclock, policy, references, frames, faults):
    text = explain(mlclock, policy, frames, references)
    assert f"\n{faults} faults" in text and sum("F" in step for step in steps(text)) == faults
    assert mlclock.row("-", "-p", policy, "-s", frames, stdin=references)["misses"] == faults


def test_second_chance_frames_bits_hand_and_victim(mlclock):
    table = steps(explain(mlclock, "second-chance", 3, A))
    assert table[3] == ["2", "2(1)", ">0(0)", "1(0)", "F", "7"]
    assert table[10][1:4] == [">4(0)", "2(0)", "0(1)"]
    assert [cell.lstrip(">") for cell in table[-1][1:4]] == ["0(1)", "7(1)", "1(1)"]


def test_a_step_to_a_column_shows_the_same_grid(mlclock):
    text = explain(mlclock, "lru", 2, "a,b,a,c", "--layout", "columns")
    assert re.search(r"^frame 2 +\. +b\(1\) +b\(2\) +c\(1\)$", text, re.M)
    assert re.search(r"^victim +b$", text, re.M)


def test_beladys_anomaly_is_pointed_out_only_where_it_is(mlclock):
    assert "anomaly: fifo has 10 faults with 4 frames, but only 9 with 3" in explain(
        mlclock, "fifo", "4,3", B
    )
    assert "anomaly" not in explain(mlclock, "lru", "1,2,3,4,5", B)


def test_a_modified_page_is_spared_and_then_written_back(mlclock):
    text = explain(mlclock, "enhanced-second-chance", 2, "1w 2 3 4")
    assert [step[-1] for step in steps(text)[2:]] == ["2", "1w"] and "1 write-back" in text


def test_learned_policies_show_their_scores(mlclock, model):
    assert re.search(
        r"0: P\(wasted\) 0\.\d\d", explain(mlclock, "ml-clock", 3, A, "--model", model)
    )
    text = explain(mlclock, "adaptive-clock", 3, A)
    assert re.search(r"new, worth -?\d\.\d\d, lease \d", text)
    assert re.search(r"worth -?\d\.\d\d against a toll", text)


def test_every_policy_explains_the_replay_that_run_counts(mlclock, model):
    text = explain(mlclock, "all", 4, A, "--model", model)
    data = "key,op\n" + "".join(f"{key},r\n" for key in A.split())
    rows = mlclock.rows("-", "-p", "all", "-s", 4, "--model", model, stdin=data)
    counted = {row["policy"]: row["misses"] for row in rows}
    assert [int(faults) for faults in re.findall(r"^(\d+) faults", text, re.M)] == list(
        counted.values()
    )


@pytest.mark.parametrize(("frames", "references"), [("10%", "1"), ("65", "1"), ("3", ",")])
def test_bad_usage(mlclock, frames, references):
    mlclock.error("explain", "-s", frames, references, status=2)
