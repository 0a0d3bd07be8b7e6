"""Sweeps in parts: shards, bad traces, and runs that are killed."""

import os
import subprocess

import pytest

OPTIONS = ("-p", "fifo,clock,offline-clock", "-s", "1%,10%")


@pytest.fixture
def traces(mlclock, tmp_path):
    paths = [tmp_path / f"{seed}.bin" for seed in range(3)]
    for seed, path in enumerate(paths):
        mlclock(
            "generate", "zipf", "--objects", 500, "--requests", 9000, "--seed", seed, "-o", path
        )
    return paths


def lines(path):
    return sorted(path.read_text().splitlines())


@pytest.mark.parametrize("count", [1, 2, 5, 40])
def test_merged_shards_are_the_whole(mlclock, traces, tmp_path, count):
    mlclock("run", *traces, *OPTIONS, "--csv", tmp_path / "whole.csv")
    parts = [tmp_path / f"part{index}.csv" for index in range(1, count + 1)]
    for index, part in enumerate(parts, 1):
        mlclock("run", *traces, *OPTIONS, "--shard", f"{index}/{count}", "--csv", part)
    mlclock("report", *parts, "--csv", tmp_path / "merged.csv")
    whole = lines(tmp_path / "whole.csv")
    assert lines(tmp_path / "merged.csv") == whole
    assert sum(len(lines(part)) - 1 for part in parts) == len(whole) - 1


@pytest.mark.parametrize("shard", ["3/2", "1", "1/0", "a/b", "-1/2"])
def test_a_shard_that_makes_no_sense(mlclock, traces, shard):
    assert "--shard" in mlclock.error("run", traces[0], f"--shard={shard}", status=2)


@pytest.mark.parametrize("damage", [lambda path: os.truncate(path, 100_001), os.remove])
def test_one_bad_trace_leaves_the_rest(mlclock, traces, tmp_path, damage):
    mlclock("run", traces[0], traces[2], *OPTIONS, "--csv", tmp_path / "good.csv")
    damage(traces[1])
    done = mlclock("run", *traces, *OPTIONS, "--keep-going", "--csv", tmp_path / "o.csv", status=1)
    assert str(traces[1]) in done.stderr
    assert lines(tmp_path / "o.csv") == lines(tmp_path / "good.csv")


def scramble(path):
    """Changes the requests but not the size or time, so a run that is done again would show."""
    before = path.stat()
    path.write_bytes(path.read_bytes()[:24] * (before.st_size // 24))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("torn_bytes", [b"", b"half an entry"])
def test_a_killed_run_resumes_without_redoing_its_work(mlclock, traces, tmp_path, torn_bytes):
    output, last = tmp_path / "o.csv", traces[2].read_bytes()
    mlclock("run", *traces, *OPTIONS, "--csv", tmp_path / "whole.csv")
    command = ["run", *traces, *OPTIONS, "--resume", "--csv", output, "-j", "1"]
    traces[2].unlink()
    os.mkfifo(traces[2])
    # Opening the pipe returns once the run has finished the traces before it.
    with subprocess.Popen([mlclock.path, *command]) as run, open(traces[2], "wb"):
        run.kill()
    assert not output.exists()

    [journal] = tmp_path.glob("o.csv.journal")
    journal.write_bytes(journal.read_bytes() + torn_bytes)
    traces[2].unlink()
    traces[2].write_bytes(last)
    scramble(traces[0])
    mlclock(*command)
    assert output.read_text() == (tmp_path / "whole.csv").read_text()


@pytest.mark.parametrize("change", [("--warmup", 100), ("--limit", 500), ("--sample", 0.5), ()])
def test_resuming_reuses_nothing_stale(mlclock, traces, tmp_path, change):
    resumed = ("--resume", "--csv", tmp_path / "o.csv")
    mlclock("run", *traces, *OPTIONS, *resumed)
    if not change:
        traces[0].write_bytes(traces[1].read_bytes())
    mlclock("run", *traces, *OPTIONS, *change, *resumed)
    mlclock("run", *traces, *OPTIONS, *change, "--csv", tmp_path / "fresh.csv")
    assert lines(tmp_path / "o.csv") == lines(tmp_path / "fresh.csv")


def test_a_trace_that_failed_fails_again_on_resuming(mlclock, traces, tmp_path):
    os.truncate(traces[0], 24 * 3000)
    options = ("-p", "lru", "-s", 100, "--warmup", 5000, "--resume", "--csv", tmp_path / "o.csv")
    for _ in range(2):
        assert f"failed: {traces[0]}" in mlclock("run", *traces, *options, status=1).stderr
        assert str(traces[0]) not in (tmp_path / "o.csv").read_text()


def test_a_finished_shard_is_not_redone(mlclock, traces, tmp_path):
    command = ("run", *traces, *OPTIONS, "--shard", "0/2", "--csv", tmp_path / "o.csv")
    mlclock(*command)
    first = lines(tmp_path / "o.csv")
    scramble(traces[0])
    mlclock("run", tmp_path / "gone", *command[-4:], status=1)
    mlclock(*command, "--resume")
    assert lines(tmp_path / "o.csv") == first


def test_resuming_refuses_what_it_cannot_keep(mlclock, traces, model, tmp_path):
    command = ("run", *traces, "--resume", "--csv", tmp_path / "o.csv")
    assert "mlclock report" in mlclock.error(*command, "--html", tmp_path / "o.html", status=2)
    piped = {"stdin": model.read_bytes(), "status": 2}
    assert "plain files" in mlclock.error(*command, "--model", "/dev/stdin", **piped)
