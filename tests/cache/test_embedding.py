"""The cache alone, built inside another CMake project or for a package."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.unsanitized

ROOT = Path(__file__).parents[2]
PROGRAM = Path(__file__).with_name("throwing_loader.cpp")
ADD_SUBDIRECTORY = f'add_subdirectory("{ROOT}" mlclock)'
FETCH_CONTENT = f"""
include(FetchContent)
FetchContent_Declare(mlclock SOURCE_DIR "{ROOT}")
FetchContent_MakeAvailable(mlclock)
"""
USERS = f"""
foreach(name cache cache_static)
  add_executable(${{name}} "{PROGRAM}")
  target_link_libraries(${{name}} mlclock::${{name}})
endforeach()
find_package(Threads REQUIRED)
target_link_libraries(cache Threads::Threads)
"""
EXPORT_COMMANDS = "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"


def output(*command, timeout=250):
    # CMake takes its defaults from these.
    env = {k: v for k, v in os.environ.items() if not re.match("CMAKE_|(C|CXX|LD)FLAGS", k)}
    return subprocess.check_output(command, text=True, env=env, timeout=timeout)


def configure(folder, body, *options):
    """Makes a project that knows only C++, and returns its build folder."""
    folder.mkdir(exist_ok=True)
    head = "cmake_minimum_required(VERSION 3.21)\nproject(parent CXX)\n"
    (folder / "CMakeLists.txt").write_text(head + body)
    output("cmake", "-S", folder, "-B", folder / "build", *options)
    return folder / "build"


def cache_entries(build):
    text = (build / "CMakeCache.txt").read_text()
    return dict(re.findall(r"^([\w.-]+:\w+)=(.*)", text.replace(str(build.parent), ""), re.M))


def compiler_words(build, source):
    commands = json.loads((build / "compile_commands.json").read_text())
    return next(one["command"].split() for one in commands if one["file"].endswith(source))


def check_throwing_loader(program):
    assert output(program, timeout=20).splitlines() == [
        "caught: the database is down",
        "the follower was cancelled",
        "nothing was stored",
        "loaded: teal",
        "replaced: plum",
    ]


@pytest.fixture(scope="module")
def parent(tmp_path_factory):
    """It has a header of the same name as one of ours, and settings that do not suit us."""
    folder = tmp_path_factory.mktemp("parent")
    (folder / "base").mkdir()
    (folder / "base/error.h").write_text("#error This header is the parent's.\n")
    settings = "include_directories(.)\nset(CMAKE_C_STANDARD 90)\nset(CMAKE_UNITY_BUILD ON)\n"
    return configure(folder, settings + FETCH_CONTENT + USERS)


@pytest.mark.parametrize("target", ["cache", "cache_static"])
def test_a_loader_may_throw(parent, target):
    output("cmake", "--build", parent, "--target", target)
    check_throwing_loader(parent / target)


@pytest.mark.parametrize("how", [ADD_SUBDIRECTORY, FETCH_CONTENT], ids=["subdirectory", "fetch"])
def test_nothing_is_built_or_installed_unasked(tmp_path, how):
    build = configure(tmp_path, how)
    output("cmake", "--build", build)
    output("cmake", "--install", build, "--prefix", tmp_path / "prefix")
    assert not (tmp_path / "prefix").exists()
    assert [*build.rglob("*.o"), *build.rglob("compile_commands.json")] == []
    targets = [folder.stem for folder in build.rglob("CMakeFiles/*.dir")]
    assert targets and all(name.startswith("mlclock") for name in targets)


def test_nothing_is_looked_for_or_set_but_a_c_compiler_and_threads(tmp_path):
    plain = cache_entries(
        configure(tmp_path / "plain", "enable_language(C)\nfind_package(Threads)")
    )
    ours = cache_entries(configure(tmp_path / "ours", ADD_SUBDIRECTORY))
    changed = {entry.split(":")[0] for entry, value in ours.items() if plain.get(entry) != value}
    # Every project() and subdirectory leaves these.
    usual = {"mlclock_BINARY_DIR", "mlclock_SOURCE_DIR", "mlclock_IS_TOP_LEVEL"}
    assert changed <= usual | {"CMAKE_NUMBER_OF_MAKEFILES"}


@pytest.mark.parametrize(
    ("option", "level"),
    [
        ("-DCMAKE_BUILD_TYPE=", "-O3"),
        ("-DCMAKE_C_FLAGS=-O1", "-O1"),
        ("-DCMAKE_BUILD_TYPE=MinSizeRel", "-Os"),
        ("-DCMAKE_BUILD_TYPE=Debug", "-O0"),
    ],
)
def test_the_parent_chooses_the_optimisation_but_gets_no_assertions(tmp_path, option, level):
    build = configure(tmp_path, ADD_SUBDIRECTORY + USERS, option, EXPORT_COMMANDS)
    words = compiler_words(build, "src/cache/shard.c")
    assert [word for word in ["-O0", *words] if word.startswith("-O")][-1] == level
    assert "-DNDEBUG" in words
    assert not any(word.startswith("-W") for word in words)


def test_the_parent_gets_the_public_headers_and_no_flags(tmp_path):
    build = configure(tmp_path, ADD_SUBDIRECTORY + USERS, EXPORT_COMMANDS)
    flags = {word for word in compiler_words(build, PROGRAM.name) if word.startswith("-")}
    assert flags - {"-o", "-c", "-pthread"} == {f"-I{ROOT}/include"}


def test_the_cache_can_be_installed_alone(tmp_path):
    build, prefix = tmp_path / "build", tmp_path / "prefix"
    output("cmake", "-S", ROOT, "-B", build, "-DMLCLOCK_CACHE_ONLY=ON", "-DCMAKE_BUILD_TYPE=Debug")
    found = [entry for entry in cache_entries(build) if entry.endswith("PATH")]
    assert [entry for entry in found if not entry.startswith("CMAKE_")] == []
    output("cmake", "--build", build)
    output("cmake", "--install", build, "--prefix", prefix)
    assert {path.name for path in prefix.iterdir()} == {"include", "lib", "share"}
    libraries = {path.name for path in prefix.glob("lib/lib*")}
    assert {"libmlclock.a", "libmlclock.so", "libmlclock.so.0"} < libraries
    assert list(prefix.rglob("*model*")) == []

    finding = "find_package(mlclock REQUIRED)"
    user = configure(tmp_path / "user", finding + USERS, f"-DCMAKE_PREFIX_PATH={prefix}")
    output("cmake", "--build", user)
    check_throwing_loader(user / "cache")
    check_throwing_loader(user / "cache_static")
