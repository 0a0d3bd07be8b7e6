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
    for command in ["slabs automove 1", "lru mode flat", "lru_crawler disable"]:
        assert client.ask(command) == "ERROR|", command


def converse(program, options, script):
    """Each request goes alone, since memcached takes nothing else in the same read as a dump.
    Without its maintainer, its crawler is never busy."""
    with (
        serving(program, "-o", "no_lru_maintainer", *options) as server,
        Client(server.port) as client,
    ):
        replies = []
        for request in script.split(";"):
            client.send(f"{request}|".replace("|", "\r\n").encode())
            is_list = re.match(
                r"gets? |.*metadump (all|2)$|.*cachedump 2 0|stats detail dump", request
            )
            ending = b"END\r\n" if is_list and "-X" not in options else b"\r\n"
            replies.append((request, client.until(ending).decode()))
        return replies


@pytest.mark.parametrize(
    ("options", "script"),
    [
        (
            [],
            "stats detail dump;stats detail on;set a:1 0 0 1|x;get a:1 a:2 b:1 plain;delete b:2;"
            "add a:1 0 0 1|x;stats detail off;get a:1;stats detail;stats detail x;"
            "stats detail dump;stats reset;stats detail dump",
        ),
        (["-D", "/"], "set a/b:c 0 0 1|x;stats detail dump"),
        (
            [],
            "set é%/~ 0 0 2|xy;stats cachedump 2 0;stats cachedump 64 0;stats cachedump 1;"
            "stats cachedump x 1;lru_crawler metadump 2;lru_crawler metadump 64;"
            "lru_crawler metadump x;lru_crawler metadump;lru_crawler sleep 5;lru_crawler sleep x;"
            "lru_crawler tocrawl 5;lru_crawler crawl 0;lru_crawler x y;watch x",
        ),
        ([], "cache_memlimit 100;cache_memlimit 7;cache_memlimit x;cache_memlimit 2000000000"),
        (["-A"], "shutdown x;shutdown graceful x;mn"),
        (["-X", "-W"], "stats cachedump 1 0;lru_crawler metadump all;watch"),
        (
            ["-C"],
            "set a 0 0 1|1;gets a;cas a 0 0 1 0|2;cas a 0 0 1 1|2;cas b 0 0 1 1|2;mg a c;"
            "ms a 1 C0 c|2;ms a 1 MA C1|2;ma a C1;ma a C0 c;md a C1;md a C0",
        ),
        ([], "set j 0 0 1|x;mg j h u;touch j 100;mg j h"),
    ],
)
def test_commands_and_options_for_operators(mlclockd, options, script):
    def unordered(replies):
        return [(request, sorted(reply.splitlines())) for request, reply in replies]

    ours, theirs = (converse(program, options, script) for program in (mlclockd, "memcached"))
    assert unordered(ours) == unordered(theirs)


def test_a_metadump_spells_keys_and_times_alike(mlclockd):
    def fields(program):
        script = "set é%/~._-+ 0 5000 2|xy;ms AAEC/yA= 1 b|x;set b 0 0 0|;get b;"
        dump = converse(program, [], script + "lru_crawler metadump all")[-1][1]
        rows = [dict(word.split("=") for word in line.split()) for line in dump.splitlines()[:-1]]
        return sorted(
            (
                row["key"],
                row["fetch"],
                row["exp"] == "-1" or round(int(row["exp"]) - time.time(), -2),
                round(int(row["la"]) - time.time(), -2),
            )
            for row in rows
        )

    assert fields(mlclockd) == fields("memcached") != []


@pytest.mark.parametrize(
    ("topic", "script"),
    [
        ("fetchers", "get a%b c|set a%b 0 0 1|x"),
        ("mutations", "set c 0 0 2|xy|add c 0 0 1|x|cas d 0 0 1 5|x"),
    ],
)
def test_watchers_get_the_same_lines(mlclockd, topic, script):
    def lines(program):
        with serving(program) as server, Client(server.port) as user, Client(server.port) as spy:
            user.ask("set a%b 0 0 3|xyz")
            spy.send(f"watch {topic}\r\n".encode())
            assert spy.until(b"\r\n") == b"OK\r\n"
            user.ask(script + "|get last|set last 0 0 1|x")
            seen = b""
            while b"key=last" not in seen:
                seen += spy.until(b"\n")
        return re.sub(r"(ts|gid|cfd|clsid)=[\d.]+", r"\1", seen.decode().split("key=last")[0])

    assert lines(mlclockd) == lines("memcached")
