"""Which replay a trace gets, and what the user is told about it."""

import csv
import gzip
import io

import pytest

HEADER = "time,key,key_size,value_size,op,ms,ttl,namespace,fill\n"
# As key-value traffic it has 3 requests and 1 miss. As reads it has 2, and both miss.
RECORDING = HEADER + (
    "1700000000,11,48,100,set,5,60,2374696960,0\n"
    "1700000000,11,48,100,touch,6,90,2374696960,0\n"
    "1700000001,11,48,100,get,0,,2374696960,0\n"
    "1700000001,12,48,0,get,10,,0,0\n"
    "1700000001,12,48,1200,set,11,0,0,1\n"
)
AS_KV, AS_READS = (3, 1), (2, 2)
LRU = ("-p", "lru", "-s", "1MiB")

SET_THEN_GET = "0,k1,2,100,1,set,60\n1,k1,2,100,1,get,0\n2,k2,2,100,1,set,60\n3,k2,2,100,1,get,0\n"
DELETES = (
    "0,k1,2,100,1,get,0\n1,k1,2,0,1,delete,0\n2,k1,2,0,1,get,0\n"
    "3,k2,2,0,1,delete,0\n4,k2,2,0,1,get,0\n"
)
TTLS = "time,key,size,ttl\n0,a,100,10\n1000,a,100,10\n2000,a,100,10\n"
GROWTH = "time,key,size\n1,a,10\n2,a,900\n3,b,900\n4,a,900\n"


def replay(mlclock, data, *options):
    """The requests and misses of each policy, and the notices."""
    done = mlclock("run", "-", *options, "--csv", "-", stdin=data)
    rows = csv.DictReader(io.StringIO(done.stdout))
    return {row["policy"]: (int(row["requests"]), int(row["misses"])) for row in rows}, done.stderr


@pytest.fixture(scope="module")
def recording(mlclock, tmp_path_factory):
    path = tmp_path_factory.mktemp("recording") / "live.csv"
    mlclock("generate", "kv", "--requests", 20_000, "--objects", 2000, "-o", path)
    return path


@pytest.mark.parametrize(
    ("data", "options", "as_reads", "as_kv"),
    [
        (SET_THEN_GET, LRU, (2, 2), (2, 0)),
        (DELETES, LRU, (3, 2), (3, 3)),
        (TTLS, LRU, (3, 1), (3, 3)),
        (
            TTLS,
            (*LRU, "--columns", "time-col=1,obj-id-col=2,obj-size-col=3,ttl-col=4"),
            (3, 1),
            (3, 3),
        ),
        (GROWTH, ("-p", "lru", "-s", 1000), (4, 2), (4, 3)),
    ],
)
def test_other_traces_are_reads_unless_asked(mlclock, data, options, as_reads, as_kv):
    assert replay(mlclock, data, *options)[0]["lru"] == as_reads
    assert replay(mlclock, data, *options, "--replay", "kv")[0]["lru"] == as_kv


@pytest.mark.parametrize(
    ("data", "what"),
    [
        (SET_THEN_GET, "2 writes, 2 TTLs"),
        (DELETES, "2 deletes"),
        (TTLS, "3 TTLs"),
        ("key,size,op\na,1,set\na,1,get\n", "1 write"),
        ("time,key,key_size,value_size,op\n1,7,48,0,get\n1,7,48,9,set\n", "1 write"),
        ("key,size,op\na,1,write\na,1,read\n", None),
        ("0,k1,2,100,1,get,0\n", None),
    ],
)
def test_one_notice_names_what_was_not_replayed(mlclock, data, what):
    notices = replay(mlclock, data, *LRU)[1]
    assert notices.count("--replay kv") == (what is not None)
    assert what is None or f"it has {what}, which" in notices
    for kind in ("reads", "kv"):
        assert "--replay" not in replay(mlclock, data, *LRU, "--replay", kind)[1]


def saved_by_a_spreadsheet(text):
    rows = [line.replace("2374696960", "2.374.696.960").split(",") for line in text.splitlines()]
    return "\ufeff" + "".join(";".join(f'"{cell}"' for cell in row) + ";\r\n" for row in rows)


@pytest.mark.parametrize(
    "data",
    [
        RECORDING,
        saved_by_a_spreadsheet(RECORDING),
        RECORDING.replace(",", "\t").encode("utf-16"),
        b"".join(gzip.compress(line.encode()) for line in RECORDING.splitlines(keepends=True)),
        RECORDING.replace("1700000001,12,48,0", HEADER + "1700000001,12,48,0"),
    ],
)
def test_a_recording_is_key_value_traffic_by_default(mlclock, data):
    counts, notices = replay(mlclock, data, *LRU)
    assert counts["lru"] == AS_KV and "read as recording" in notices


def test_a_recording_that_a_crash_cut_short(mlclock):
    last_line = RECORDING.splitlines()[-1]
    for lost in range(2, len(last_line) + 1):
        message = mlclock.error("run", "-", *LRU, stdin=RECORDING[:-lost])
        assert "line 6: expected" in message and "--skip-bad" in message
    assert replay(mlclock, RECORDING[:-2], *LRU, "--skip-bad")[0]["lru"] == AS_KV
    packed = gzip.compress(RECORDING.encode())
    assert "cut short" in mlclock.error("run", "-", *LRU, stdin=packed + packed[:30])


def test_reads_of_a_recording_are_those_of_its_older_form(mlclock, recording):
    lines = [line.split(",")[:5] for line in recording.read_text().splitlines()]
    older = "".join(",".join(line) + "\n" for line in lines)
    options = ("-", "-p", "lru", "-s", "10%")
    row = mlclock.row(*options, "--replay", "reads", stdin=recording.read_text())
    assert row == mlclock.row(*options, stdin=older)
    assert row["requests"] == sum(line[4] == "get" for line in lines)
    assert mlclock.row(*options, "--replay", "kv", stdin=older)["requests"] == 20_000


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("-p", "lru", "--ops", "read"), "--ops is given"),
        (("-p", "lru,belady"), "belady needs the future"),
    ],
)
def test_a_recording_falls_back_on_reads(mlclock, options, reason):
    counts, notices = replay(mlclock, RECORDING, "-s", "1MiB", *options)
    assert counts["lru"] == AS_READS and f"not as key-value traffic, since {reason}" in notices


@pytest.mark.parametrize("command", ["label", "train", "convert"])
def test_other_commands_take_a_recording_as_reads(mlclock, recording, tmp_path, command):
    output = tmp_path / "output"
    assert "taken as reads" in mlclock(command, recording, "-o", output).stderr
    first = output.read_bytes()
    asked = mlclock(command, recording, "-o", output, "--replay", "reads")
    assert "taken as reads" not in asked.stderr and output.read_bytes() == first


@pytest.mark.parametrize(
    ("options", "group"), [((), "the default policies"), (("-p", "all"), "all")]
)
def test_oracles_that_were_not_named_are_left_out(mlclock, options, group):
    counts, notices = replay(mlclock, RECORDING, "-s", "1MiB", *options)
    assert counts["lru"] == AS_KV and "belady" not in counts
    assert f"left out of {group}: stdin: belady needs the future" in notices


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --replay kv -p lru,belady --keep-going", "belady needs the future"),
        ("run --replay writes", "--replay takes reads|kv"),
        ("run --replay kv --ops read,other", "has no other operations"),
        ("label --replay kv -o -", "--replay kv does not apply"),
        ("train --replay kv -o -", "--replay kv does not apply"),
        ("convert --replay kv --to oracleGeneral -o -", "cannot hold key-value traffic"),
        ("convert --replay reads --to recording -o -", "a recording is written only by"),
    ],
)
def test_usage_errors(mlclock, words, message):
    assert message in mlclock.error(*words.split(), "-", stdin=RECORDING, status=2)


def test_a_report_with_a_model(mlclock, recording, model, tmp_path):
    options = (recording, "-p", "ml-clock", "-s", "10%", "--model", model)
    rows = mlclock.rows(*options, "--html", tmp_path / "report.html")
    assert rows == mlclock.rows(*options) and rows[0]["requests"] == 20_000
    assert "ml-clock:threshold=0.8" in (tmp_path / "report.html").read_text()


def test_shares_and_ignored_sizes_are_of_the_keys_that_have_values(mlclock):
    data = RECORDING + "1700000002,13,48,0,get,0,,0,0\n"
    row = mlclock.row("-", "-p", "lru", "-s", "50%", stdin=data)
    assert (row["cache_size"], row["size_unit"]) == ((148 + 1248) // 2, "bytes")
    row = mlclock.row("-", "-p", "lru", "-s", "100%", "--ignore-size", stdin=data)
    assert (row["cache_size"], row["size_unit"], row["misses"]) == (2, "objects", 2)


def test_a_journal_keeps_the_two_replays_apart(mlclock, tmp_path):
    (tmp_path / "live.csv").write_text(RECORDING)

    def resume(*options):
        words = ("run", "live.csv", "-s", "1MiB", "--resume", "--csv", "out.csv", *options)
        notices = mlclock(*words, cwd=tmp_path).stderr
        rows = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text()))
        row = next(row for row in rows if row["policy"] == "lru")
        return (int(row["requests"]), int(row["misses"])), "from the journal" in notices

    assert resume("-p", "lru") == (AS_KV, False)
    assert resume("-p", "lru,belady") == (AS_READS, False)
    assert resume("-p", "lru", "--replay", "reads") == (AS_READS, True)
    assert resume("-p", "lru", "--replay", "kv") == (AS_KV, True)
    assert resume() == (AS_KV, True)


def test_convert_keeps_operations_and_ttls(mlclock):
    def convert(data):
        return mlclock("convert", "-", "-o", "-", "--to", "csv", stdin=data).stdout

    assert convert("key,op\n1,get\n1,delete\n2,flush\n") == "key,op\n1,read\n1,delete\n2,flush\n"
    converted = convert("key,ttl,op\n1,0,get\n1,60,set\n1,0,gats\n1,-5,touch\n1,7,cas\n1,,stat\n")
    assert converted == (
        "key,op,ttl\n1,read,\n1,write,60\n1,gat,0\n1,touch,-1\n1,replace,7\n1,other,\n"
    )
    assert convert(converted) == converted


def test_a_converted_recording_replays_alike(mlclock, recording):
    converted = mlclock("convert", recording, "--to", "recording", "-o", "-").stdout
    options = ("-", "-p", "lru,adaptive-clock", "-s", "10%")
    assert mlclock.rows(*options, stdin=converted) == mlclock.rows(
        *options, stdin=recording.read_text()
    )
