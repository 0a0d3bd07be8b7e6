"""Python programs written for a release still run."""

import shutil

import pytest
from compat import package
from compat.compare import check_names
from compat.release import ROOT, swap_traces

# An ordinary interpreter cannot load a library that was built with a sanitizer.
pytestmark = pytest.mark.unsanitized


@pytest.fixture(scope="module")
def today(build, release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("python")
    stored = shutil.copytree(release.folder / "stored", folder / "stored")
    swap_traces(stored)
    package.install(ROOT, build, folder / "site")
    return package.describe_package(folder / "site", stored)


@pytest.fixture(scope="module")
def released(release):
    return release.json("python.json")


def test_exceptions_are_caught_by_the_same_clauses(released, today):
    for name, bases in released["classes"].items():
        assert set(bases) <= set(today["classes"][name]), name


def positional(parameters):
    return [each for each in parameters if each.startswith("positional")]


def test_functions_take_the_same_arguments_and_need_no_more(released, today):
    for name, before in released["functions"].items():
        after = today["functions"][name]
        assert set(before) <= set(after), name
        assert positional(after)[: len(positional(before))] == positional(before), name
        added = set(after) - set(before)
        assert [each for each in added if "=" not in each and not each.startswith("var_")] == []


def test_results_keep_their_columns_and_keys(released, today):
    for name, columns in released["tables"].items():
        assert today["tables"][name][: len(columns)] == columns, name
    for name, keys in released["keys"].items():
        check_names(keys, today["keys"][name])


def test_a_sweep_resumes_from_its_checkpoint(released, today):
    """The trace has been swapped, so these misses can only come from the checkpoint."""
    assert today["swept_misses"] == released["swept_misses"]
