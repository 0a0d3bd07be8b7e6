"""`stats sizing` against servers that really have those sizes."""

import random

import pytest
from support.servers import Client, serving

MIB, VALUE = 16, "x" * 30_000


def send_traffic(client):
    """Cached queries, which are filled after a miss, beside tokens, which are read once and not."""
    r = random.Random(1)
    weights = [rank**-0.7 for rank in range(1, 3001)]
    for batch in range(1500):
        keys = [f"query:{key}" for key in r.choices(range(3000), weights, k=10)]
        tokens = [f"token:{batch - 100}"] * (batch >= 100)
        replies = client.ask("|".join(f"mg {key}" for key in keys + tokens)).split("|")
        missed = [key for key, reply in zip(keys, replies, strict=False) if reply == "EN"]
        client.ask("|".join(f"ms {key} 30000 q|{VALUE}" for key in [*missed, f"token:{batch}"]))
    return client.stats("sizing")


def sizing_at(mlclockd, mib, *options):
    with serving(mlclockd, "-m", mib, *options) as server, Client(server.port) as client:
        return send_traffic(client)


@pytest.mark.unsanitized
@pytest.mark.parametrize("policy", ["adaptive-clock", "fifo"])
def test_other_sizes_are_predicted(mlclockd, policy):
    """Few keys are sampled here, so the bound is wide. But the sizes lie further apart."""
    predicted = sizing_at(mlclockd, MIB, "--policy", policy)
    for factor in (0.25, 0.5, 2, 4):
        real = sizing_at(mlclockd, int(MIB * factor), "--policy", policy)
        assert predicted[f"{factor}x:maxbytes"] == real["1x:maxbytes"]
        ratios = (
            predicted[f"{factor}x:miss_ratio"],
            real["1x:miss_ratio"],
            predicted["1x:miss_ratio"],
        )
        forecast, truth, own = map(float, ratios)
        assert abs(forecast - truth) < 0.07 < abs(own - truth), (factor, ratios)


@pytest.mark.threads
def test_it_follows_resets_flushes_and_the_limit(mlclockd):
    with serving(mlclockd, "-m", MIB) as server, Client(server.port) as client:
        assert float(send_traffic(client)["4x:miss_ratio"]) < 0.4
        client.ask("cache_memlimit 32|stats reset")
        assert client.stats("sizing")["sampled_requests"] == "0"
        client.ask("flush_all|get " + " ".join(f"query:{key}" for key in range(3000)))
        sizing = client.stats("sizing")
    assert sizing["4x:maxbytes"] == str(128 << 20) and int(sizing["sampled_requests"]) > 0
    assert {value for name, value in sizing.items() if "miss_ratio" in name} == {"1.000000"}


def test_it_can_be_turned_off(mlclockd):
    with serving(mlclockd, "-o", "no_sizing") as server, Client(server.port) as client:
        assert client.ask("ms a 1|x|flush_all|stats reset") == "HD|OK|RESET|"
        assert client.stats("sizing") == {"sizing_status": "disabled"}
