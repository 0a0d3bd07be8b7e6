import csv
import gzip
import json
import resource
import struct

import pytest
from support import formats, naive

FILES = formats.every_format()
WITHOUT_SIZES = {"be32", "be64", "text", "arc"}
WITH_WRITES = ["lcs 2", "lcs 3", "lcs 8", "vscsi 1", "vscsi 2", "csv", "twitter", "meta-kv", "msr"]


def stats(mlclock, data, *options):
    done = mlclock("stats", "-", *options, "--json", "-", stdin=data)
    return json.loads(done.stdout), done.stderr


def decoded(mlclock, data, *options):
    text = mlclock("convert", "-", *options, "--to", "csv", "-o", "-", stdin=data).stdout
    return list(csv.DictReader(text.splitlines()))


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_requests(mlclock, tmp_path, name):
    kind = name.split()[0]
    options = ("--format", kind) if kind.startswith("be") else ()
    misleading = tmp_path / ("trace.bin" if FILES[name].isascii() else "trace.csv")
    misleading.write_bytes(gzip.compress(FILES[name]))
    requests = [(key, 1 if kind in WITHOUT_SIZES else size) for _, key, size, _ in formats.REQUESTS]
    capacity = 10 if kind in WITHOUT_SIZES else 20_000
    row = mlclock.row(misleading, *options, "-p", "lru", "-s", capacity)
    assert {name: row[name] for name in naive.COUNTS} == naive.Lru(requests, capacity).run()

    found, notices = stats(mlclock, FILES[name], *options)
    assert found["trace_format"] == kind
    assert notices.startswith(f"stdin: read as {kind}") and notices.count("\n") == 1
    if kind not in WITHOUT_SIZES:
        assert (found["first_time"], found["time_span_seconds"]) == (1_600_000_000, 133)


@pytest.mark.parametrize("name", [name for name in FILES if name not in WITHOUT_SIZES])
def test_every_request_keeps_its_time_and_size(mlclock, name):
    found = [(int(row["time"]), int(row["size"])) for row in decoded(mlclock, FILES[name])]
    assert found == [(seconds, size) for seconds, _, size, _ in formats.REQUESTS]


@pytest.mark.parametrize("name", WITH_WRITES)
def test_writes_are_carried_and_filtered(mlclock, name):
    requests = [(*each[:3], index % 4 == 0) for index, each in enumerate(formats.REQUESTS)]
    data = formats.every_format(requests)[name]
    assert stats(mlclock, data, "--ops", "all")[0]["writes"] == 100
    assert stats(mlclock, data)[0]["requests"] == (300 if name in ("twitter", "meta-kv") else 400)
    found, notices = stats(mlclock, data, "--ops", "writes")
    assert found["requests"] == 100 and "left out: 300 read" in notices


@pytest.mark.parametrize(
    ("data", "blocks"),
    [
        (b"128166400000000000,web,0,Read,2048,8192,1\n", 3),
        (b"offset,length\n2048,8192\n", 3),
        (b"lbn,size\n4,8192\n", 3),
        (formats.vscsi([(1, 4, 8192, False), (1, 8, 512, False)], 1), 4),
        (b"4 16 0 0\n8 1 0 1\n", 4),
    ],
)
def test_a_request_is_split_into_the_blocks_that_it_touches(mlclock, data, blocks):
    rows = decoded(mlclock, data, "--block-size", "4KiB")
    first = int(rows[0]["key"]) if b"web" in data else 0
    assert [int(row["key"]) - first for row in rows] == [0, 1, 2, 1][:blocks]
    assert {row.get("size", "4096") for row in rows} == {"4096"}


def test_an_msr_key_includes_host_and_disk(mlclock):
    places = ["web,0", "web,1", "db,0", "0,1", "1,0", "web,0"]
    data = "".join(f"128166400000000000,{place},Read,0,512,1\n" for place in places)
    for options in ((), ("--block-size", 512)):
        assert stats(mlclock, data, *options)[0]["objects"] == 5


def test_a_missed_get_takes_its_size_from_a_set(mlclock):
    data = (
        "0,a,5,0,1,get,0\n0,a,5,100,1,set,9\n1,a,5,200,1,set,9\n1,a,5,0,1,get,0\n2,b,7,0,1,get,0\n"
    )
    assert [row["size"] for row in decoded(mlclock, data)] == ["205", "205", "7"]
    assert "1 misses have no line nearby" in stats(mlclock, data)[1]


def test_a_missed_get_prefers_the_size_last_seen_to_a_later_one(mlclock):
    data = "0,a,5,100,1,set,9\n1,a,5,0,1,get,0\n2,a,5,300,1,set,9\n3,a,5,0,1,get,0\n"
    assert [row["size"] for row in decoded(mlclock, data)] == ["105", "305"]


@pytest.mark.parametrize(
    ("kind", "keys"), [("read", [0, 1]), ("write", [2, 3, 4, 5, 6, 7]), ("delete", [8])]
)
def test_each_key_value_operation_has_its_kind(mlclock, kind, keys):
    names = ["get", "gets", "set", "add", "replace", "cas", "append", "prepend", "delete"]
    twitter = "".join(f"0,{key},5,9,1,{name},0\n" for key, name in enumerate(names))
    table = "key,key_size,size,op\n" + "".join(f"{key},5,9,{op}\n" for key, op in enumerate(names))
    for data in (twitter, table):
        assert [int(row["key"]) for row in decoded(mlclock, data, "--ops", kind)] == keys
        assert [int(row["key"]) for row in decoded(mlclock, data)] == [0, 1]


def test_an_arc_line_is_a_request_for_each_of_its_blocks(mlclock):
    rows = decoded(mlclock, "10 3 0 0\n11 1 0 1\n")
    assert [row["key"] for row in rows] == ["10", "11", "12", "11"]


def test_a_meta_line_stands_for_its_count(mlclock):
    data = "key,op,size,op_count,key_size\na,GET,9,3,1\nb,SET,9,5,1\nc,GET_LEASE,9,2,1\n"
    found, _ = stats(mlclock, data)
    assert (found["requests"], found["objects"], found["requested_bytes"]) == (5, 2, 50)


LOG = """\
h - - [03/Mar/2021:10:00:01 +0100] "GET /img/a.png HTTP/1.1" 200 100
h - kim [03/Mar/2021:10:00:00 +0100] "GET /img/a.png HTTP/1.1" 304 -
h - - [03/Mar/2021:10:00:02 +0100] "GET /img/b c.png" 200 50 "-" "cut off
h - - [03/Mar/2021:10:00:02 +0100] "POST /form HTTP/1.1" 200 9
h - - [03/Mar/2021:10:00:02 +0100] "GET /empty HTTP/1.1" 200 -
h - - [03/Mar/2021:10:00:02 +0100] "GET /find? HTTP/1.1" 200 7
h - - [03/Mar/2021:10:00:02 +0100] "-" 408 0
[::1] - - [03/Mar/2021:10:00:03 +0100] "GET http://a.test/css/\\"x\\" HTTP/1.0" 200 20
h - - [03/Mar/2021:10:0"""


def test_a_web_log_keeps_cacheable_gets_and_accounts_for_the_rest(mlclock):
    rows = decoded(mlclock, LOG)
    assert [(row["size"], row["controller"]) for row in rows] == [
        ("100", "0"),
        ("50", "0"),
        ("20", "1"),
    ]
    assert stats(mlclock, LOG)[1].splitlines()[1] == (
        "stdin: left out: 1 malformed (first line 9: expected a date in brackets), 2 with another "
        "method, 1 with another status, 1 with a URL cut at '?', 1 of size 0"
    )
    wider = decoded(
        mlclock, LOG, "--statuses", "200,304", "--methods", "get,post", "--keep-cut-urls"
    )
    assert [row["size"] for row in wider] == ["100", "100", "50", "9", "7", "20"]


def test_part_of_an_object_takes_the_size_of_the_whole(mlclock):
    line = 'h - - [03/Mar/2021:10:00:01 +0100] "GET /film HTTP/1.1" {} {}\n'
    data = line.format(200, 9000) + line.format(206, 500) + line.format(304, 120)
    assert [row["size"] for row in decoded(mlclock, data, "--statuses", "all")] == ["9000"] * 3


def test_a_log_may_have_one_broken_line_in_twenty(mlclock):
    found, notices = stats(mlclock, FILES["squid"] + b"not a log line\n" * 21)
    assert found["requests"] == 400 and "21 malformed" in notices


def test_a_log_with_many_broken_lines_is_refused(mlclock):
    data = FILES["squid"] + b"not a log line\n" * 25
    assert "25 of 425 lines are not squid" in mlclock.error("stats", "-", stdin=data)
    assert stats(mlclock, data, "--skip-bad")[0]["requests"] == 400


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            FILES["csv"] + b"Read,big,1,1\n",
            "line 402: expected a whole number for the size in column 2",
        ),
        (FILES["csv"] + b"Read,1,1\n", "line 402: expected 4 columns, found 3"),
        (FILES["csv"] + b"Read,1,1,a,b\n", "line 402: expected 4 columns, found 5"),
        (FILES["csv"] + b"Read,-1,1,1\n", "line 402: expected a whole number"),
        (FILES["csv"] + b"Read,1,1,\n", "line 402: expected a key"),
        (FILES["csv"] + b'Read,1,1,"a\n', "line 402: a quote is left open"),
        (FILES["csv"] + b"Read,999999999999999999,1,1\n", "line 402: the size is above the limit"),
        (FILES["twitter"] + b"1,k,1,1,1,fetch,0\n", "line 401: expected a known name for the op"),
        (FILES["arc"] + b"1 99999999999 0 0\n", "line 401: it stands for more than the limit"),
        (FILES["webcachesim"] + b"17 4", "line 401: expected 3 columns"),
        (FILES["text"] * 2 + b"\0" * 99, "line 801: expected a key, found binary data"),
        (FILES["vscsi 1"] + bytes(32), "record 401: expected a vscsi record"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_row_stops_the_run_unless_skipped(mlclock, data, message):
    done = mlclock("stats", "-", stdin=data, status=1)
    assert done.stderr.startswith(f"mlclock: stdin: {message}") and done.stderr.count("\n") == 1
    found, notices = stats(mlclock, data, "--skip-bad")
    assert found["requests"] in (400, 800) and "1 malformed" in notices


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FILES["be32"], "give --format be32 or --format be64"),
        (b"5,a,100\n6,b,200\n", "as in --columns key=2,size=3"),
        (b"user 1\nuser 2\n", "give --format (text"),
        (b"1 2 512 0\n2 3 512 0\n3 4 512 0\n", "could be arc or webcachesim"),
        (b"id,url\n1,/a\n", "the key could be column id or url"),
        (b'{"key": 1}\n{"key": 2}\n', "this is JSON"),
        (b"time,key\n", "holds no requests"),
        (FILES["lcs 3"][:-36], "399 of the 400 records"),
        (FILES["lcs 1"][:1016] + formats.LCS_MAGIC + bytes(9000), "1024-byte header"),
        (FILES["lcs 1"][:8] + struct.pack("<Q", 9) + FILES["lcs 1"][16:], "version 9"),
        (FILES["vscsi 2"][:-1], "byte 15960: the last vscsi record is cut short"),
        (FILES["oracleGeneral"] + b"\x55" * 24, "byte 9600: the record's next use is out of range"),
        (b"x" * 17_000_000, "line 1: longer than the limit of 16 MiB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubt_or_damage_is_named_not_guessed_at(mlclock, data, message):
    assert message in mlclock.error("stats", "-", stdin=data)


@pytest.mark.parametrize(
    "options",
    [("--block-size", 512), ("--ops", "read"), ("--statuses", 200), ("--columns", "key=1")],
)
def test_an_option_that_would_do_nothing_is_refused(mlclock, options):
    assert "does not apply" in mlclock.error("stats", "-", *options, stdin=FILES["oracleGeneral"])


@pytest.mark.unsanitized
def test_too_many_objects_for_a_memory_cap_is_a_quick_clear_error(mlclock):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (150 << 20, 150 << 20))

    data = "".join(f"{line << 24} {1 << 24} 0 {line}\n" for line in range(300))
    options = ("--format", "arc", "-p", "lru", "-s", 9, "-j", 1)
    error = mlclock.error("run", "-", *options, stdin=data, preexec_fn=cap)
    assert "out of memory" in error


@pytest.mark.parametrize(
    ("name", "requests", "objects"),
    [
        *(
            (f"cloudPhysicsIO.{end}", 113_872, 48_974)
            for end in ("oracleGeneral.bin", "vscsi", "txt", "csv")
        ),
        ("OLTP.lis.zst", 914_145, 186_880),
        ("web07.trace.xz --format be32", 76_118, 20_484),
        ("trace_vaultservice.gz --format be64", 135_702, 90_468),
        ("request.trace.xz", 66_987, 36_815),
        ("sprite.trace.gz", 133_996, 7_075),
        ("multi1.trace.gz", 15_858, 2_606),
        ("cpp.trace.gz", 9_047, 1_223),
        ("gli.trace.gz", 6_015, 2_529),
        ("kv_traces_1.csv", 678, 51),
        ("msr-cambridge1-sample.csv", 1_000, 713),
    ],
)
def test_published_files(mlclock, reference, name, requests, objects):
    file, *options = name.split()
    found, _ = stats(mlclock, (reference / "traces" / "formats" / file).read_bytes(), *options)
    assert (found["requests"], found["objects"]) == (requests, objects)
