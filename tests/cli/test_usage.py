import os
import pty
import re
import resource
import subprocess

import pytest


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-p", "lru,clok"], "did you mean clock?"),
        (["-p", "lru,"], "unknown policy ''"),
        (["-p", "clock:bits=9"], "bits must be a whole number from 1 to 7, not '9'"),
        (["-p", "clock:bit=2"], "unknown parameter 'bit'; it takes bits"),
        (["-p", "clock:bits"], "bits needs a value"),
        (["-p", "clock,bits=2"], "parameters follow a colon"),
        (["-p", "ml-clock"], "needs --model"),
        (["-s", "10%,big"], "'big' is not a size"),
        (["-j", "0"], "--threads must be"),
        (["--format", "parquet"], "unknown format 'parquet'"),
        (["--ignore-sizes"], "did you mean --ignore-size?"),
        (["--csv", "--json", "x"], "--csv needs a value"),
        (["--csv", "-", "--json", "/dev/stdout"], "both write to"),
    ],
)
def test_bad_usage_is_named_before_the_trace_is_opened(mlclock, options, message):
    assert message in mlclock.error("run", "no-such-trace", *options, status=2)


def test_a_bad_file_late_in_a_sweep_is_named_before_any_replay(mlclock, zipf, tmp_path):
    # Opening this pipe would block for good, so any replay shows as a time-out.
    os.mkfifo(tmp_path / "first")
    assert "gone: cannot open" in mlclock.error("run", tmp_path / "first", tmp_path / "gone")
    assert "gone: cannot open" in mlclock.error("run", tmp_path / "first", "--model", "gone")
    assert "cannot write" in mlclock.error("run", tmp_path / "first", "--csv", tmp_path / "no/dir")


def test_a_size_in_bytes_needs_a_trace_with_sizes(mlclock):
    assert "the trace has no sizes" in mlclock.error("run", "-", "-s", "1MiB", stdin="A\n")


def test_every_command_has_help_that_fits_a_terminal(mlclock):
    commands = re.findall(r"^  (\w+) ", mlclock("--help").stdout, re.M)
    assert {"demo", "run", "label", "train", "generate", "report"} <= set(commands)
    for command in commands:
        text = mlclock(command, "--help").stdout
        assert f"Usage: mlclock {command}" in text
        assert max(map(len, text.splitlines())) <= 100


def writers(zipf, results):
    return {
        "run": ("run", zipf[0], "--csv"),
        "label": ("label", zipf[0], "-o"),
        "train": ("train", zipf[0], "--threshold", 0.5, "-o"),
        "generate": ("generate", "zipf", "-o"),
        "report": ("report", results, "-o"),
    }


@pytest.mark.parametrize("command", ["run", "label", "train", "generate", "report"])
def test_a_full_disk_leaves_the_earlier_output(mlclock, zipf, tmp_path, command):
    results, output = tmp_path / "results.csv", tmp_path / "output"
    mlclock("run", zipf[0], "-p", "lru", "--csv", results)
    output.write_text("earlier")
    arguments = writers(zipf, results)[command]
    error = mlclock.error(
        *arguments, output, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))
    )
    assert "output: cannot write" in error
    assert output.read_text() == "earlier" and set(tmp_path.iterdir()) == {results, output}
    assert "No space left" in mlclock.error(*arguments, "/dev/full")


def test_one_failed_output_holds_back_the_others(mlclock, zipf, tmp_path):
    mlclock.error("run", zipf[0], "-p", "lru", "--csv", tmp_path / "a", "--json", "/dev/full")
    assert not list(tmp_path.iterdir())


def test_a_bad_name_or_a_failed_table_holds_back_the_files(mlclock, zipf, tmp_path):
    command = [mlclock.path, "run", zipf[0], "-p", "lru", "--csv", tmp_path / "a"]
    mlclock.error(*command[1:], "--json", f"{tmp_path}/folder/")
    with open("/dev/full", "w") as full:
        assert subprocess.run(command, stdout=full, stderr=subprocess.PIPE).returncode == 1
    assert not list(tmp_path.iterdir())


def test_another_name_for_standard_output_appends_to_a_log(mlclock, zipf, tmp_path):
    (tmp_path / "log").write_text("earlier\n")
    with (tmp_path / "log").open("a") as log:
        command = [mlclock.path, "run", zipf[0], "-p", "lru", "-s", "9", "--csv", "/dev/stdout"]
        subprocess.run(command, stdout=log, check=True)
    lines = (tmp_path / "log").read_text().splitlines()
    assert lines[0] == "earlier" and len(lines) == 3


def test_an_output_never_replaces_an_input(mlclock, tmp_path):
    (tmp_path / "trace").write_text("A\n")
    (tmp_path / "link").symlink_to("trace")
    error = mlclock.error("run", tmp_path / "trace", "--csv", tmp_path / "link", status=2)
    assert "would replace an input" in error and (tmp_path / "trace").read_text() == "A\n"


def test_progress_is_drawn_on_a_terminal(mlclock):
    screen, terminal = pty.openpty()
    command = [mlclock.path, "generate", "zipf", "--requests", "1G", "-o", os.devnull]
    with subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        drawn = os.read(screen, 200)
        process.kill()
    os.close(screen)
    assert re.match(rb"\rgenerating \[ *\] +\d+% +[\d,]+ requests", drawn)


@pytest.mark.unsanitized
def test_the_demo_leaves_a_model_and_a_report(mlclock, tmp_path):
    folder = tmp_path / "new" / "demo"
    table = mlclock("demo", "-o", folder).stdout
    savings = re.findall(r"^  ml-clock .* (\S+)%$", table, re.M)
    assert len(savings) == 4 and all(float(saving) < -15 for saving in savings)
    assert (folder / "report.html").read_text().count('"family": "ml-clock"') >= 4
    mlclock("run", folder / "test.oracleGeneral.zst", "--model", folder / "model.onnx", "-s", "1%")
