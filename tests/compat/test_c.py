"""Programs and plugins that were compiled against a release's headers still run."""

import re

import pytest
from compat.compare import read_rows
from compat.layout import layout_checks, read_headers
from compat.libraries import describe_library, output
from compat.release import ROOT, run


@pytest.fixture(scope="module")
def compiler(build):
    """The build's own compiler, with its sanitizers."""
    settings = dict(re.findall(r"^(\w+):\w+=(.*)", (build / "CMakeCache.txt").read_text(), re.M))
    command = [settings["CMAKE_C_COMPILER"], "-std=c17", *settings["CMAKE_C_FLAGS"].split()]
    if sanitizers := settings["MLCLOCK_SANITIZE"]:
        command += [f"-fsanitize={sanitizers}", "-fno-sanitize-recover=all"]
    return command


def test_the_headers_keep_every_layout_value_and_type(compiler, release, tmp_path):
    for header in (release.folder / "include/mlclock").glob("*.h"):
        source = tmp_path / f"{header.stem}.c"
        source.write_text(layout_checks(header))
        output(*compiler, "-fsyntax-only", "-I", ROOT / "include", source)


def test_the_libraries_keep_their_sonames_and_export_only_what_is_public(build, release):
    public = set(re.findall(r"\b(mlc_\w+)\(", read_headers(*ROOT.glob("include/mlclock/*.h"))))
    for name, released in release.json("libraries.json").items():
        today = describe_library(build / name)
        assert today["soname"] == released["soname"]
        assert set(released["symbols"]) <= set(today["symbols"]) <= public


@pytest.mark.threads
def test_a_client_runs_against_todays_libraries(compiler, build, release, stored):
    libraries = [build / each["soname"] for each in release.json("libraries.json").values()]
    client = stored / "client"
    output(*compiler, release.folder / "client.c", *libraries, f"-Wl,-rpath,{build}", "-o", client)
    output(client, stored / "model.onnx", stored / "flash", stored / "new-recording.csv")
    assert read_rows(stored / "new-recording.csv")


def test_a_plugin_runs_in_todays_simulator(compiler, build, release, stored):
    """The plugin is CLOCK, and reports what the simulator told it."""
    output(*compiler, "-shared", "-fPIC", release.folder / "plugin.c", "-o", stored / "plugin.so")
    policies = "clock,old-clock:second=9"
    line = f"mlclock run trace.csv --plugin plugin.so -p {policies} -s 400 --seed 5 --csv new.csv"
    report = run(build, line, stored).stderr
    clock, plugin = read_rows(stored / "new.csv")
    assert {**plugin, "policy": "clock"} == clock and int(clock["promotions"]) > 0
    requests = read_rows(stored / "trace.csv")
    assert (
        f"capacity=400 seed=5 first=3 second=9 last_position={len(requests) - 1} "
        f"inserted_bytes={clock['missed_bytes']}\n"
    ) in report
    described = run(build, "mlclock policies --plugin plugin.so old-clock", stored).stdout
    assert "CLOCK as a plugin" in described
    assert re.search(r"second=4: another number .*\b2 to 20\b", described)
