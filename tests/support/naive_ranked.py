"""Plain models of the policies that evict the resident of the lowest or highest rank.

Among equals, `min` and `max` take the first that they meet, which is the oldest in the queue.
"""

from .naive import Cache, Lru


class Mru(Lru):
    def victim(self):
        return next(reversed(self.queue))


class Size(Cache):
    def victim(self):
        return max(reversed(self.queue), key=self.queue.get)


class Lfu(Lru):
    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.uses = {}  # in the order of loading

    def inserted(self, key):
        self.uses[key] = 1

    def hit(self, key):
        super().hit(key)
        self.uses[key] += 1

    def evict(self, key):
        super().evict(key)
        del self.uses[key]

    def victim(self):
        return min(self.queue, key=self.uses.get)


class OldestLfu(Lfu):
    def victim(self):
        return min(self.uses, key=self.uses.get)


class Mfu(Lfu):
    def victim(self):
        return max(self.uses, key=self.uses.get)


class Gdsf(Lfu):
    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.priorities, self.floor = {}, 0

    def rank(self, key):
        self.priorities[key] = self.floor + self.uses[key] * 1e6 / self.queue[key]

    def inserted(self, key):
        super().inserted(key)
        self.rank(key)

    def hit(self, key):
        super().hit(key)
        self.rank(key)

    def victim(self):
        key = min(self.queue, key=self.priorities.get)
        self.floor = self.priorities[key]
        return key
