"""Scripts written for a release still run."""

import csv
import json

import pytest
from compat.release import RELEASES, expand, run
from support import formats

COMMANDS = [(release, command) for release in RELEASES for command in release.json("flags.json")]


@pytest.mark.parametrize(("release", "command"), COMMANDS, ids=str, scope="function")
def test_every_flag_is_parsed_as_it_was(build, release, command):
    """Flags are read from left to right, so --help succeeds only if all before it are sound."""
    run(build, f"mlclock {command} --no-such-flag --help", status=2)
    attached, apart = [], []
    for flag in release.json("flags.json")[command]:
        spellings = [word for word in flag.split() if word.startswith("-")]
        times = 2 if flag.endswith("...") else 1
        attached += [spellings[-1] + ("=1" if "VALUE" in flag else "")] * times
        apart += [spellings[0] + (" 1" if "VALUE" in flag else "")] * times
        if len(spellings) == 2:
            # A misused letter is reported by its long name, which shows that the two are one flag.
            short, long = spellings
            misuse = short if "VALUE" in flag else f"{short}=1"
            assert long in run(build, f"mlclock {command} {misuse}", status=2).stderr.split()
    for words in (attached, apart):
        assert "Usage:" in run(build, f"mlclock {command} {' '.join(words)} --help").stdout


def test_command_lines_end_with_the_same_status(build, release, stored):
    for line in release.lines("commands.txt"):
        status, command = line.split(maxsplit=1)
        for each in expand(command):
            run(build, each, stored, int(status))


def replay(build, stored, policies):
    """The rows of each policy, without the column that names it."""
    line = f"mlclock run trace.csv --model model.onnx -s 20% -p {','.join(policies)} --csv -"
    rows = {}
    for row in csv.DictReader(run(build, line, stored).stdout.splitlines()):
        rows.setdefault(row.pop("policy"), []).append(row)
    assert list(rows) == policies
    return rows


def test_every_name_of_a_policy_runs_that_policy(build, release, stored):
    policies = release.json("policies.json")
    rows = replay(build, stored, list(policies))
    for name, policy in policies.items():
        for other_name in policy["other_names"]:
            assert replay(build, stored, [other_name])[other_name] == rows[name]
            assert run(build, f"mlclock policies {other_name}").stdout.split()[0] == name


def test_every_parameter_takes_its_words_and_its_whole_range(build, release, stored):
    policies = release.json("policies.json")
    settings = [f"{name}:{each}" for name in policies for each in policies[name]["settings"]]
    replay(build, stored, settings)


def test_every_name_of_a_format_reads_that_format(mlclock, release):
    examples = {name.split()[0]: data for name, data in formats.every_format().items()}
    for line in release.lines("formats.txt"):
        names = line.split()
        for name in names:
            done = mlclock("stats", "-", "--format", name, "--json", "-", stdin=examples[names[0]])
            stats = json.loads(done.stdout)
            assert (stats["trace_format"], stats["requests"]) == (names[0], len(formats.REQUESTS))


def test_every_name_of_a_column_has_the_same_role(mlclock, release):
    """A notice says how the trace was read. The second column is the one under test."""
    for line in release.lines("columns.txt"):
        role, *headers = line.split()
        first = "size" if role == "key" else "key"
        for header in headers:
            notice = mlclock("stats", "-", stdin=f"{first},{header}\n1,28\n2,28\n").stderr
            assert f"{role}={header}" in notice.replace(",", " ").replace(";", " ").split()
