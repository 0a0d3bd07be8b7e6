"""Plain models of the lazy-promotion policies. Timers count bytes, as docs/policies.md says."""

from .naive import Cache, Clock


class DelayClock(Clock):
    def __init__(self, requests, capacity, ratio=0.05):
        super().__init__(requests, capacity)
        self.delay, self.timer, self.stamps = int(ratio * capacity), 0, {}

    def inserted(self, key):
        super().inserted(key)
        self.timer += self.queue[key]
        self.stamps[key] = self.timer

    def promote(self, key):
        super().promote(key)
        self.timer += self.queue[key]

    def hit(self, key):
        if not self.counter[key] and self.timer - self.stamps[key] > self.delay:
            self.counter[key], self.stamps[key] = 1, self.timer


class Age(Clock):
    """Use a `scaler` that single precision holds exactly."""

    def __init__(self, requests, capacity, scaler, tests_each=False):
        super().__init__(requests, capacity)
        self.scaler, self.tests_each, self.latest, self.inserted_bytes = scaler, tests_each, {}, 0

    def see(self, key):
        self.latest[key] = self.now

    def inserted(self, key):
        super().inserted(key)
        self.inserted_bytes += self.queue[key]

    def is_fresh(self, key):
        turnover = self.capacity / (self.inserted_bytes / (self.now + 1))
        return self.now - self.latest[key] < turnover * self.scaler

    def victim(self):
        first = next(iter(self.queue))
        return super().victim() if self.is_fresh(first) else first

    def deserves(self, key):
        return not self.tests_each or self.is_fresh(key)


class DelayLru(Cache):
    def __init__(self, requests, capacity, ratio=0.1):
        super().__init__(requests, capacity)
        self.delay, self.timer, self.stamps = max(1, int(ratio * capacity)), 0, {}

    def inserted(self, key):
        self.timer += self.queue[key]
        self.stamps[key] = self.timer

    def hit(self, key):
        if self.timer - self.stamps[key] > self.delay:
            self.promote(key)
            self.stamps[key] = self.timer


class BatchLru(Cache):
    def __init__(self, requests, capacity, ratio=0.2):
        super().__init__(requests, capacity)
        self.period, self.inserted_bytes, self.log = max(1, int(ratio * capacity)), 0, []

    def inserted(self, key):
        self.inserted_bytes += self.queue[key]

    def hit(self, key):
        self.log.append(key)
        if self.inserted_bytes < self.period:
            return
        newest_first = dict.fromkeys(reversed(self.log[-100 * self.capacity :]))
        for logged in reversed(newest_first):
            if logged in self.queue:
                self.promote(logged)
        self.inserted_bytes, self.log = 0, []
