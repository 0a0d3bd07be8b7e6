"""The installed library, as a program outside the checkout meets it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.unsanitized

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/embed.c"


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def prefix(mlclock, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    output("cmake", "--install", mlclock.path.parent, "--prefix", folder)
    return folder


def flags(prefix, *options):
    paths = {**os.environ, "PKG_CONFIG_PATH": prefix / "lib/pkgconfig"}
    return output("pkg-config", "--cflags", "--libs", *options, env=paths).split()


def check_example(program):
    hits, misses, queries = map(int, re.findall(r"\d+", output(program))[:3])
    assert hits + misses == 1_000_000 and hits > misses == queries


@pytest.mark.parametrize("is_static", [False, True])
def test_with_pkg_config(prefix, tmp_path, is_static):
    how = (
        ["-static", *flags(prefix, "--static", "mlclock")]
        if is_static
        else flags(prefix, "mlclock")
    )
    output("cc", EXAMPLE, *how, f"-Wl,-rpath,{prefix}/lib", "-o", tmp_path / "embed")
    check_example(tmp_path / "embed")


@pytest.mark.parametrize("target", ["cache", "cache_static"])
def test_with_cmake(prefix, tmp_path, target):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.18)\nproject(user C)\nfind_package(mlclock REQUIRED)\n"
        f"add_executable(embed {EXAMPLE})\ntarget_link_libraries(embed mlclock::{target})\n"
    )
    output("cmake", ".", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    output("cmake", "--build", tmp_path)
    check_example(tmp_path / "embed")


def test_the_library_needs_little_and_shows_only_its_header(prefix):
    library = prefix / "lib/libmlclock.so"
    needed = re.findall(r"NEEDED\s+lib(\w+)", output("objdump", "-p", library))
    assert set(needed) <= {"c", "m", "pthread", "gcc_s"}  # the last is the compiler's unwinder
    shown = output("nm", "-D", "--defined-only", "-j", library).split()
    header = (prefix / "include/mlclock/cache.h").read_text()
    assert set(shown) == set(re.findall(r"^(?!static|typedef)\w+ \*?(\w+)\(", header, re.M))
    manual = (prefix / "share/man/man3/libmlclock.3").read_text()
    assert [name for name in shown if name not in manual] == []


def test_a_trained_model_skips_promotions(prefix, model, tmp_path):
    source = EXAMPLE.read_text().replace("mlclock/cache.h", "mlclock/model.h")
    loading = f'mlc_cache_model *m; if (mlc_cache_model_load("{model}", &m, 0)) return 9;'
    counts = []
    for option in ('.policy = "clock"', ".model = m"):
        changed = source.replace("int main(void) {", "int main(void) {" + loading)
        (tmp_path / "m.c").write_text(
            changed.replace(".memory_bytes =", f"{option}, .memory_bytes =")
        )
        linking = (*flags(prefix, "mlclock-model"), f"-Wl,-rpath,{prefix}/lib")
        output("cc", "m.c", *linking, cwd=tmp_path)
        counts.append(list(map(int, re.findall(r"\d+", output(tmp_path / "a.out"))[-2:])))
    (clock_made, clock_skipped), (made, skipped) = counts
    assert clock_skipped == 0 < skipped
    assert 0 < made < 0.9 * clock_made
