"""Plain models of the policies for which there is no peer to compare with.

Requests are (key, size, is a write, controller).
"""

import math
from collections import Counter, OrderedDict, defaultdict
from statistics import StatisticsError, correlation

from .naive import Cache


class Car(Cache):
    """Figure 2 of Bansal and Modha's paper, for unit sizes."""

    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.t1, self.t2, self.b1, self.b2, self.bits, self.p = [], [], [], [], {}, 0

    def hit(self, key):
        self.bits[key] = 1

    def replace(self):
        while True:
            clock, ghosts = (
                (self.t1, self.b1) if len(self.t1) >= max(1, self.p) else (self.t2, self.b2)
            )
            key = clock.pop(0)
            if not self.bits[key]:
                ghosts.append(key)
                return self.evict(key)
            self.bits[key] = 0
            self.t2.append(key)
            self.promote(key)

    def admit(self, key, size):
        c, b1, b2 = self.capacity, self.b1, self.b2
        if self.used == c:
            self.replace()
            if key not in b1 + b2 and len(self.t1 + b1) == c:
                b1.pop(0)
            elif key not in b1 + b2 and len(self.t1 + self.t2 + b1 + b2) == 2 * c:
                b2.pop(0)
        (self.t2 if key in b1 + b2 else self.t1).append(key)
        if key in b1:
            self.p = min(self.p + max(1, len(b2) / len(b1)), c)
            b1.remove(key)
        elif key in b2:
            self.p = max(self.p - max(1, len(b1) / len(b2)), 0)
            b2.remove(key)
        self.bits[key] = 0
        self.store(key, size)


class Aging(Cache):
    def __init__(self, requests, capacity, interval):
        super().__init__(requests, capacity)
        self.interval, self.bit, self.register = interval, {}, {}

    def see(self, key):
        if self.now % self.interval == 0:
            for page in self.queue:
                self.register[page] = self.register[page] >> 1 | self.bit[page] << 7
                self.bit[page] = 0

    def hit(self, key):
        self.bit[key] = 1

    def inserted(self, key):
        self.bit[key], self.register[key] = 1, 0

    def victim(self):
        return min(self.queue, key=lambda page: (self.bit[page], self.register[page]))


class EnhancedSecondChance(Cache):
    """For unit sizes."""

    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.frames, self.hand, self.referenced, self.modified = [], 0, {}, {}

    def hit(self, key):
        self.referenced[key] = True
        self.modified[key] |= self.requests[self.now][2]

    def inserted(self, key):
        if len(self.frames) < self.capacity:
            self.frames.append(key)
        else:
            self.frames[self.hand - 1] = key
        self.modified[key] = False
        self.hit(key)

    def search(self):
        circle = self.frames[self.hand :] + self.frames[: self.hand]
        while True:
            for page in circle:
                if not self.referenced[page] and not self.modified[page]:
                    return page
            for page in circle:
                if not self.referenced[page] and self.modified[page]:
                    return page
                if self.referenced[page]:
                    self.referenced[page] = False
                    self.promote(page)

    def victim(self):
        page = self.search()
        self.hand = (self.frames.index(page) + 1) % self.capacity
        self.counts.update(writebacks=int(self.modified[page]))
        return page


class SimilarCache(Cache):
    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.state, self.controllers, self.floor = {}, Counter(), 0

    def see(self, key):
        self.controllers[self.requests[self.now][3]] += 1

    def hit(self, key):
        count = self.state[key][1] + 1
        aging_key = self.floor + count / self.queue[key]
        self.state[key] = (self.now, count, aging_key, self.requests[self.now][3])

    def inserted(self, key):
        self.state[key] = (0, 0)
        self.hit(key)

    def victim(self):
        *others, reference = keys = sorted(self.queue, key=self.state.get)
        rows = [
            (self.queue[k], *self.state[k][:3], self.controllers[self.state[k][3]]) for k in keys
        ]
        ranges = [(min(column), max(column)) for column in zip(*rows, strict=True)]
        scaled = {
            key: [
                (v - lo) / (hi - lo) if hi > lo else 0
                for v, (lo, hi) in zip(row, ranges, strict=True)
            ]
            for key, row in zip(keys, rows, strict=True)
        }

        def likeness(key):
            try:
                return round(correlation(scaled[reference], scaled[key]), 11)
            except StatisticsError:
                return 0

        chosen = min(others, key=likeness, default=reference)
        self.floor = self.state[chosen][2]
        return chosen


class SlabLru(Cache):
    """A slab is (chunk size, residents); `slabs` is in the order that they were given out."""

    def __init__(self, requests, capacity, slab, rebalance, period):
        super().__init__(requests, capacity)
        self.slab, self.rebalance, self.period = slab, rebalance, period
        self.chunks = [1]
        while self.chunks[-1] < slab:
            self.chunks.append(min(math.ceil(self.chunks[-1] * 1.25), slab))
        self.slabs, self.lru, self.checks = [], defaultdict(OrderedDict), []
        self.seen, self.missed, self.evicted = Counter(), Counter(), Counter()

    def chunk_for(self, size):
        return next((chunk for chunk in self.chunks if chunk >= size), None)

    def slabs_of(self, chunk):
        return [slab for slab in self.slabs if slab[0] == chunk]

    def room_in(self, chunk):
        return next((s for s in self.slabs_of(chunk) if len(s[1]) < self.slab // chunk), None)

    def drop(self, key):
        chunk = self.chunk_for(self.queue[key])
        next(keys for _, keys in self.slabs if key in keys).remove(key)
        del self.lru[chunk][key]
        self.evict(key)

    def move(self, giver, taker):
        if giver != taker and not self.room_in(taker):
            slab = self.slabs_of(giver)[0]
            for key in list(slab[1]):
                self.drop(key)
            self.slabs.remove(slab)
            self.slabs.append((taker, []))

    def automove(self):
        self.checks = [*self.checks[-2:], self.evicted]
        busiest = {
            max(self.chunks, key=check.__getitem__) if check else None for check in self.checks
        }
        quiet = [c for c in self.chunks if self.slabs_of(c) and not any(k[c] for k in self.checks)]
        if len(self.checks) == 3 and len(busiest) == 1 and None not in busiest and quiet:
            self.move(max(quiet, key=lambda c: len(self.slabs_of(c))), busiest.pop())

    def psa(self):
        if len(self.slabs) == self.capacity // self.slab:
            owners = [chunk for chunk in self.chunks if self.slabs_of(chunk)]
            giver = min(owners, key=lambda c: self.seen[c] / len(self.slabs_of(c)))
            self.move(giver, max(self.chunks, key=self.missed.__getitem__))

    def count(self, chunk, missed):
        self.seen[chunk] += 1
        self.missed[chunk] += missed
        since = self.missed if self.rebalance == "psa" else self.seen
        if self.rebalance != "none" and since.total() == self.period:
            getattr(self, self.rebalance)()
            self.seen, self.missed, self.evicted = Counter(), Counter(), Counter()

    def hit(self, key):
        chunk = self.chunk_for(self.queue[key])
        self.lru[chunk].move_to_end(key)
        self.promote(key)
        self.count(chunk, False)

    def admit(self, key, size):
        if not (chunk := self.chunk_for(size)):
            return
        self.count(chunk, True)
        if not self.room_in(chunk) and len(self.slabs) < self.capacity // self.slab:
            self.slabs.append((chunk, []))
        if not self.room_in(chunk):
            self.evicted[chunk] += 1
            if not self.lru[chunk]:
                return
            self.drop(next(iter(self.lru[chunk])))
        self.room_in(chunk)[1].append(key)
        self.lru[chunk][key] = None
        self.store(key, size)
