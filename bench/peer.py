"""libCacheSim, through the native process_trace of its Python package."""

from pathlib import Path

import libcachesim

POLICIES = {"fifo": "FIFO", "lru": "LRU", "clock": "Clock"}


def miss_ratio(trace: Path, policy: str, capacity: int) -> float:
    settings = libcachesim.ReaderInitParam(ignore_obj_size=True)
    kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    reader = libcachesim.TraceReader(str(trace), kind, settings)
    cache = getattr(libcachesim, POLICIES[policy])(capacity)
    return float(cache.process_trace(reader)[0])
