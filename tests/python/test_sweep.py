"""mlclock.sweep, here and on Dask."""

import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context

import pandas as pd
import pytest
from distributed import Client, LocalCluster

pytestmark = pytest.mark.unsanitized

SETTINGS = {"policies": ["clock", "adaptive-clock"], "sizes": ["1%", "10%"]}


@pytest.fixture
def traces(mlclock, tmp_path):
    paths = [tmp_path / f"{seed}.bin" for seed in range(6)]
    for seed, path in enumerate(paths):
        mlclock(
            "generate", "zipf", "--objects", 900, "--requests", 9000, "--seed", seed, "-o", path
        )
    return paths


def test_a_process_pool_gives_the_rows_of_one_run(package, traces):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        rows = package.sweep(traces, executor=pool, **SETTINGS)
    pd.testing.assert_frame_equal(rows, package.run(traces, **SETTINGS))


def test_dask_with_a_worker_killed_midway(package, traces, tmp_path):
    expected = package.run(traces, **SETTINGS)
    held = traces[3].rename(tmp_path / "held")
    os.mkfifo(traces[3])
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        pids = client.run(os.getpid)
        with ThreadPoolExecutor(1) as driver:
            sweep = driver.submit(package.sweep, traces, executor=client.get_executor(), **SETTINGS)
            # Opening the pipe returns when a worker is in the middle of this trace.
            with open(traces[3], "wb") as pipe:
                victim = wait_for_reader(pids.values(), os.fstat(pipe.fileno()))
                held.replace(traces[3])
                os.kill(victim, signal.SIGKILL)
            pd.testing.assert_frame_equal(sweep.result(120), expected)


def wait_for_reader(pids, pipe):
    while True:
        for pid in pids:
            for entry in os.scandir(f"/proc/{pid}/fd"):
                with suppress(FileNotFoundError):
                    if os.path.samestat(entry.stat(), pipe):
                        return pid


class Counting(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *args):
        self.tasks += 1
        return super().submit(*args)


def test_a_bad_trace_is_all_that_a_second_try_runs(package, traces, tmp_path):
    expected, whole = package.run(traces, **SETTINGS), traces[2].read_bytes()
    traces[2].write_bytes(whole[:-5])
    with pytest.warns(package.SweepWarning, match="1 of 6 traces failed"):
        rows = package.sweep(traces, checkpoint=tmp_path / "parts", **SETTINGS)
    assert list(rows.attrs["failures"]) == [str(traces[2])]
    assert rows["trace"].nunique() == 5

    traces[2].write_bytes(whole)
    with Counting() as pool:
        rows = package.sweep(traces, executor=pool, checkpoint=tmp_path / "parts", **SETTINGS)
        assert pool.tasks == 1
        package.sweep(traces, executor=pool, checkpoint=tmp_path / "parts", warmup=9, **SETTINGS)
        assert pool.tasks == 7
    pd.testing.assert_frame_equal(rows, expected)


def test_bad_usage_is_raised(package, traces):
    with pytest.raises(package.UsageError, match="clokc"):
        package.sweep(traces, "clokc")
