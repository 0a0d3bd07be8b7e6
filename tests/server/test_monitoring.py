"""The names that `stats` adds to memcached's mean what docs/server.md says."""

import random

import pytest
from support.servers import Client, serving, wait_for

KEY_BYTES, VALUE_BYTES = 6, 2000
ITEM_BYTES = KEY_BYTES + VALUE_BYTES
# These describe the present, so `stats reset` leaves them. The other counts start again.
LEVELS = ("curr_items", "bytes", "item_bytes", "flash_items")


def counts(client):
    return {name: int(value) for name, value in client.stats().items() if value.isdigit()}


def settled_counts(client):
    """The SSD tier goes on working for a moment after the last request."""
    wait_for(lambda: counts(client)["flash_busy"] == 0)
    return counts(client)


def store(client, numbers):
    value = "x" * VALUE_BYTES
    client.ask("|".join(f"ms {number:06} {VALUE_BYTES} q|{value}" for number in numbers))


def read(client, numbers):
    """Returns those that missed."""
    replies = client.ask("|".join(f"mg {number:06}" for number in numbers)).split("|")[:-1]
    return [number for number, reply in zip(numbers, replies, strict=True) if reply == "EN"]


def look_aside(client, objects, batches):
    rng, weights = random.Random(1), [(rank + 1) ** -0.7 for rank in range(objects)]
    for _ in range(batches):
        store(client, read(client, rng.choices(range(objects), weights, k=200)))


def test_items_and_bytes_add_up_within_the_memory_limit(mlclockd):
    with serving(mlclockd, "-m", 4) as server, Client(server.port) as client:
        store(client, range(5000))
        stats = counts(client)
        assert len(read(client, range(5000))) == stats["evictions"]
    assert stats["curr_items"] + stats["evictions"] == stats["total_items"] == 5000
    assert stats["item_bytes"] == stats["curr_items"] * ITEM_BYTES
    assert 3 << 20 < stats["item_bytes"] < stats["bytes"] <= stats["limit_maxbytes"] == 4 << 20


@pytest.mark.parametrize(("policy", "promotions", "skipped"), [("clock", 100, 0), ("fifo", 0, 100)])
def test_an_item_that_was_read_is_promoted_or_skipped(mlclockd, policy, promotions, skipped):
    with serving(mlclockd, "-m", 4, "--policy", policy) as server, Client(server.port) as client:
        store(client, range(100))
        assert read(client, range(100)) == []
        store(client, range(100, 6000))
        stats = counts(client)
    assert (stats["promotions"], stats["promotions_skipped"]) == (promotions, skipped)
    assert stats["bytes_copied"] == pytest.approx(promotions * ITEM_BYTES, rel=0.03)
    assert stats["bytes_compacted"] == 0


def test_reclaiming_the_bytes_of_replaced_values_is_not_promotion(mlclockd):
    with serving(mlclockd, "-m", 4, "--policy", "clock") as server, Client(server.port) as client:
        store(client, random.Random(1).choices(range(1300), k=6000))
        stats = counts(client)
    assert stats["bytes_compacted"] > 0
    assert stats["bytes_copied"] == stats["promotions"] == stats["evictions"] == 0


def test_flash_counts_tell_first_writes_from_rewrites(mlclockd, tmp_path):
    options = ("-m", 2, "--policy", "clock", "--flash", tmp_path / "f", "--flash-size", "8m")
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        store(client, range(2500))
        stats = settled_counts(client)
        assert stats["flash_items"] == 2500 - stats["item_bytes"] // ITEM_BYTES
        # The newest items on flash are still in a write buffer.
        assert 0.8 < stats["flash_bytes_written"] / (stats["flash_items"] * ITEM_BYTES) < 1.1
        assert stats["flash_bytes_rewritten"] == stats["flash_hits"] == 0

        assert read(client, range(100)) == []
        store(client, range(2500, 9000))
        stats = settled_counts(client)
    assert stats["flash_hits"] == 100
    assert stats["flash_bytes_rewritten"] == pytest.approx(100 * ITEM_BYTES, rel=0.05)
    assert stats["flash_declined"] == stats["flash_read_errors"] == stats["flash_write_errors"] == 0


def test_a_damaged_flash_file_costs_only_misses(mlclockd, tmp_path):
    options = ("-m", 2, "--policy", "clock", "--flash", tmp_path / "f", "--flash-size", "8m")
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        store(client, range(2500))
        with (tmp_path / "f").open("r+b") as file:
            file.write(bytes(8 << 20))
        assert len(read(client, range(100))) == 100
        stats = counts(client)
    assert (stats["flash_read_errors"], stats["flash_write_errors"]) == (100, 0)


def test_the_gate_reports_its_prices_and_caution_once_the_cache_has_filled(mlclockd):
    with serving(mlclockd, "-m", 2) as server, Client(server.port) as client:
        store(client, range(300))
        first = client.stats()
        look_aside(client, 8000, 60)
        later = client.stats()
    assert float(first["gate_caution"]) == 1 and 0 <= float(later["gate_caution"]) < 0.6
    assert all(
        0 < float(later[price]) != float(first[price]) for price in ("gate_rent", "gate_toll")
    )


def test_traffic_is_counted_in_bytes(mlclockd):
    with serving(mlclockd, "-t", 1) as server, Client(server.port) as client:
        client.ask("set a 0 0 90000|" + "x" * 90_000 + "|get a a a")
        stats = counts(client)
    assert stats["bytes_read"] == pytest.approx(90_000, abs=200)
    assert stats["bytes_written"] == pytest.approx(270_000, abs=200)


def test_a_reset_restarts_the_totals_and_keeps_the_levels(mlclockd, tmp_path):
    files = ("--flash", tmp_path / "f", "--flash-size", "4m", "--record", tmp_path / "t.csv")
    options = ("-m", 2, "--policy", "clock", *files)
    with serving(mlclockd, *options) as server, Client(server.port) as client:
        look_aside(client, 8000, 60)
        before = settled_counts(client)
        requests = before["cmd_get"] + before["cmd_set"]
        wait_for(lambda: sum(map(counts(client).get, ("trace_records", "trace_drops"))) == requests)
        assert client.ask("stats reset") == "RESET|"
        after = counts(client)
    assert [after[name] for name in LEVELS] == [before[name] for name in LEVELS]
    for name in (
        *("get_hits", "cmd_set", "total_items", "evictions", "promotions", "bytes_copied"),
        *("flash_hits", "flash_bytes_written", "flash_bytes_rewritten", "trace_records"),
    ):
        assert before[name] > 0 == after[name], name
