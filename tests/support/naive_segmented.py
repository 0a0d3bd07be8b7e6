"""Plain models of the policies that divide the cache among several lists, each oldest first."""

from collections import Counter

from .naive import Cache


class Segmented(Cache):
    def amount(self, keys):
        return sum(self.queue[key] for key in keys)

    def move(self, key, source, target):
        source.remove(key)
        target.append(key)
        self.promote(key)

    def is_repeat(self, key):
        return self.now > 0 and self.requests[self.now - 1][0] == key


class S3Fifo(Segmented):
    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.small, self.main, self.ghosts, self.hits = [], [], {}, {}
        self.small_target = max(1, capacity // 10)

    def hit(self, key):
        self.hits[key] = min(self.hits[key] + 1, 3)

    def step_small(self):
        while self.small and self.hits[key := self.small[0]] >= 2:
            self.hits[key] = 0
            self.move(key, self.small, self.main)
        if self.small:
            self.ghosts[key] = self.queue[key]
            self.evict(self.small.pop(0))
            while sum(self.ghosts.values()) > self.capacity * 9 // 10:
                del self.ghosts[next(iter(self.ghosts))]

    def step_main(self):
        while self.hits[key := self.main[0]]:
            self.hits[key] -= 1
            self.move(key, self.main, self.main)
        self.evict(self.main.pop(0))

    def admit(self, key, size):
        if size > self.small_target:
            return
        has_returned = self.ghosts.pop(key, None)
        while self.used + size > self.capacity:
            if not self.small or self.amount(self.main) > self.capacity - self.small_target:
                self.step_main()
            else:
                self.step_small()
        (self.main if has_returned else self.small).append(key)
        self.hits[key] = 0
        self.store(key, size)


class Lirs(Segmented):
    """`stack` is the paper's S, and `hir` its Q. Every other resident is LIR."""

    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.stack, self.lir, self.hir = [], [], []
        self.lir_target = capacity - min(max(2, capacity // 100), (capacity + 1) // 2)

    def prune(self):
        while self.stack and self.stack[0] not in self.lir:
            self.stack.pop(0)

    def demote(self):
        self.move(self.stack[0], self.lir, self.hir)
        self.prune()

    def put_on_top(self, key):
        if key in self.stack:
            self.stack.remove(key)
        self.stack.append(key)
        self.prune()
        while self.amount(self.lir) > self.lir_target:
            self.demote()

    def hit(self, key):
        if not self.is_repeat(key):
            source = self.lir if key in self.lir else self.hir
            self.move(key, source, self.lir if key in self.stack else self.hir)
            self.put_on_top(key)

    def admit(self, key, size):
        while self.used + size > self.capacity:
            if not self.hir:
                self.demote()
            self.evict(self.hir.pop(0))
        is_lir = key in self.stack or self.amount(self.lir) + size <= self.lir_target
        (self.lir if is_lir else self.hir).append(key)
        self.store(key, size)
        self.put_on_top(key)


class ClockPro(Segmented):
    """`circle` holds the hot pages and the pages on test, resident or not."""

    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.hot, self.cold, self.circle, self.ghosts, self.referenced = [], [], [], {}, set()
        self.cold_target = self.least = max(1, capacity // 100)

    def hit(self, key):
        if not self.is_repeat(key):
            self.referenced.add(key)

    def adapt(self, change):
        most = self.capacity - self.least
        self.cold_target = max(min(self.cold_target + change, most), self.least)

    def join_circle(self, key):
        if key in self.circle:
            self.circle.remove(key)
        self.circle.append(key)
        self.referenced.discard(key)

    def end_test(self, key):
        self.circle.remove(key)
        self.adapt(-(self.queue[key] if key in self.queue else self.ghosts.pop(key)))

    def run_hot_hand(self):
        while (key := self.circle[0]) not in self.hot or key in self.referenced:
            if key in self.hot:
                self.move(key, self.hot, self.hot)
                self.join_circle(key)
            else:
                self.end_test(key)
        self.move(self.circle.pop(0), self.hot, self.cold)

    def limit_hot(self):
        while self.amount(self.hot) > self.capacity - self.cold_target:
            self.run_hot_hand()

    def step_cold_hand(self):
        if not self.cold:
            self.run_hot_hand()
        key = self.cold[0]
        if key in self.referenced:
            self.move(key, self.cold, self.hot if key in self.circle else self.cold)
            self.join_circle(key)
            self.limit_hot()
            return
        if key in self.circle:
            self.ghosts[key] = self.queue[key]
        self.evict(self.cold.pop(0))

    def admit(self, key, size):
        is_hot = self.used + size <= self.capacity - self.cold_target
        while self.used + size > self.capacity:
            self.step_cold_hand()
        if self.ghosts.pop(key, None):
            self.adapt(size)
            is_hot = True
        (self.hot if is_hot else self.cold).append(key)
        self.store(key, size)
        self.join_circle(key)
        self.limit_hot()
        while sum(self.ghosts.values()) > self.capacity:
            self.end_test(next(iter(self.ghosts)))


class WTinyLfu(Segmented):
    def __init__(self, requests, capacity):
        super().__init__(requests, capacity)
        self.window, self.probation, self.protected = [], [], []
        self.window_target, self.uses, self.total = max(1, capacity // 100), Counter(), 0

    def see(self, key):
        if self.uses[key] < 15:
            self.uses[key] += 1
            self.total += 1
        if self.total > 10 * (len(self.queue) + 1):
            self.total //= 2
            self.uses = Counter({key: uses // 2 for key, uses in self.uses.items() if uses > 1})

    def hit(self, key):
        if key not in self.probation:
            segment = self.window if key in self.window else self.protected
            self.move(key, segment, segment)
            return
        self.move(key, self.probation, self.protected)
        while self.amount(self.protected) > (self.capacity - self.window_target) * 8 // 10:
            self.move(self.protected[0], self.protected, self.probation)

    def admit(self, key, size):
        main_target = self.capacity - max(self.window_target, size)
        while self.window and self.amount(self.window) + size > self.window_target:
            candidate, victims = self.window[0], self.probation or self.protected
            if self.amount([*self.probation, *self.protected, candidate]) <= main_target:
                self.move(candidate, self.window, self.probation)
            elif victims and self.uses[candidate] > self.uses[victims[0]]:
                self.evict(victims.pop(0))
            else:
                self.evict(self.window.pop(0))
        while self.used + size > self.capacity:
            self.evict((self.probation or self.protected).pop(0))
        self.window.append(key)
        self.store(key, size)
