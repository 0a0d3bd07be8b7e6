"""Checks that an output of today holds all that a released one did. It may hold more."""

import csv
import json

import pytest

# These members are the program's version, a timing and an estimate, so only their types are fixed.
FREE_MEMBERS = {"mlclock", "nanoseconds_per_decision", "zipf_alpha", "zipf_r_squared"}


def check_names(released, today):
    """Every released name is there, in the same order. New ones may come between them."""
    assert [name for name in today if name in released] == list(released)


def read_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def check_columns(released, today):
    """Every released column is in its place. New ones may only follow."""
    before, after = (path.read_text().splitlines()[0].split(",") for path in (released, today))
    assert after[: len(before)] == before


def check_cell(released, today, place):
    whole, point, fraction = released.partition(".")
    if point and whole.isdigit() and fraction.isdigit():
        assert float(today) == pytest.approx(float(released), rel=1e-5), place
    else:
        assert today == released, place


def check_csv(released, today):
    check_columns(released, today)
    rows = zip(read_rows(released), read_rows(today), strict=True)
    for line, (before, after) in enumerate(rows, 2):
        for column, cell in before.items():
            check_cell(cell, after[column], f"{released.name}, line {line}, {column}")


def check_value(released, today, place, is_fixed=True):
    """Compares JSON. Unless the values are fixed, one kind of number may stand for the other."""
    is_real = isinstance(released, float) or (type(released) is int and not is_fixed)
    assert type(today) in ((int, float) if is_real else (type(released),)), place
    if isinstance(released, dict):
        check_names(released, today)
        for name, member in released.items():
            is_member_fixed = is_fixed and name not in FREE_MEMBERS
            check_value(member, today[name], f"{place}.{name}", is_member_fixed)
    elif isinstance(released, list):
        for index, (before, after) in enumerate(zip(released, today, strict=True)):
            check_value(before, after, f"{place}[{index}]", is_fixed)
    elif is_fixed:
        assert today == (pytest.approx(released, rel=1e-5) if is_real else released), place


def check_file(released, today):
    if released.suffix == ".json":
        before, after = (json.loads(path.read_text()) for path in (released, today))
        # A later release may fit a better model, so what training reports is free to change.
        check_value(before, after, released.name, is_fixed="training" not in before)
    elif released.suffix == ".csv":
        check_csv(released, today)
    elif released.suffix == ".txt":
        for before, after in zip(*(p.read_text().split() for p in (released, today)), strict=True):
            check_cell(before, after, released.name)
    else:
        assert today.read_bytes() == released.read_bytes()
