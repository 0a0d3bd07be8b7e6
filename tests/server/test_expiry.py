"""Which commands set, keep or end an item's time to live, in every protocol."""

import re
import struct

import pytest
from support.servers import Client, packet, wait_for

NEVER = -1


def ttl_of(client, key):
    """To the nearest hundred seconds, since the clock runs on."""
    seconds = int(re.match(r"HD t(-?\d+)", client.ask(f"mg {key} t"))[1])
    return NEVER if seconds == NEVER else round(seconds, -2)


def stored(opcode, key, exptime):
    return packet(opcode, key, struct.pack(">II", 9000, exptime), b"1")


def counted(opcode, key, exptime):
    return packet(opcode, key, struct.pack(">QQI", 1, 9000, exptime))


def touched(opcode, key, exptime):
    return packet(opcode, key, struct.pack(">I", exptime))


# Before each request, `old` has 5000 seconds to live and `new` is absent.
TEXT_REQUESTS = {
    ("old", 5000): [
        "get old",
        "append old 0 700 1|1",
        "prepend old 0 700 1|1",
        "add old 0 700 1|1",
        "cas old 0 700 1 999999|1",
        "incr old 1000",
        "decr old 1",
        "ms old 1 MA T700|1",
        "ma old N700",
        "mg old N700",
        "mg old R6000",
        "md old I",
    ],
    ("old", 700): [
        "set old 0 700 1|1",
        "replace old 0 700 1|1",
        "touch old 700",
        "gat 700 old",
        "gats 700 old",
        "ms old 1 T700|1",
        "mg old T700",
        "ma old T700",
        "md old I T700",
    ],
    ("old", NEVER): ["set old 0 0 1|1", "touch old 0", "gat 0 old", "ms old 1|1", "mg old T0"],
    ("new", 700): ["add new 0 700 1|1", "ms new 1 ME T700|1", "mg new N700", "ma new N700"],
}
BINARY_REQUESTS = {
    ("old", 5000): [
        packet(0x00, b"old"),
        *(packet(append_or_prepend, b"old", value=b"1") for append_or_prepend in (0x0E, 0x0F)),
        *(counted(incr_or_decr, b"old", 700) for incr_or_decr in (0x05, 0x06)),
    ],
    ("old", 700): [
        *(stored(set_or_replace, b"old", 700) for set_or_replace in (0x01, 0x03)),
        *(touched(touch_or_gat, b"old", 700) for touch_or_gat in (0x1C, 0x1D, 0x23)),
    ],
    ("old", NEVER): [stored(0x01, b"old", 0), touched(0x1C, b"old", 0)],
    ("new", 700): [
        stored(0x02, b"new", 700),
        *(counted(code, b"new", 700) for code in (0x05, 0x06)),
    ],
    ("new", NEVER): [counted(0x05, b"new", 0)],
}


def check_ttls(client, requests, send):
    for (key, expected), group in requests.items():
        for request in group:
            client.ask("set old 0 5000 1|5|delete new")
            send(request)
            assert ttl_of(client, key) == expected, request


def test_each_text_command_sets_or_keeps_the_ttl(client):
    check_ttls(client, TEXT_REQUESTS, client.ask)


def test_each_binary_command_sets_or_keeps_the_ttl(server, client):
    with Client(server.port) as binary:
        check_ttls(client, BINARY_REQUESTS, binary.ask_binary)


def test_a_time_above_thirty_days_is_a_date(client):
    month, now = 30 * 86_400, int(client.stats()["time"])
    client.ask(f"set a 0 {month} 1|x|set b 0 {now + 700} 1|x|set c 0 {month + 1} 1|x")
    assert (ttl_of(client, "a"), ttl_of(client, "b")) == (month, 700)
    assert client.ask("mg c") == "EN|"


def test_expiry_and_a_delayed_flush(client):
    assert client.ask("set a 0 1 1|x|set b 0 0 1|x|flush_all 4|mg b") == "STORED|STORED|OK|HD|"
    wait_for(lambda: client.ask("mg a") == "EN|")
    assert client.ask("mg b") == "HD|"
    wait_for(lambda: client.ask("mg b") == "EN|")
    assert client.ask("set b 0 0 1|x|mg b") == "STORED|HD|"


@pytest.mark.parametrize("protocol", ["text", "binary"])
def test_a_delayed_flush_happens_once(server, client, protocol):
    client.ask("set before 0 0 1|x")
    if protocol == "text":
        client.ask("flush_all 1")
    else:
        with Client(server.port) as binary:
            binary.ask_binary(packet(0x08, extras=struct.pack(">I", 1)))
    wait_for(lambda: client.ask("mg before") == "EN|")
    assert client.ask("set after 0 0 1|x") == "STORED|"
    # Each of these arrives separately, so the server looks at the clock again.
    assert [client.ask("mg after") for _ in range(3)] == ["HD|"] * 3


def test_a_flush_replaces_the_one_that_was_waiting(client):
    assert client.ask("flush_all 1|flush_all|set a 0 0 1|x|set timer 0 2 1|x").count("OK") == 2
    wait_for(lambda: client.ask("mg timer") == "EN|")
    assert client.ask("mg a") == "HD|"


def test_flush_all_frees_the_items_at_once(client):
    client.ask("set a 0 0 1|x|set b 0 0 1|x|flush_all")
    stats = client.stats()
    assert (stats["curr_items"], stats["item_bytes"], stats["cmd_flush"]) == ("0", "0", "1")
