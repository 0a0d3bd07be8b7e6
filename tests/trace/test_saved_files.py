"""CSV and text as people, editors and spreadsheets save them."""

import json

import pytest

PLAIN = "time,key,size\n100,é,1024\n101,b,512\n160,é,1024\n"
# requests, objects, requested bytes, time span
EXPECTED = (3, 2, 2560, 60)


def totals(mlclock, data, *options):
    found = json.loads(mlclock("stats", "-", *options, "--json", "-", stdin=data).stdout)
    return tuple(
        found[name] for name in ("requests", "objects", "requested_bytes", "time_span_seconds")
    )


@pytest.mark.parametrize(
    "data",
    [
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.rstrip(),
        PLAIN + "\x1a",
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n"),
        PLAIN.replace("time,key,size", "Time (s),KEY,Size [bytes]"),
        "My trace, March\n\n" + PLAIN,
        "Key figures,,\n,,\n" + PLAIN + ",,\n",
        "sep=,\n" + PLAIN,
        "# made by hand\n" + PLAIN.replace("101", "#note\n# more\n\n101"),
        "# " + PLAIN,
        PLAIN.replace("160", "time,key,size\n160"),
        '"time","key","size"\n"100","a,""b""","1,024"\n"101","x\ny","512"\n160,"a,""b""",1024.0\n',
        "time;key;size\n100,5;a;1.024\n101,25;b;512,0\n160,0;a;1024\n",
        "time;key;size\n100;a;1\u00a0024\n101;b;512\n160;a;1\u202f024\n",
        ",time_ms,key,size\n0,100000,a,1024\n1,101000,b,5.12e2\n2,160000,a,1024\n",
    ],
)
def test_one_table_saved_many_ways(mlclock, data):
    assert totals(mlclock, data) == EXPECTED


@pytest.mark.parametrize(
    ("date", "seconds"),
    [
        ("2021-03-14T15:09:26Z", 1615734566),
        ("2021-03-14 16:09:26.535+01:00", 1615734566),
        ("2021/03/14 10:09:26 -0500", 1615734566),
        ("14.03.2021 15:09:26", 1615734566),
        ("14/03/2021 15:09:26", 1615734566),
        ("3/14/21 3:09:26 PM", 1615734566),
        ("Sun, 14 Mar 2021 15:09:26 GMT", 1615734566),
        ("March 14, 2021", 1615680000),
        ("2020-02-29", 1582934400),
        ("15:09:26", 54566),
        ("1615734566535", 1615734566),
        ("1615734566535897932", 1615734566),
    ],
)
def test_dates_as_timestamps(mlclock, date, seconds):
    done = mlclock("stats", "-", "--json", "-", stdin=f'time,key\n"{date}",a\n')
    assert json.loads(done.stdout)["first_time"] == seconds


def test_what_may_be_misread_gets_a_word(mlclock):
    assert "day numbers" in mlclock("stats", "-", stdin="date,key\n44256.4,a\n").stderr
    assert "1 lines have an operation" in mlclock("stats", "-", stdin="op,key\nX,a\n").stderr
    assert "line 4" in mlclock.error(
        "stats", "-", stdin=PLAIN.replace("160,é", "160,\0") + PLAIN * 9
    )


def test_an_ambiguous_date_is_not_guessed(mlclock):
    data = "date,key\n01/02/2021,a\n01/03/2021,a\n"
    assert "give --date-order" in mlclock("stats", "-", stdin=data).stderr
    assert totals(mlclock, data)[3] is None
    assert totals(mlclock, data, "--date-order", "mdy")[3] == 86_400
    assert totals(mlclock, data, "--date-order", "dmy")[3] == 28 * 86_400


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("when,what,weight\n", "key=what,size=Weight,time=when"),
        ("time,what,size\n", "key=what"),
        ("when,what,weight\n", "key=2,size=3,time=1"),
        ("", "key=2,size=3,time=1"),
        ("", "time,key,size"),
        ("1,2,3\n", "time-col=1, obj-id-col=2, obj-size-col=3, has-header=true, delimiter=,,"),
        ("", "TIME_FIELD=1,obj_id_col=2,size-col=3,obj-id-is-num=0"),
    ],
)
def test_columns_by_name_or_number(mlclock, header, columns):
    assert totals(mlclock, header + PLAIN.split("\n", 1)[1], "--columns", columns) == EXPECTED


@pytest.mark.parametrize(
    ("role", "names"),
    [
        ("key", "id obj_id object item page address offset url uri path lbn lba sector block"),
        ("size", "obj_size bytes length value_size io_size"),
        ("time", "timestamp ts op_time date datetime"),
    ],
)
def test_every_documented_header_name_has_its_role(mlclock, role, names):
    for name in names.split():
        assert totals(mlclock, PLAIN.replace(role, name.upper())) == EXPECTED, name


@pytest.mark.parametrize(
    ("names", "options", "requests", "objects"),
    [
        ("op_count cnt repeats", (), 5, 1),
        ("disk device_id volume_id lun", (), 2, 2),
        ("host", (), 2, 1),
        ("host", ("--columns", "host=host"), 2, 2),
    ],
)
def test_a_column_can_repeat_a_request_or_extend_its_key(
    mlclock, names, options, requests, objects
):
    for name in names.split():
        assert totals(mlclock, f"key,{name}\n7,2\n7,3\n", *options)[:2] == (requests, objects), name


@pytest.mark.parametrize("name", ["op", "operation", "opcode", "rw", "method", "command"])
def test_every_documented_name_for_the_operation(mlclock, name):
    assert totals(mlclock, f"key,{name}\na,read\nb,write\nc,write\n", "--ops", "write")[0] == 2


@pytest.mark.parametrize("columns", ["size=none", "key=2,time=1"])
def test_a_role_can_be_left_out(mlclock, columns):
    assert totals(mlclock, PLAIN, "--columns", columns) == (3, 2, 3, 60)


@pytest.mark.parametrize(
    ("columns", "status", "message"),
    [
        ("key=0", 2, "cannot read 'key=0'"),
        ("colour=1", 2, "cannot read 'colour=1'"),
        ("size=3", 2, "which column is the key"),
        ("key=9", 1, "names column 9, but the lines have 3"),
        ("key=url", 1, "no header has a column called url"),
    ],
)
def test_bad_columns_are_named(mlclock, columns, status, message):
    assert message in mlclock.error("stats", "-", "--columns", columns, stdin=PLAIN, status=status)


def test_csv_keys_are_never_merged_or_cut(mlclock):
    keys = [
        "1",
        "01",
        "1.0",
        "1e0",
        str(2**64 + 1),
        "a",
        "A",
        "#a",
        "k" * 99_999 + "a",
        "k" * 99_999,
    ]
    assert totals(mlclock, "key,size\n" + "".join(f"{key},1\n" for key in keys))[:2] == (10, 10)


def test_keys_that_a_spreadsheet_rounded_get_a_warning(mlclock):
    assert "spreadsheet" in mlclock("stats", "-", stdin="key,size\n1.23457E+18,1\n").stderr


@pytest.mark.parametrize(
    "data",
    [
        "7, 0, 1, 7",
        "7 0 1 7\n",
        "[7,0,1,7]\n",
        "# pages\nA;B;C;A\n\n",
        "Pages\n7\n0\n*\n1\n7\n",
        "url\n/a\n/b\n/c\n/a\n",
        "id\nb\nc\nid\n",
        "#fff\n#000\n#abc\n#fff\n",
    ],
)
def test_lists_of_keys(mlclock, data):
    assert totals(mlclock, data)[:2] == (4, 3)
