"""`stats namespaces`."""

from collections import defaultdict

from support.servers import Client, packet, serving, wait_for

CAUSES = [f"misses_{cause}" for cause in ("never_stored", "evicted", "expired", "deleted")]


def namespaces(client):
    """By name, in the server's order, with the counts that are not 0."""
    rows = defaultdict(dict)
    for name, value in client.stats("namespaces").items():
        number, _, field = name.partition(":")
        rows[number][field] = value
    return {
        row.pop("namespace"): {field: int(count) for field, count in row.items() if count != "0"}
        for row in rows.values()
    }


def test_operations_and_causes_are_counted_by_namespace(client):
    client.ask(
        "set user:1 0 0 1|5|set user:2 0 0 1|5|get user:1 user:3|incr user:1 1|decr user:4 1"
        "|delete user:2|mg user:2 v|append user:1 0 0 1|0"
        "|set sess_a 0 0 1|x|gat 9 sess_a|touch sess_b 9|get app:v2:feed:7 user:1:cart 9f86d081"
    )
    never = {"requests": 1, "misses": 1, "gets": 1, "get_misses": 1, "misses_never_stored": 1}
    assert list(namespaces(client).items()) == [
        (
            "user:",
            {"requests": 5, "misses": 3, "gets": 3, "incrs": 2, "sets": 3, "deletes": 1}
            | {"get_misses": 2, "incr_misses": 1, "misses_never_stored": 2, "misses_deleted": 1},
        ),
        (
            "sess_",
            {"requests": 2, "misses": 1, "touches": 2, "sets": 1}
            | {"touch_misses": 1, "misses_never_stored": 1},
        ),
        ("app:v2:feed:", never),
        ("user:*:cart", never),
        ("(none)", never),
    ]


def test_an_expired_item_is_told_from_an_evicted_one(mlclockd):
    with serving(mlclockd, "-m", 2) as server, Client(server.port) as client:
        client.ask("set lock:1 0 1 1|x")
        wait_for(lambda: client.ask("get lock:1") == "END|")
        for number in range(100):
            client.ask(f"set page:{number} 0 0 50000|{'v' * 50000}")
        for number in range(100):
            client.ask(f"get page:{number}")
        rows = namespaces(client)
    assert rows["lock:"]["misses_expired"] == rows["lock:"]["misses"] == 1
    assert rows["page:"]["misses_evicted"] == rows["page:"]["misses"] > 50


def test_threads_and_protocols_add_up_and_a_reset_clears_them(server, client):
    with Client(server.port) as other:
        other.ask_binary(packet(0, b"job:1"))
        client.ask("get job:2 mail:1")
        assert namespaces(client)["job:"]["gets"] == 2
        client.ask("stats reset")
        assert namespaces(client) == {}
        client.ask("get job:2")
        assert {name: row["gets"] for name, row in namespaces(client).items()} == {"job:": 1}


def word(number):
    return "".join(chr(ord("a") + int(digit)) for digit in str(number))


def test_the_busiest_stand_out_among_any_number_of_prefixes(client):
    for batch in range(100):
        rare = [word(1000 * batch + number) for number in range(500)]
        client.ask("get " + " ".join(f"{name}:1 user:{name}:cart" for name in rare))
        client.ask(
            "get " + " ".join(f"late:{number}" for number in range(100 * (batch > 50))) + " x"
        )
    rows = namespaces(client)
    assert list(rows)[:2] == ["user:", "late:"] and len(rows) <= 18
    assert rows["user:"]["gets"] > 49900 and rows["late:"]["gets"] > 4850
    assert sum(row["gets"] for row in rows.values()) == int(client.stats()["cmd_get"])
    assert all(sum(row.get(cause, 0) for cause in CAUSES) == row["misses"] for row in rows.values())
