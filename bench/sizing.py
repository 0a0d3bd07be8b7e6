"""`stats sizing` against servers of those sizes, and what it costs."""

from concurrent.futures import ThreadPoolExecutor
from statistics import mean, median

from .harness import Bench
from .server import OURS, serving
from .traffic import SCENARIOS, SITE, Scenario, play

MIB, FACTORS, COST_ROUNDS = 64, (0.25, 0.5, 2, 4), 3
LASTING = [scenario for scenario in SCENARIOS if scenario is not SITE]


def measure(bench: Bench, scenario: Scenario, mib: float, *options: str) -> dict[str, str]:
    with serving(OURS, mib, *options) as server:
        play(server, bench, scenario)
        return server.stats("sizing") | {"cpu_seconds": str(server.cpu_seconds())}


def errors_in_points(bench: Bench, scenario: Scenario) -> list[float]:
    predicted = measure(bench, scenario, MIB)
    real = {factor: measure(bench, scenario, MIB * factor)["1x:miss_ratio"] for factor in FACTORS}
    return [100 * (float(predicted[f"{f}x:miss_ratio"]) - float(real[f])) for f in FACTORS]


def cost_percent(bench: Bench, scenario: Scenario) -> float:
    """The two servers run at once, so that both meet the same machine."""
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(measure, bench, scenario, MIB, *o) for o in ((), ("-o", "no_sizing"))]
        on, off = (float(run.result()["cpu_seconds"]) for run in runs)
    return 100 * (1 - off / on)


def run(bench: Bench) -> None:
    sizes: list[float] = []
    costs: list[float] = []
    for scenario in LASTING:
        errors = errors_in_points(bench, scenario)
        sizes += map(abs, errors)
        costs += [cost_percent(bench, scenario) for _ in range(COST_ROUNDS)]
        shown = "  ".join(f"{f}x {error:+5.1f}" for f, error in zip(FACTORS, errors, strict=True))
        print(f"  {scenario.name:14} {shown}", flush=True)
    note = f"mean {mean(sizes):.1f}; {sum(size <= 2 for size in sizes)} of {len(sizes)} within 2"
    bench.at_most("error of the miss ratio, worst", max(sizes), 2, " pt", note)
    note = f"single runs from {min(costs):+.1f}% to {max(costs):+.1f}%"
    bench.at_most("share of the CPU time, median", median(costs), 3, "%", note)
