"""Clients, monitoring and start-up scripts written for a release still work."""

import pytest
from compat.compare import check_columns, check_names, read_rows
from compat.protocols import converse, describe_stats, read_stats
from compat.release import run
from support.servers import Client, serving


def read_flags(release):
    """For each flag: its spellings, each with the value attached, and the setting that it gives."""
    for line in release.lines("server/flags.txt"):
        short, long, value, setting = ("" if word == "." else word for word in line.split())
        spellings = [short + value] if short else []
        yield [*spellings, f"{long}={value}" if value else long], setting


def test_every_flag_is_parsed_as_it_was(build, release):
    """-V ends the program. Should a flag take -V for its value, the stray word ends it instead."""
    run(build, "mlclockd --no-such-flag -V stray", status=2)
    for spellings, _ in read_flags(release):
        for spelling in spellings:
            assert run(build, f"mlclockd {spelling} -V stray").stdout.startswith("mlclockd ")


@pytest.mark.parametrize("spelling", [0, -1], ids=["short", "long"])
def test_flags_give_the_same_settings(build, release, stored, spelling):
    flags = {each[spelling]: setting for each, setting in read_flags(release) if setting}
    with (
        serving(build / "mlclockd", *flags, cwd=stored) as server,
        Client(server.port) as client,
    ):
        settings = read_stats(client, "settings")
    assert set(flags.values()) <= {f"{name}={value}" for name, value in settings.items()}


def test_stats_keep_their_names_and_kinds(build, release):
    released = release.json("server/stats.json")
    today = describe_stats(build, released)
    for group, kinds in released.items():
        check_names(kinds, today[group])
        numbers = {name: kind for name, kind in kinds.items() if kind != "text"}
        assert {name: today[group][name] for name in numbers} == numbers


@pytest.mark.parametrize("protocol", ["text", "meta", "binary"])
def test_a_conversation_gets_the_same_replies(build, release, protocol):
    released = release.lines(f"server/{protocol}.txt")
    assert converse(build, protocol, released) == released


def test_a_recording_has_the_same_columns_and_requests(build, release, tmp_path):
    """The times, the hashed keys and the overhead in key_size are free to differ."""
    released, today = release.folder / "stored/recording.csv", tmp_path / "recording.csv"
    converse(build, "text", release.lines("server/text.txt"), "--record", today)
    check_columns(released, today)
    before, after = (
        [(row["op"], row["value_size"]) for row in read_rows(path) if row["op"] == "get"]
        for path in (released, today)
    )
    assert after == before
    assert {row["op"] for row in read_rows(today)} >= {row["op"] for row in read_rows(released)}
