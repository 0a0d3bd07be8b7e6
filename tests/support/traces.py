"""Traces for tests, as lists of (key, size)."""

import random
import struct

RECORD = struct.Struct("<IQIq")


def oracle_general(requests, next_use=-2):
    return b"".join(
        RECORD.pack(index // 10, key, size, next_use) for index, (key, size) in enumerate(requests)
    )


def records(data):
    """The (time, key, size, next) of each oracleGeneral record."""
    return list(RECORD.iter_unpack(data))


def skewed(seed, objects, count, max_size=1):
    """With sizes, one request in twenty gives its object a size that it did not have before."""
    rng = random.Random(seed)
    sizes = [rng.randint(1, max_size) for _ in range(objects)]
    keys = rng.choices(range(objects), [(rank + 1) ** -0.8 for rank in range(objects)], k=count)
    return [(key, sizes[key] if rng.random() > 0.05 else rng.randint(1, max_size)) for key in keys]
