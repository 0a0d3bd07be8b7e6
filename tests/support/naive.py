"""Policies written straight from their definitions, slow and plain, to check the fast ones."""

from collections import Counter, OrderedDict

COUNTS = ("misses", "missed_bytes", "insertions", "promotions", "promoted_bytes")


class Cache:
    """The replay loop. `queue` maps each resident to its size, oldest first."""

    def __init__(self, requests, capacity):
        self.requests, self.capacity = requests, capacity
        self.queue, self.used, self.counts, self.now = OrderedDict(), 0, Counter(), 0

    def run(self):
        for position, (key, size, *_) in enumerate(self.requests):
            self.now = position
            self.see(key)
            if key in self.queue:
                self.hit(key)
                continue
            self.counts.update(misses=1, missed_bytes=size)
            if size <= self.capacity:
                self.admit(key, size)
        return {name: self.counts[name] for name in COUNTS}

    def admit(self, key, size):
        while self.used + size > self.capacity:
            self.evict(self.victim())
        self.store(key, size)

    def store(self, key, size):
        self.queue[key] = size
        self.used += size
        self.counts.update(insertions=1)
        self.inserted(key)

    def evict(self, key):
        self.used -= self.queue.pop(key)

    def promote(self, key):
        self.queue.move_to_end(key)
        self.counts.update(promotions=1, promoted_bytes=self.queue[key])

    def victim(self):
        return next(iter(self.queue))

    def see(self, key):
        pass

    def hit(self, key):
        pass

    def inserted(self, key):
        pass


class Lru(Cache):
    def hit(self, key):
        self.promote(key)


class Clock(Cache):
    def __init__(self, requests, capacity, bits=1):
        super().__init__(requests, capacity)
        self.top, self.counter = 2**bits - 1, {}

    def inserted(self, key):
        self.counter[key] = 0

    def hit(self, key):
        self.counter[key] = min(self.counter[key] + 1, self.top)

    def victim(self):
        while self.counter[key := super().victim()] and self.deserves(key):
            self.counter[key] -= 1
            self.promote(key)
        return key

    def deserves(self, key):
        return True


class Belady(Cache):
    def victim(self):
        future = [key for key, *_ in self.requests[self.now :]]
        return max(self.queue, key=lambda key: future.index(key) if key in future else len(future))


class OfflineClock(Clock):
    """Pass the same `marked` to each iteration."""

    def __init__(self, requests, capacity, marked):
        super().__init__(requests, capacity)
        self.marked, self.latest, self.promoted = marked, {}, set()

    def see(self, key):
        self.latest[key] = self.now

    def deserves(self, key):
        return self.latest[key] not in self.marked

    def promote(self, key):
        super().promote(key)
        self.promoted.add(key)

    def evict(self, key):
        super().evict(key)
        if key in self.promoted and not self.counter[key]:
            self.marked.add(self.latest[key])
        self.promoted.discard(key)


class PopularityClock(Clock):
    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        first_size = dict(reversed(requests))
        self.popular, room = set(), capacity
        for key, _ in Counter(key for key, _ in requests).most_common():
            room -= first_size[key]
            if room >= 0:
                self.popular.add(key)

    def deserves(self, key):
        return key in self.popular


class JudgedClock(Clock):
    """Logs the thesis's features at each decision, and lets `keeps(features)` decide."""

    def __init__(self, requests, capacity, keeps=lambda features: True):
        super().__init__(requests, capacity)
        self.keeps, self.decisions, self.open = keeps, [], {}
        self.positions, self.since_judged = {}, Counter()

    def see(self, key):
        self.positions.setdefault(key, []).append(self.now)
        self.since_judged[key] += 1

    def deserves(self, key):
        *_, before, last = self.positions[key]
        self.open[key] = {
            "position": self.now + 1,
            "vtime_since": self.now - last,
            "vtime_between": last - before,
            "rtime_since": self.now // 10 - last // 10,
            "rtime_between": last // 10 - before // 10,
            "clock_freq": self.since_judged.pop(key),
            "lifetime_freq": len(self.positions[key]),
            "obj_size": self.queue[key],
            "censored": 1,
            "wasted": 0,
        }
        self.decisions.append(self.open[key])
        return self.keeps(self.open[key])

    def hit(self, key):
        super().hit(key)
        self.open.pop(key, {}).update(censored=0)

    def evict(self, key):
        super().evict(key)
        self.open.pop(key, {}).update(censored=0, wasted=1)
