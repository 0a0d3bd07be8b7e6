"""The meta flags that are newer than Debian's memcached, with the replies of memcached 1.6.45."""

import re
import time

import pytest
from support.servers import Client, packet, serving

LARGE = "v" * 70_000


@pytest.mark.parametrize(
    ("script", "replies"),
    [
        ("ms e 1 MA N30 T99 F3 s|x|mg e t f|ms e 2 MP s|yy", "HD s1|HD t30 f3|HD s3|"),
        ("ms e 2 MA s c|yy|ms e 1 MP N30 C5|y", "NS s2 c0|HD|"),
        ("ms e 1 E77 c|x|mg e c v C77|mg e c v C78", "HD c77|HD c77|VA 1 c77|x|"),
        (
            "ms e 1 E77|x|gets e|cas e 0 0 1 76|y|cas e 0 0 1 77|y",
            "HD|VALUE e 0 1 77|x|END|EXISTS|STORED|",
        ),
        (
            "ms e 1 E77|x|ms e 1 MA E99 c s|y|mg e v|md e C77|md e C99",
            "HD|HD c99 s2|VA 2|xy|EX|HD|",
        ),
        (f"ms e 1 E{2**64 - 1} c|x|append e 0 0 1|y|mg e v", f"HD c{2**64 - 1}|STORED|VA 2|xy|"),
        ("ms e 1 E50|5|ma e E51 c v|ma e C50|ma n N0 E7 c", "HD|VA 1 c51|6|EX|HD c7|"),
        ("mg v N30 E9 c|md v I E10|mg v c E11|mg v c", "HD c9 W|HD|HD c10 X W|HD c10 Z X|"),
        ("ms e 1 F4 T100|5|md e x|mg e s f t v|md none x", "HD|HD|VA 0 s0 f0 t-1||NF|"),
        ("ms e 1 F4|5|md e x I T30 E66|mg e s t c", "HD|HD|HD s0 t30 c66 X W|"),
        ("ms e 1 E100|a|ms e 1 I C90 E95 c|b|mg e v", "HD|HD c95|VA 1 X W|b|"),
        ("mg k N30 h|mg k h|ms j 1|x|mg j|md j I|mg j h", "HD h0 W|HD h1 Z|HD|HD|HD|HD h1 X W|"),
        ("ms e 1 Ex|x", "CLIENT_ERROR bad token in command line format|"),
    ],
)
def test_newer_flags(client, script, replies):
    assert client.ask(script) == replies


def test_a_chosen_cas_value_hides_the_version_behind_it(client):
    client.ask("ms e 1 E1000|x")
    assert client.ask("|".join(f"ms e 1 C{cas}|y" for cas in range(100))) == "EX|" * 100


def test_a_large_value_with_a_chosen_cas_value_comes_back_whole(server, client):
    client.ask(f"ms e {len(LARGE)} E77|{LARGE}")
    assert client.ask("mg e s c v") == f"VA 70000 s70000 c77|{LARGE}|"
    assert re.search(r" cas=77 .* size=70001 ", client.ask("lru_crawler metadump all"))
    with Client(server.port) as binary:
        reply = binary.ask_binary(packet(0, b"e"))
    assert int.from_bytes(reply[16:24], "big") == 77 and reply[28:] == LARGE.encode()


@pytest.mark.parametrize("value", ["x", LARGE], ids=["small", "large"])
def test_winning_a_refresh_leaves_the_cas_value(client, value):
    cas = client.ask(f"ms z {len(value)} T10 c|{value}").removeprefix("HD c").removesuffix("|")
    assert client.ask("mg z c R30 v") == f"VA {len(value)} c{cas} W|{value}|"
    assert client.ask(f"mg z c R30|ms z 1 C{cas}|y|ms z 1 C{cas}|z") == f"HD c{cas} Z|HD|EX|"


def test_a_value_of_the_largest_size_has_no_room_for_a_chosen_cas_value(mlclockd):
    value = "x" * 2048
    with serving(mlclockd, "-I", "2k") as server, Client(server.port) as client:
        assert client.ask(f"ms z 2048 T10|{value}|mg z R30 s|mg z s") == "HD|HD s2048 W|HD s2048 Z|"
        assert "too large" in client.ask(f"ms z 2048 E5|{value}")


def test_the_time_since_the_last_use(client):
    client.ask("ms read 1|x|ms touched 1|x|ms peeked 1|x")
    time.sleep(2.1)
    client.ask("get read|touch touched 0|mg peeked u")
    replies = client.ask("mg read l h|mg touched l h|me peeked|mg peeked l h|mg peeked l")
    read, touched, described, peeked, again = map(int, re.findall(r" l(?:a=)?(\d+)", replies))
    assert 2 <= described <= peeked < 30 and max(read, touched, again) < peeked
    assert re.findall(r" h(\d)", replies) == ["1", "1", "0"]
