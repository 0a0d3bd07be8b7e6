"""A cache that was saved in any version of the format is resumed, whole."""

import time

import pytest
from compat import saved_state
from compat.release import HERE
from compat.saved_state import COUNT, LATE_EXPIRY, expiry_of, value_of
from support.servers import Client, serving


@pytest.mark.parametrize("sample", sorted(HERE.glob("state-*")), ids=lambda path: path.name)
def test_a_saved_cache_is_resumed(mlclock, sample, tmp_path):
    saved_state.unpack(sample, tmp_path)
    program = mlclock.path.with_name("mlclockd")
    with serving(program, *saved_state.options(tmp_path)) as server, Client(server.port) as client:
        for n in range(COUNT):
            is_gone = n % 12 == 1 or expiry_of(n) == 30
            held = f"VA {len(value_of(n))} f{n}|{value_of(n)}|"
            assert client.ask(f"mg k:{n} v f") == ("EN|" if is_gone else held)
        for n in (2, COUNT - 2):
            ttl = int(client.ask(f"mg k:{n} t")[4:-1])
            assert ttl == pytest.approx(LATE_EXPIRY - time.time(), abs=60)
        stats = client.stats()
    assert int(stats["flash_hits"]) > COUNT / 4 and stats["flash_read_errors"] == "0"
