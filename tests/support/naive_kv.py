"""A key-value cache written for clarity, and applications that use it.

The cache notes each command as a line of a recording. The applications react to its misses, so a
run at another size is the truth that a replay of the recording should predict.
"""

import itertools
import random
from collections import Counter, OrderedDict
from dataclasses import dataclass

HEADER = "time,key,key_size,value_size,op,ms,ttl,namespace,fill\n"
KEY_BYTES = 50


@dataclass
class Item:
    size: int
    is_referenced: bool = False


class Cache:
    """`policy` is fifo, lru or clock. Keys are pairs of a namespace's id and a number."""

    def __init__(self, policy, capacity):
        self.policy, self.capacity = policy, capacity
        self.items = OrderedDict()
        self.used = self.now_ms = 0
        self.expiries_ms = {}
        self.due = {}  # for each millisecond, the keys that were set to expire in it
        self.counts = Counter()
        self.lines = [HEADER]

    def recording(self):
        return "".join(self.lines)

    def wait(self, duration_ms):
        for _ in range(duration_ms):
            self.now_ms += 1
            for key in self.due.pop(self.now_ms, []):
                if self.expiries_ms.get(key) == self.now_ms:
                    self._remove(key)

    def request(self, op, key, ttl=""):
        item = self._use(key)
        self.counts.update(requests=1, misses=int(not item))
        self._note(op, key, item.size - KEY_BYTES if item else 0, ttl)
        if item and op == "touch":
            self._set_ttl(key, ttl)
        if item and op == "incr":
            self.store("replace", key, item.size - KEY_BYTES, "")
        return bool(item)

    def store(self, op, key, value_bytes, ttl, is_fill=False):
        self._note(op, key, value_bytes, ttl, is_fill)
        if op == "set" or (op == "replace") == (key in self.items):
            self._put(key, KEY_BYTES + value_bytes)
            self._set_ttl(key, ttl)

    def append(self, key, added_bytes):
        self._note("append", key, added_bytes)
        if item := self._use(key):
            self._put(key, item.size + added_bytes)

    def expire(self, key, ttl):
        self._note("expire", key, 0, ttl)
        self._set_ttl(key, ttl)

    def delete(self, key):
        self._note("delete", key, 0)
        self._remove(key)

    def flush(self):
        self._note("flush", (0, 0), 0)
        for key in list(self.items):
            self._remove(key)

    def _note(self, op, key, value_bytes, ttl="", is_fill=False):
        seconds, ms = divmod(self.now_ms, 1000)
        namespace, number = key
        cells = (1_700_000_000 + seconds, number, KEY_BYTES, value_bytes, op, ms, ttl, namespace)
        self.lines.append(",".join(map(str, cells)) + f",{int(is_fill)}\n")

    def _use(self, key):
        item = self.items.get(key)
        if item:
            item.is_referenced = self.policy == "clock"
        if item and self.policy == "lru":
            self._promote(key)
        return item

    def _promote(self, key):
        self.items.move_to_end(key)
        self.counts.update(promotions=1, promoted_bytes=self.items[key].size)

    def _remove(self, key):
        item = self.items.pop(key, None)
        self.used -= item.size if item else 0
        return item

    def _put(self, key, size):
        old = self._remove(key)
        if size > self.capacity:
            return
        while self.used + size > self.capacity:
            oldest = next(iter(self.items))
            if self.items[oldest].is_referenced:
                self.items[oldest].is_referenced = False
                self._promote(oldest)
            else:
                self._remove(oldest)
        self.items[key] = Item(size, bool(old and old.is_referenced))
        self.used += size
        self.counts["insertions"] += not old

    def _set_ttl(self, key, ttl):
        if ttl != "" and key in self.items:
            self.expiries_ms[key] = self.now_ms + 1000 * ttl if ttl else None
            self.due.setdefault(self.expiries_ms[key], []).append(key)


def send_random_commands(cache, count, seed):
    """Every command, whether or not its condition holds, with values that may outgrow the cache."""
    rng = random.Random(seed)
    ops = {"get": 40, "touch": 5, "incr": 5, "set": 20, "add": 5, "replace": 5, "append": 5}
    ops |= {"expire": 3, "delete": 6, "flush": 0.05}
    for op in rng.choices(list(ops), list(ops.values()), k=count):
        cache.wait(rng.choice((0, 10, 40)))
        key = (0, int(rng.paretovariate(0.3)) % 150)
        value_bytes, ttl = int(2 ** rng.uniform(0, 10)), rng.choice((0, 0, 1, 5))
        if op in ("get", "touch", "incr"):
            is_hit = cache.request(op, key, ttl if op == "touch" else "")
            if not is_hit and rng.random() < 0.6:
                cache.store("set", key, value_bytes, ttl, is_fill=True)
        elif op == "append":
            cache.append(key, value_bytes)
        elif op == "expire":
            cache.expire(key, ttl)
        elif op == "delete":
            cache.delete(key)
        elif op == "flush":
            cache.flush()
        else:
            cache.store(op, key, value_bytes, ttl)


@dataclass
class Stream:
    """One kind of data in an application: a query, a token, a session or a counter."""

    kind: str
    share: float
    keys: int = 1
    ttl: int = 0
    writes: float = 0  # the share of steps that write unasked; a session then begins anew
    deletes: float = 0
    lag: int = 0  # a token is read once, when this many more have been written; 0 for never
    alpha: float = 0.9


class Application:
    """Sends its requests in groups, and fills each group's misses afterwards."""

    GROUP_STEPS = 16

    def __init__(self, cache, streams, is_opaque):
        self.cache, self.streams, self.is_opaque = cache, streams, is_opaque
        self.rng = random.Random(1)
        self.weights = [
            list(itertools.accumulate((rank + 1) ** -each.alpha for rank in range(each.keys)))
            for each in streams
        ]
        self.generations = Counter()

    def run(self, steps):
        shares = [each.share for each in self.streams]
        for _ in range(steps // self.GROUP_STEPS):
            self.cache.wait(4)
            chosen = self.rng.choices(range(len(shares)), shares, k=self.GROUP_STEPS)
            requests = [request for index in chosen if (request := self._step(index))]
            missed = [request for request in requests if not self._ask(*request)]
            for index, _, number in missed:
                if self.streams[index].kind != "token":
                    self._store(index, number, is_fill=True)

    def _key(self, index, number):
        return (0 if self.is_opaque else (index + 1) << 16, number * len(self.streams) + index)

    def _ask(self, index, op, number):
        ttl = self.streams[index].ttl if op == "touch" else ""
        return self.cache.request(op, self._key(index, number), ttl)

    def _store(self, index, number, is_fill=False):
        stream = self.streams[index]
        value_bytes = 1 if stream.kind == "counter" else 100 + number * 7919 % 900
        self.cache.store("set", self._key(index, number), value_bytes, stream.ttl, is_fill)

    def _step(self, index):
        """Makes any write at once, and returns any request."""
        stream, luck = self.streams[index], self.rng.random()
        [rank] = self.rng.choices(range(stream.keys), cum_weights=self.weights[index])
        if stream.kind == "counter":
            return index, "incr", rank
        if stream.kind == "token":
            self.generations[index] += 1
            self._store(index, self.generations[index])
            earlier = self.generations[index] - stream.lag
            return (index, "get", earlier) if stream.lag and earlier > 0 else None
        writes = luck < stream.writes
        if stream.kind == "session":
            writes = writes or not self.generations[index, rank]
            self.generations[index, rank] += writes
            rank += self.generations[index, rank] * stream.keys
        if writes:
            self._store(index, rank)
        elif luck < stream.writes + stream.deletes:
            self.cache.delete(self._key(index, rank))
        else:
            return index, "touch" if stream.kind == "session" and luck > 0.5 else "get", rank
        return None
