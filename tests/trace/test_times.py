"""Dates and numbers in a time column give the second that they name."""

import random
from datetime import datetime, timedelta, timezone

import pytest


def times_read(mlclock, cells, *options, header="time"):
    data = f"{header},key\n" + "".join(f'"{cell}",a\n' for cell in cells)
    text = mlclock("convert", "-", *options, "--to", "csv", "-o", "-", stdin=data).stdout
    return [int(line.split(",")[0]) for line in text.splitlines()[1:]]


def moments(in_zones):
    """Every hour of the day and every month, with leap days and the ends of years among them."""
    rng, hour = random.Random(1), 3600
    edges = [(1999, 12, 31), (2000, 2, 28), (2000, 2, 29), (2023, 2, 28), (2024, 12, 31)]
    starts = [int(datetime(*day, tzinfo=timezone.utc).timestamp()) for day in edges]
    seconds = [start + hours * hour for start in starts for hours in range(48)]
    seconds += [rng.randrange(48 * hour, 3 * 10**9) for _ in range(500)]
    offsets_minutes = [-720, -210, 0, 60, 345, 840] if in_zones else [0]
    zones = [timezone(timedelta(minutes=minutes)) for minutes in offsets_minutes]
    return [datetime.fromtimestamp(each, rng.choice(zones)) for each in sorted(seconds)]


@pytest.mark.parametrize(
    ("style", "options"),
    [
        ("%Y-%m-%dT%H:%M:%SZ", ()),
        ("%Y-%m-%d %H:%M:%S.250%z", ()),
        ("%d/%b/%Y:%H:%M:%S %z", ()),
        ("%a, %d %b %Y %H:%M:%S GMT", ()),
        ("%B %d, %Y %I:%M:%S %p", ()),
        ("%d.%m.%Y %H:%M:%S", ()),
        ("%d/%m/%Y %H:%M:%S", ("--date-order", "dmy")),
        ("%m/%d/%y %I:%M:%S %p %z", ("--date-order", "mdy")),
    ],
)
def test_dates_are_read_as_python_writes_them(mlclock, style, options):
    expected = moments(in_zones="%z" in style)
    found = times_read(mlclock, [moment.strftime(style) for moment in expected], *options)
    assert found == [int(moment.timestamp()) for moment in expected]


@pytest.mark.parametrize(
    "date", ["2023-02-29", "2021-04-31", "2021-13-01", "2021-01-00", "2021-01-01 10:60:00"]
)
def test_a_date_that_does_not_exist_is_malformed(mlclock, date):
    data = f"time,key\n2021-01-01,a\n{date},a\n"
    assert "line 3" in mlclock.error("stats", "-", stdin=data)


@pytest.mark.parametrize(
    ("unit", "ticks_per_second"), [("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)]
)
def test_a_unit_is_judged_or_named_or_given(mlclock, unit, ticks_per_second):
    recent, early = [1_600_000_000, 1_600_000_007], [5, 12]

    def ticks(seconds):
        return [(each + 1) * ticks_per_second - 1 for each in seconds]

    assert times_read(mlclock, ticks(recent)) == recent
    assert times_read(mlclock, ticks(early), header=f"time_{unit}") == early
    assert times_read(mlclock, ticks(early), "--time-unit", unit) == early


@pytest.mark.parametrize("options", [(), ("--time-unit", "filetime")])
def test_windows_file_times_count_from_1601(mlclock, options):
    since_1601 = datetime(2020, 9, 13, 12, 26, 40) - datetime(1601, 1, 1)
    ticks = int(since_1601.total_seconds()) * 10**7
    assert times_read(mlclock, [ticks], *options) == [1_600_000_000]
