"""The same random requests go to memcached and to mlclockd, and get the same replies.

Each server numbers versions its own way, so a request names the one that the server last showed
for the key, and replies are compared with theirs masked."""

import random
import re
import struct
import time

import pytest
from support.servers import Client, packet, serving

pytestmark = pytest.mark.threads

KEYS = ["a", "b", "c", "é", "k" * 250]
NUMBERS = ["0", "1", "9", "1000", "18446744073709551615", "18446744073709551616", "-1", "+7", "x"]
VALUES = [*NUMBERS, "", " 12", "12 ", "a\r\nb", "END", "v" * 3000, "w" * 70000]
FUTURE, PAST = int(time.time()) + 9000, 2592001
EXPTIMES = [0, 0, 0, 0, 5000, 2592000, FUTURE, PAST, -1]


def classic_request(r):
    key = r.choice(KEYS) if r.random() > 0.02 else "k" * 251
    value, exptime = r.choice(VALUES), r.choice(EXPTIMES)
    quiet = r.choice(["", "", "", " noreply"])
    length = len(value) + r.choice([0] * 30 + [-1] * (len(value) > 0))
    stored = f"{key} {r.choice([0, 1, 2**32 - 1, 'x', 5, 6, 7])} {exptime} {length}"
    verb = r.choice(["set", "set", "add", "replace", "append", "prepend"])
    keys = " ".join(r.choices(KEYS, k=r.choice([1, 2, 40])))
    # A value after a refused line is read as a command, and memcached hangs up on a long one.
    if len(value) > 2000 and (len(key) > 250 or " x " in stored or length != len(value)):
        return "get " + key
    return r.choice(
        [f"{verb} {stored}{quiet}\r\n{value}"] * 6
        + [
            f"cas {stored} {r.choice([f'<{key}>', '0', '999999'])}{quiet}\r\n{value}",
            f"{r.choice(['get', 'gets', 'gets'])} {keys}",
            f"gets {key}",
            f"{r.choice(['gat', 'gats'])} {r.choice([0, 5000, 'x'])} {key} a",
            f"{r.choice(['incr', 'decr'])} {key} {r.choice(NUMBERS)}{quiet}",
            f"touch {key} {exptime}{quiet}",
            f"delete {key}{r.choice(['', '', ' 0', ' 5'])}{quiet}",
            r.choice(
                ["", "get", "set a", "GET a", "incr a", "verbosity 0", "verbosity", "stats x"]
            ),
        ]
    )


def meta_request(r):
    key, value = r.choice(KEYS), r.choice(VALUES)
    guard = r.choice([f"C<{key}>", "C999999"])
    mode, delta = "M" + r.choice("SEAPRZ"), "D" + r.choice(NUMBERS)

    def some(*flags):
        return " ".join(r.sample([*flags, "k", "Oabc", "q"], r.randint(0, min(len(flags) + 3, 4))))

    return r.choice(
        [
            f"mg {key} c {some('v', 's', 'f', 't', 'u', 'T5000', 'N7000', 'R6000', 'v', 'Y')}",
            f"mg {key} v c t",
            f"ms {key} {len(value)} {some('F7', 'T5000', guard, mode)}\r\n{value}",
            f"ms {key} {len(value)} {some('T5000', 'T-1', 'Tx', 'I')}\r\n{value}",
            f"md {key} {some(guard, 'I', 'T3000', 'Y')}",
            f"ma {key} {some(guard, 'v', 't', 'N5000', 'J7', delta, 'MD')}",
            f"ms AAEC 1 b {some()}\r\nx",
            f"mg AAEC b {some('v')}",
        ]
    )


def send_in_pieces(client, request, r):
    cuts = sorted(r.sample(range(len(request)), r.randint(0, 3)))
    for start, end in zip([0, *cuts], [*cuts, len(request)], strict=True):
        client.send(request[start:end])
        time.sleep(r.choice([0, 0, 0.0002]))


def exchange_text(client, versions, request, r):
    filled = re.sub(r"<(.+?)>", lambda key: versions.get(key[1], "999999"), request)
    send_in_pieces(client, filled.encode() + b"\r\nmn\r\n", r)
    reply = client.until(b"MN\r\n").decode()
    versions.update(re.findall(r"VALUE (\S+) \d+ \d+ (\d+)", reply))
    if request.startswith("mg") and (shown := re.search(r" c(\d+)", reply)):
        versions[request.split()[1]] = shown[1]
    reply = re.sub(r"(VALUE \S+ \d+ \d+ | c)\d+", r"\1#", reply)
    return re.sub(r" t(\d+)", lambda ttl: f" t{round(int(ttl[1]), -3)}", reply)


def binary_request(r):
    key, value = r.choice(KEYS).encode(), r.choice(VALUES).encode()
    exptime = r.choice([0, 0, 5000, FUTURE, PAST])
    sums = struct.pack(">QQI", r.choice([1, 2**64 - 1]), 7, r.choice([0, 2**32 - 1]))
    return r.choice(
        [
            (r.choice([1, 1, 2, 3, 0x11, 0x12, 0x13]), key, struct.pack(">II", 5, exptime), value),
            (r.choice([0, 9, 0xC, 0xD]), key),
            (r.choice([0xE, 0xF, 0x19, 0x1A]), key, b"", value),
            (r.choice([5, 6, 0x15, 0x16]), key, sums),
            (r.choice([4, 0x14]), key),
            (r.choice([0x1C, 0x1D, 0x1E, 0x23, 0x24]), key, struct.pack(">I", exptime)),
            (r.choice([0xA, 0x55]), b""),
        ]
    ), r.choice([None, None, None, "last", "wrong"])


def exchange_binary(client, versions, request, r):
    fields, guard = request
    cas = {None: 0, "last": versions.get(fields[1], 0), "wrong": 999999}[guard]
    send_in_pieces(client, packet(*fields, cas=cas, opaque=7) + packet(0xA, opaque=9), r)
    reply = client.until(packet(0xA, opaque=9, magic=0x81))[:-24]
    if version := int.from_bytes(reply[16:24], "big"):
        versions[fields[1]] = version
    return reply[:16], bool(version), reply[24:]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("make", "exchange"),
    [
        (classic_request, exchange_text),
        (meta_request, exchange_text),
        (binary_request, exchange_binary),
    ],
)
def test_random_requests(client, make, exchange, seed):
    r, our_versions, their_versions, history = random.Random(seed), {}, {}, []
    with serving("memcached") as peer, Client(peer.port) as theirs:
        for _ in range(1200):
            request = make(r)
            history = [*history[-12:], repr(request)[:120]]
            expected = exchange(theirs, their_versions, request, r)
            assert exchange(client, our_versions, request, r) == expected, "\n".join(history)


def test_monitoring_sees_the_same_counts(client):
    # Each request is repeated a different number of times, so that no two counts can be swapped.
    requests = (
        "set a 0 0 1|1,add a 0 0 1|1,get a,get b,incr a 1,incr b 1,decr a 1,decr b 1,touch a 0,"
        "touch b 0,gat 0 a b,mg a,mg b,cas a 0 0 1 999999|1,cas b 0 0 1 9|1,delete b,"
        "set c 0 0 1|1|delete c"
    )
    script = "|".join(
        request for times, request in enumerate(requests.split(","), 1) for _ in range(times)
    )
    pattern = (
        r"cmd_(get|set|touch)|(get|delete|incr|decr|cas|touch)_(hits|misses|badval)|curr_items"
    )
    with serving("memcached") as peer, Client(peer.port) as theirs:
        assert client.ask(script) == theirs.ask(script)
        ours, expected = client.stats(), theirs.stats()
    names = [name for name in expected if re.fullmatch(pattern, name)]
    assert len(names) == 17
    assert {name: ours[name] for name in names} == {name: expected[name] for name in names}


def test_arithmetic_sets_the_ttl_of_a_number_that_grows(client):
    """The protocol says so, though memcached 1.6.18 leaves it as it was."""
    assert client.ask("ms a 1 T50|9|ma a T900|mg a v t") == "HD|HD|VA 2 t900|10|"


def test_commands_for_slabs_and_tuning_are_refused(client):
    commands = ["slabs automove 1", "lru mode flat", "lru_crawler metadump all", "watch"]
    for command in [*commands, "stats cachedump 1 0", "cache_memlimit 100"]:
        assert client.ask(command) == "ERROR|", command
    assert client.stats("items") == {} and client.stats("slabs")["active_slabs"] == "0"


def test_winning_a_refresh_gives_the_item_the_version_that_the_reply_shows(client):
    before = client.ask("ms a 1 T50 c|x").removeprefix("HD c").removesuffix("|")
    after = re.fullmatch(r"HD c(\d+) l0 W\|", client.ask("mg a c l R900"))[1]
    assert client.ask(f"ms a 1 C{before}|y|ms a 1 C{after}|z") == "EX|HD|"
