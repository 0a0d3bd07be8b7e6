"""The events that are read from a trace, as `convert --replay kv` writes them."""

import csv
import io
import struct

import pytest
from report.worked_traffic import CAUSES
from support import formats

UNIX = 1_700_000_000


def read(mlclock, data, *options):
    done = mlclock("convert", "-", "--replay", "kv", "-o", "-", *options, stdin=data)
    return list(csv.DictReader(io.StringIO(done.stdout))), done.stderr


def column(mlclock, name, data, *options):
    return [event[name] for event in read(mlclock, data, *options)[0]]


def ops_and_ttls(events):
    return [f"{event['op']} {event['ttl']}".strip() for event in events]


def elapsed_ms(events):
    times = [int(event["time"]) * 1000 + int(event["ms"]) for event in events]
    return [time - times[0] for time in times]


def size(event):
    return int(event["key_size"]) + int(event["value_size"])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("get gets GET_LEASE read", ["get 9"]),
        ("gat gats", ["get", "expire 9"]),
        ("touch", ["touch 9"]),
        ("incr decr", ["incr 9"]),
        ("set SET SET_LEASE write put", ["set 9"]),
        ("add", ["add 9"]),
        ("replace cas", ["replace 9"]),
        ("append prepend", ["append"]),
        ("expire", ["expire 9"]),
        ("delete DELETE del", ["delete"]),
        ("flush flush_all", ["flush"]),
        ("version", []),
    ],
)
def test_operations(mlclock, names, expected):
    lines = "".join(f"0,k,{name},9\n" for name in names.split())
    events, _ = read(mlclock, f"time,key,op,ttl\n{lines}0,k,get,0\n")
    assert ops_and_ttls(events) == expected * len(names.split()) + ["get"]


@pytest.mark.parametrize("name", formats.every_format())
def test_every_format_gives_its_requests(mlclock, name):
    data, options = formats.every_format()[name], ("--format", name.split()[0])
    rows = [
        mlclock.row("-", "-p", "lru", "-s", "20%", "--replay", replay, *options, stdin=data)
        for replay in ("reads", "kv")
    ]
    differing = {column for column in rows[0] if rows[0][column] != rows[1][column]}
    assert differing == {"replay", *CAUSES} and rows[0]["requests"] == len(formats.REQUESTS)


@pytest.mark.parametrize("name", ["vscsi 1", "msr", "lcs 2", "csv", "twitter", "meta-kv"])
def test_writes_are_sets(mlclock, name):
    requests = [(UNIX, 1, 512, True), (UNIX, 1, 512, False), (UNIX, 2, 512, True)]
    assert column(mlclock, "op", formats.every_format(requests)[name]) == ["set", "get", "set"]


def test_a_write_of_several_blocks_sets_each(mlclock):
    data = "op,offset,size\nwrite,2048,8192\nread,0,1\n"
    assert column(mlclock, "op", data, "--block-size", 4096) == ["set", "set", "set", "get"]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ("time,key,ttl\n0,a,60\n", ()),
        ("time,key,TTL (ms)\n0,a,59001\n", ()),
        ("time;key;ttl\n0;a;59,5\n", ()),
        ("time,key,life\n0,a,60\n", ("--columns", "ttl=life")),
        ("time,key,life\n0,a,60\n", ("--columns", "ttl-col=3")),
        ("0,a,60\n", ("--columns", "time,key,ttl")),
        ("0,a,60\n", ("--columns", "time-col=1, obj-id-col=2, ttl-col=3, tenant-col=0")),
        ("0,a,1,9,1,get,60\n", ()),
        ("op_time,key,key_size,op,op_count,size,ttl\n0,a,1,GET,1,9,60\n", ()),
    ],
)
def test_where_a_ttl_may_be(mlclock, data, options):
    assert column(mlclock, "ttl", data, *options) == ["60"]


def test_lcs_has_operations_and_ttls(mlclock):
    head = formats.lcs([], 3)
    body = [struct.pack("<IQqIiq", 5, 1, 10, op, ttl, -1) for op, ttl in ((4, 60), (10, 0), (9, 0))]
    assert ops_and_ttls(read(mlclock, head + b"".join(body))[0]) == ["add 60", "incr", "delete"]


def test_a_ttl_of_0_is_none_on_a_read_and_no_expiry_on_a_write(mlclock):
    events, _ = read(mlclock, "time,key,op,ttl\n0,a,get,0\n0,a,set,0\n0,a,touch,0\n0,a,set,\n")
    assert ops_and_ttls(events) == ["get", "set 0", "touch 0", "set"]


@pytest.mark.parametrize(
    ("line", "expected", "notice"),
    [
        (f"{UNIX},a,set,8000000", ["set 8000000"], None),
        (f"{UNIX},a,set,{UNIX + 60}", ["set 60"], "1 TTLs are Unix times"),
        (f"{UNIX},a,set,{UNIX - 60}", ["delete"], "1 TTLs are Unix times"),
        (f"0,a,set,{UNIX}", ["set 0"], "1 TTLs look like Unix times"),
        ("0,a,set,-1", ["delete"], "1 TTLs are negative"),
        ("0,a,add,-1", [], "1 TTLs are negative"),
        ("0,a,touch,-1", ["touch", "delete"], "1 TTLs are negative"),
        ("0,a,gat,-1", ["get", "delete"], "1 TTLs are negative"),
        ("0,a,set,4294967295", ["set 0"], "1 TTLs are too large"),
        ("0,a,set," + "9" * 30, ["set 0"], "1 TTLs are too large"),
    ],
)
def test_absurd_ttls_are_counted(mlclock, line, expected, notice):
    events, notices = read(mlclock, f"time,key,op,ttl\n{line}\n{UNIX},b,get,0\n")
    assert ops_and_ttls(events) == [*expected, "get"]
    assert notice in notices if notice else "TTLs" not in notices


def test_a_ttl_that_is_no_number_stops_only_a_key_value_replay(mlclock):
    run, data = ("-", "-p", "lru", "-s", 1), "key,ttl\na,5\nb,soon\n"
    assert mlclock.row(*run, stdin=data)["requests"] == 2
    message = mlclock.error("run", *run, "--replay", "kv", stdin=data)
    assert "line 3: expected a number for the ttl in column 2, found 'soon'" in message


def test_ttls_without_times_are_named(mlclock):
    assert "2 TTLs never run out" in read(mlclock, "key,ttl\na,5\nb,0\nc,7\n")[1]


@pytest.mark.parametrize(
    "times",
    [
        ("7.25", "8.0019"),
        (f"{UNIX}.25", f"{UNIX + 1}.001"),
        ("7.25e0", "8.001e0"),
        ('"7,25"', '"8,001"'),
        (f"{UNIX}250", f"{UNIX + 1}001"),
        (f"{UNIX}250000", f"{UNIX + 1}001999"),
        (f"{UNIX}250000000", f"{UNIX + 1}001000000"),
        ("2021-03-04T10:00:07.25Z", "2021-03-04T11:00:08.001+01:00"),
        ("04.03.2021 10:00:07.250", "04.03.2021 10:00:08.001"),
    ],
)
def test_times_are_read_to_the_millisecond(mlclock, times):
    events, _ = read(mlclock, "time,key\n" + "".join(f"{time},a\n" for time in times))
    assert elapsed_ms(events) == [0, 751]


def test_squid_has_milliseconds(mlclock):
    line = "{} 4 192.0.2.1 TCP_MISS/200 90 GET http://a.test/p - NONE/- -\n"
    events, _ = read(mlclock, line.format(f"{UNIX}.250") + line.format(f"{UNIX + 1}.001"))
    assert elapsed_ms(events) == [0, 751]


def test_a_column_called_ms_is_not_taken_for_part_of_the_time(mlclock):
    data = "time,key,ms\n5,a,900\n5,a,950\n"
    assert elapsed_ms(read(mlclock, data)[0]) == [0, 0]
    assert elapsed_ms(read(mlclock, data, "--columns", "ms=ms")[0]) == [0, 50]


def at_times(times):
    return "time,key\n" + "".join(f"{time},a\n" for time in times)


def test_a_late_line_does_not_move_the_clock(mlclock):
    events, notices = read(mlclock, at_times([1000, 1005, 1003, 0, 1006]))
    assert elapsed_ms(events) == [0, 5000, 5000, 5000, 6000]
    assert "2 times run backwards" in notices


def test_time_goes_on_after_the_clock_is_set_back(mlclock):
    events, notices = read(mlclock, at_times([1000, 1010, *range(100)]))
    assert elapsed_ms(events)[-1] == (10 + 99) * 1000
    assert elapsed_ms(events) == sorted(elapsed_ms(events)) and "times run backwards" in notices


@pytest.mark.parametrize(
    ("lines", "fills"),
    [
        ("0,a,0,get 0,b,9,set 1,a,9,set 1,a,9,set", "0010"),
        ("0,a,0,incr 0,a,9,add", "01"),
        ("0,a,9,get 0,a,9,set", "00"),
        ("0,a,0,get 60,a,9,set", "00"),
        ("0,a,0,get 0,a,0,delete 0,a,9,set", "000"),
        ("0,a,0,get 0,a,9,append", "00"),
    ],
)
@pytest.mark.parametrize("key_size", ["", ",key_size"])
def test_a_store_soon_after_a_miss_is_a_fill(mlclock, lines, fills, key_size):
    rows = "".join(line + (",1\n" if key_size else "\n") for line in lines.split())
    assert "".join(column(mlclock, "fill", f"time,key,size,op{key_size}\n{rows}")) == fills


@pytest.mark.parametrize(("lines_between", "fill"), [(100, "1"), (20_000, "0")])
def test_without_times_soon_is_counted_in_lines(mlclock, lines_between, fill):
    data = "key,size,op\na,0,get\n" + "b,1,get\n" * lines_between + "a,9,set\n"
    assert column(mlclock, "fill", data)[-1] == fill


def test_a_column_of_fills_has_the_last_word(mlclock):
    data = "key,size,op,fill\na,0,get,0\na,9,set,0\nb,9,set,1\n"
    assert column(mlclock, "fill", data) == ["0", "0", "1"]


def test_a_miss_has_only_the_size_of_its_key_and_an_append_only_what_it_adds(mlclock):
    lines = ["0,k,2,0,1,get,0", "0,k,2,100,1,set,0", "0,k,2,7,1,append,0", "9,k,2,0,1,get,0"]
    assert [size(event) for event in read(mlclock, "\n".join(lines))[0]] == [2, 102, 7, 2]


def test_a_sample_keeps_every_flush(mlclock):
    data = "key,op\n" + "".join(f"{key},get\n{key},flush\n" for key in range(1000))
    events, notices = read(mlclock, data, "--sample", 0.5)
    ops = [event["op"] for event in events]
    assert ops.count("flush") == 1000 and 450 < ops.count("get") < 550
    assert "the sample has" not in notices


def test_limit_counts_requests(mlclock):
    data = "key,op\n" + "a,set\na,set\na,touch\n" * 5000
    assert column(mlclock, "op", data, "--limit", 4000) == ["set", "set", "touch"] * 4000


@pytest.mark.parametrize(
    ("ops", "kept"),
    [
        ("read", "incr touch"),
        ("read,write", "incr touch set"),
        ("read,delete", "incr touch delete flush"),
    ],
)
def test_ops_keeps_requests_stores_and_removals(mlclock, ops, kept):
    data = "key,op\na,incr\na,touch\na,set\na,delete\na,flush\n"
    assert column(mlclock, "op", data, "--ops", ops) == kept.split()
