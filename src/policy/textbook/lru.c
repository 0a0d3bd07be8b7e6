/* Least recently used. Every hit is a promotion, which is the cost that CLOCK was made to cut.
 *
 * A linked list would touch three scattered nodes on each hit. Here each request takes the next
 * slot of a log, which is one bit wide: a set bit is an object's latest request.
 *
 *              tail                 head
 *     0 0 0 0 [ 1 0 0 1 1 0 1 0 0 1 ] . . . .
 *
 * A hit clears its object's old bit, and an eviction clears the lowest. The victim is never even
 * looked at: an object is resident while its slot is not behind the tail. When the log is full, the
 * set bits are packed to its start. */
#include "policy/parts/loop.h"

enum { WORD_BITS = 64, FIRST_SLOT = 1 /* slot 0 is that of an object never seen */ };

typedef struct lru {
    mlc_array bits;
    mlc_array sizes; /* by slot */
    mlc_array ranks; /* while packing: the set bits before each word */
    uint64_t tail, head, slots;
} lru;

MLC_INLINE uint32_t *slot_of(const mlc_policy *policy, uint32_t id) {
    return (uint32_t *)policy->objects.data + id;
}

MLC_INLINE uint64_t *word_of(const lru *self, uint64_t slot) {
    return (uint64_t *)self->bits.data + slot / WORD_BITS;
}

MLC_INLINE uint64_t bit_of(uint64_t slot) {
    return (uint64_t)1 << slot % WORD_BITS;
}

MLC_INLINE uint64_t size_at(const lru *self, uint64_t slot, bool sized) {
    return sized ? ((const uint64_t *)self->sizes.data)[slot] : 1;
}

/* The bits past the head are set beforehand. */
MLC_INLINE uint32_t append(lru *self, uint64_t size, bool sized) {
    assert(self->head < self->slots);
    if (sized)
        ((uint64_t *)self->sizes.data)[self->head] = size;
    return (uint32_t)self->head++;
}

/* Clears the lowest set bit, and returns that resident's size. */
MLC_INLINE uint64_t take_oldest(lru *self, bool sized) {
    uint64_t index = self->tail / WORD_BITS, *words = self->bits.data;
    while (words[index] == 0)
        index++;
    uint64_t slot = index * WORD_BITS + (uint64_t)__builtin_ctzll(words[index]);
    assert(slot >= self->tail);
    words[index] &= words[index] - 1;
    self->tail = slot + 1;
    return size_at(self, slot, sized);
}

/* Renumbers the residents from FIRST_SLOT, in the same order. A resident's new slot follows from
 * the number of set bits before its old one, so no map from slots back to ids is needed. */
static void pack(mlc_policy *policy, bool sized) {
    lru *self = policy->state;
    uint32_t *ranks = self->ranks.data, residents = 0;
    /* Count the residents before each word, leaving out the bits set ahead of the head. */
    *word_of(self, self->head) &= bit_of(self->head) - 1;
    for (uint64_t slot = 0; slot < self->head; slot += WORD_BITS) {
        ranks[slot / WORD_BITS] = residents;
        residents += mlc_count_bits(*word_of(self, slot));
    }
    /* Give each resident its new slot, and send every other object to slot 0. */
    for (uint32_t id = 0; id < policy->id_limit; id++) {
        uint32_t slot = *slot_of(policy, id);
        if (slot >= self->tail)
            *slot_of(policy, id) = FIRST_SLOT + ranks[slot / WORD_BITS] +
                                   mlc_count_bits(*word_of(self, slot) & (bit_of(slot) - 1));
        else
            *slot_of(policy, id) = 0;
    }
    /* Move the sizes down in order, and set every bit for the residents and the appends to come. */
    self->head = FIRST_SLOT;
    for (uint32_t i = 0; i < residents; i++)
        append(self, sized ? take_oldest(self, sized) : 1, sized);
    self->tail = FIRST_SLOT;
    memset(self->bits.data, 0xff, (self->slots / WORD_BITS + 1) * sizeof(uint64_t));
    *word_of(self, 0) &= ~bit_of(0);
}

/* Packing visits every object, so the log is several times as long as there are objects. With sizes
 * a slot takes eight bytes more, and a shorter log is faster. */
static bool reserve(mlc_policy *policy, const mlc_batch *batch, uint64_t entries) {
    lru *self = policy->state;
    bool sized = batch->sizes_bytes != NULL;
    /* One event can be both a hit and an overwrite. */
    uint64_t appends = (batch->events ? 2u : 1u) * (uint64_t)batch->count;
    if (self->head + appends < self->slots)
        return true;
    uint64_t wanted = entries + 2 * appends + (sized ? 1u : 8u) * (uint64_t)policy->id_limit;
    uint64_t slots = MLC_MIN(MLC_MAX(wanted, self->slots), (uint64_t)UINT32_MAX);
    if (!mlc_array_reserve(&self->bits, slots / WORD_BITS + 1, sizeof(uint64_t)) ||
        !mlc_array_reserve(&self->ranks, slots / WORD_BITS + 1, sizeof(uint32_t)) ||
        !mlc_array_reserve(&self->sizes, sized ? slots : 0, sizeof(uint64_t)))
        return false;
    self->slots = slots;
    self->tail = MLC_MAX(self->tail, (uint64_t)FIRST_SLOT);
    pack(policy, sized);
    return true;
}

static void stop(mlc_policy *policy) {
    lru *self = policy->state;
    mlc_array_free(&self->bits);
    mlc_array_free(&self->sizes);
    mlc_array_free(&self->ranks);
}

static bool holds(const mlc_policy *policy, uint32_t id) {
    const lru *self = policy->state;
    return *slot_of(policy, id) >= self->tail;
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    lru *self = policy->state;
    __builtin_prefetch(slot_of(policy, mlc_upcoming_id(access)), 1);
    if (access.sized)
        __builtin_prefetch((uint64_t *)self->sizes.data +
                           *slot_of(policy, mlc_imminent_id(access)));
    uint32_t slot = *slot_of(policy, access.id);
    if (slot < self->tail)
        return false;
    uint64_t size = size_at(self, slot, access.sized);
    *word_of(self, slot) &= ~bit_of(slot);
    *slot_of(policy, access.id) = append(self, size, access.sized);
    mlc_count_promotion(policy, size, access.sized);
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    lru *self = policy->state;
    while (mlc_lacks_room(policy, access))
        policy->used -= take_oldest(self, access.sized);
    *slot_of(policy, access.id) = append(self, access.size, access.sized);
    return true;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    const lru *self = policy->state;
    uint32_t slot = *slot_of(policy, access.id);
    *word_of(self, slot) &= ~bit_of(slot);
    *slot_of(policy, access.id) = 0;
    policy->used -= size_at(self, slot, access.sized);
}

/* With unit sizes and a full cache, the branch between hit and miss costs more than all the
 * work. So a run of `count` requests is replayed without that branch:
 *
 * 1. Find `reach`, a slot with at least `count` residents before it. No eviction of this run can
 *    go further, so a slot past it is surely a hit, and one behind the tail is surely a miss.
 * 2. Treat both alike: clear the old bit, which for a miss is clear already, and append. Stop at
 *    a request between the tail and `reach`, whose fate depends on the evictions put off.
 * 3. Evict once for each miss.
 *
 * Returns how many requests it took. */
static inline uint32_t replay_run(mlc_policy *policy, lru *self, const uint32_t *ids,
                                  uint32_t count) {
    uint64_t tail = self->tail, reach = tail - tail % WORD_BITS;
    for (uint32_t residents = 0; residents < count && reach < self->head; reach += WORD_BITS)
        residents += mlc_count_bits(*word_of(self, reach));
    uint32_t done = 0, misses = 0;
    for (; done < count; done++) {
        __builtin_prefetch(slot_of(policy, ids[done + MLC_BATCH_LOOKAHEAD]), 1);
        uint32_t slot = *slot_of(policy, ids[done]);
        if (MLC_UNLIKELY(slot - tail < reach - tail))
            break;
        misses += slot < tail;
        *word_of(self, slot) &= ~bit_of(slot);
        *slot_of(policy, ids[done]) = append(self, 1, false);
    }
    for (uint32_t i = 0; i < misses; i++)
        take_oldest(self, false);
    policy->counts.misses += misses;
    policy->counts.insertions += misses;
    policy->counts.promotions += done - misses;
    return done;
}

/* Below this capacity, too many requests fall near the tail for runs to pay. */
enum { RUN_REQUESTS = 64, RUNS_MIN_CAPACITY = 32 * RUN_REQUESTS };

MLC_INLINE void replay_in_runs(mlc_policy *policy, const mlc_batch *batch) {
    for (uint32_t done = 0; done < batch->count;) {
        uint32_t count = MLC_MIN(batch->count - done, (uint32_t)RUN_REQUESTS);
        uint32_t taken = replay_run(policy, policy->state, batch->ids + done, count);
        done += taken;
        if (taken == count)
            continue;
        /* If the request that ended the run has been evicted since, the next run takes it. */
        mlc_access access = {.id = batch->ids[done], .batch = batch, .index = done};
        if (hit(policy, access))
            done++;
    }
}

static void replay(mlc_policy *policy, const mlc_batch *batch) {
    /* On the stack, the log's ends cannot be aliased by its words. */
    lru *shared = policy->state, self = *shared;
    policy->state = &self;
    if (batch->events || batch->sizes_bytes || policy->used < policy->capacity ||
        policy->used < RUNS_MIN_CAPACITY)
        mlc_replay_steps(policy, batch, hit, admit);
    else
        replay_in_runs(policy, batch);
    policy->state = shared;
    *shared = self;
}

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    uint64_t depth = 0;
    for (uint32_t other = 0; other < policy->id_limit; other++)
        if (*slot_of(policy, other) >= *slot_of(policy, id))
            depth++;
    mlc_note_count(note, depth);
}

const mlc_policy_type mlc_policy_lru = {
    .name = "lru",
    .summary = "evicts the least recently requested; promotes on every hit",
    .source = "textbook",
    .state_bytes = sizeof(lru),
    .object_bytes = sizeof(uint32_t),
    .reserve = reserve,
    .replay = replay,
    .kv = {.remove = remove_resident},
    .stop = stop,
    .holds = holds,
    .legend = "depth in the stack",
    .describe = describe,
};
