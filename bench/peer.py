"""libCacheSim, through the native process_trace of its Python package."""

from pathlib import Path

import libcachesim

POLICIES = {
    "fifo": "FIFO",
    "lru": "LRU",
    "clock": "Clock",
    "lfu": "LFU",
    "random": "Random",
    "clock-pro": "ClockPro",
    "sieve": "Sieve",
    "s3fifo": "S3FIFO",
    "prob-lru": "LRUProb",
    "arc": "ARC",
    "2q": "TwoQ",
    "slru": "SLRU",
    "lirs": "LIRS",
    "w-tinylfu": "WTinyLFU",
    "size": "Size",
    "gdsf": "GDSF",
    "hyperbolic": "Hyperbolic",
    "belady": "Belady",
}


def miss_ratio(trace: Path, policy: str, capacity: int, ignore_size: bool = True) -> float:
    """The capacity is in objects, or in bytes if sizes are not ignored."""
    settings = libcachesim.ReaderInitParam(ignore_obj_size=ignore_size)
    kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    reader = libcachesim.TraceReader(str(trace), kind, settings)
    cache = getattr(libcachesim, POLICIES[policy])(capacity)
    return float(cache.process_trace(reader)[0])


def csv_miss_ratio(trace: Path, capacity: int) -> float:
    """For a CSV of time, key and size with a header, through the cheapest policy."""
    settings = libcachesim.ReaderInitParam(
        ignore_obj_size=True, obj_id_is_num_set=True, has_header=True, has_header_set=True
    )
    settings.time_field, settings.obj_id_field, settings.obj_size_field = 1, 2, 3
    reader = libcachesim.TraceReader(str(trace), libcachesim.TraceType.CSV_TRACE, settings)
    return float(libcachesim.FIFO(capacity).process_trace(reader)[0])
