"""mlclockd's SSD tier beside memcached's extstore, and warm restart."""

import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .harness import BUILD, Bench
from .server import OURS, THEIRS, Counts, Server, miss_change, serving

MIB, GIB = 1 << 20, 1 << 30
KEY_BYTES = 20
FILE_PER_MEMORY = 10
OBJECTS_PER_FILE = 8


@dataclass(frozen=True)
class Size:
    name: str
    value_bytes: int
    memory_mib: int
    requests: int

    @property
    def file_mib(self) -> int:
        return FILE_PER_MEMORY * self.memory_mib

    @property
    def file_items(self) -> int:
        return self.file_mib * MIB // (KEY_BYTES + self.value_bytes)


# As many requests fill the file and let both servers settle, before those that are counted.
SIZES = (
    Size("200 B", 200, 16, 6_000_000),
    Size("4 KiB", 4096, 32, 700_000),
    Size("400 KB", 400_000, 64, 15_000),
)


def saved(path: Path, ids: NDArray[np.integer]) -> Path:
    ids.astype(np.uint32).tofile(path)
    return path


def zipf(bench: Bench, size: Size, seed: int = 1) -> Path:
    """Alpha 1. Plain ids keep their meaning from one file to the next, and a trace's do not."""
    totals = np.cumsum(1 / np.arange(1, OBJECTS_PER_FILE * size.file_items + 1))
    draws = np.random.default_rng(seed).uniform(0, totals[-1], size.requests)
    return saved(bench.folder / f"zipf-{seed}.u32", np.searchsorted(totals, draws))


def each_once(bench: Bench, count: int) -> Path:
    return saved(bench.folder / "each-once.u32", np.arange(count))


@contextmanager
def with_file(
    bench: Bench, program: str, mib: float, size: Size, *options: str, **environment: str
) -> Iterator[Server]:
    """extstore's defaults suit far larger files, and would keep small values out of this one."""
    path = bench.folder / "flash"
    if program == OURS:
        options += ("--flash", str(path), "--flash-size", f"{size.file_mib}m")
    else:
        tuning = "ext_page_size=8,ext_wbuf_size=2,ext_item_size=128,ext_max_sleep=1000"
        options += ("-o", f"{tuning},ext_path={path}:{size.file_mib}M")
    with serving(program, mib, *options, **environment) as server:
        yield server
    path.unlink(missing_ok=True)


def look_aside(bench: Bench, program: str, mib: float, size: Size, *options: str) -> Counts:
    written = "flash_bytes_written" if program == OURS else "extstore_bytes_written"
    with with_file(bench, program, mib, size, *options) as server:
        server.load(zipf(bench, size), size.value_bytes, 16, 4)
        before = server.stat(written)
        counts = server.load(zipf(bench, size, 2), size.value_bytes, 16, 4)
        after = server.stat(written)
        return {**counts, "written": after - before, "ever": after, "mib": server.peak_mib()}


def beyond_limit_mib(bench: Bench, size: Size) -> float:
    """What the program, its connections and its reads add under this load."""
    with with_file(bench, OURS, size.memory_mib, size) as server:
        server.load(zipf(bench, size), size.value_bytes, 16, 4, 15)
        return server.peak_mib() - size.memory_mib


def misses_and_writes(bench: Bench, size: Size) -> None:
    theirs = look_aside(bench, THEIRS, size.memory_mib, size)
    mib = theirs["mib"] - beyond_limit_mib(bench, size)
    ours = look_aside(bench, OURS, mib, size)
    clock = look_aside(bench, OURS, mib, size, "--policy", "clock")
    note = " against ".join(
        f"{each['misses'] / each['requests']:.3f} in {each['mib']:.1f} MiB"
        for each in (ours, theirs)
    )
    bench.at_most(f"{size.name}: misses against extstore", miss_change(ours, theirs), 0, "%", note)
    bench.show(f"{size.name}: the same with --policy clock", miss_change(clock, theirs), "%")
    note = f"{ours['written'] / MIB:,.0f} against {theirs['written'] / MIB:,.0f} MiB"
    ratio = ours["written"] / theirs["written"]
    bench.at_most(f"{size.name}: bytes written against extstore", ratio, 0.5, "x", note)
    bench.show(f"{size.name}: the same from an empty file on", ours["ever"] / theirs["ever"], "x")
    ratio = clock["written"] / theirs["written"]
    bench.show(f"{size.name}: bytes written with --policy clock", ratio, "x")


def fill(bench: Bench, server: Server, items: int, value_bytes: int) -> None:
    server.load(each_once(bench, items), value_bytes)


def usable_share(bench: Bench, usual: Size) -> None:
    size = Size(usual.name, usual.value_bytes, 64, 0)
    with with_file(bench, OURS, size.memory_mib, size) as server:
        fill(bench, server, size.file_items * 9 // 8, size.value_bytes)
        items = server.stat("flash_items")
        tier_bytes = server.stat("flash_memory_bytes")
    bench.at_least(
        f"{size.name}: keys and values in the file", 100 * items / size.file_items, 85, "%"
    )
    if size.value_bytes == SIZES[0].value_bytes:
        bench.at_most(f"{size.name}: the tier's memory for each item", tier_bytes / items, 12, " B")
    else:
        bench.show(f"{size.name}: the tier's memory", tier_bytes / MIB, " MiB")


def hot_p99_us(bench: Bench, server: Server, size: Size) -> float:
    """Of one client whose keys stay in memory, while 16 others miss, write and read the file."""
    command = server.load_command(zipf(bench, size), size.value_bytes, 16, 1, 8)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL):
        time.sleep(1)
        return server.load(each_once(bench, 100), 100, 1, 1, 6)["p99_nanoseconds"] / 1000


def slow_device(bench: Bench, size: Size) -> None:
    switch = bench.folder / "slow"
    environment = {
        "LD_PRELOAD": str(BUILD / "libslow_disk.so"),
        "SLOW_DISK_SWITCH": str(switch),
        "SLOW_DISK_MICROSECONDS": "10000",
    }
    with with_file(bench, OURS, size.memory_mib, size, **environment) as server:
        server.load(zipf(bench, size), size.value_bytes, 16, 4, 10)
        alone = server.load(each_once(bench, 100), 100, 1, 1, 3)["p99_nanoseconds"] / 1000
        usual = hot_p99_us(bench, server, size)
        switch.touch()
        slowed = hot_p99_us(bench, server, size)
        switch.unlink()
    note = f"{slowed:.0f} against {usual:.0f} us; {alone:.0f} us with no other client"
    bench.at_most(f"{size.name}: p99 of memory hits on a slow device", slowed / usual, 2, "x", note)


def plain_write_seconds(path: Path, size_bytes: int) -> float:
    start = time.perf_counter()
    with path.open("wb") as file:
        for _ in range(size_bytes // MIB):
            file.write(bytes(MIB))
        file.flush()
        os.fsync(file.fileno())
    path.unlink()
    return time.perf_counter() - start


def drop_from_page_cache(path: Path) -> None:
    with path.open("rb") as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def restart(bench: Bench, name: str, mib: int, value_bytes: int, file_mib: int = 0) -> None:
    """Times are for each GiB of memory, which with an SSD tier is largely its index."""
    state, flash = bench.folder / "state", bench.folder / "kept-flash"
    options = ["-e", str(state)]
    if file_mib:
        options += ["--flash", str(flash), "--flash-size", f"{file_mib}m"]
    with serving(OURS, mib, *options) as server:
        fill(bench, server, (mib + file_mib) * MIB // (KEY_BYTES + value_bytes), value_bytes)
        before = server.stat("curr_items")
        start = time.perf_counter()
    saving = time.perf_counter() - start
    plain = plain_write_seconds(bench.folder / "plain", state.stat().st_size)
    drop_from_page_cache(state)
    start = time.perf_counter()
    with serving(OURS, mib, *options) as server:
        after = server.stat("curr_items")
        loading = time.perf_counter() - start
    for path in (state, state.with_name("state.stamp"), flash):
        path.unlink(missing_ok=True)
    bench.at_least(
        f"restart, {name}: items kept", 100 * after / before, 98, "%", f"of {before:,.0f}"
    )
    note = f"{saving / plain:.1f}x a plain write of as many bytes"
    bench.show(f"restart, {name}: saving", saving * GIB / (mib * MIB), " s/GiB", note)
    bench.show(f"restart, {name}: loading", loading * GIB / (mib * MIB), " s/GiB")


def run(bench: Bench) -> None:
    for size in SIZES:
        misses_and_writes(bench, size)
        usable_share(bench, size)
        slow_device(bench, size)
    restart(bench, "200 B", 1024, 200)
    restart(bench, "4 KiB", 1024, 4096)
    restart(bench, "200 B with SSD", 64, 200, 640)
