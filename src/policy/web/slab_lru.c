/* memcached's allocator. Memory is cut into slabs, each slab into the chunks of one size class, and
 * each class has its own LRU. Once every slab is given out, a shift in sizes leaves memory in the
 * wrong classes, unless `rebalance` moves slabs, which evicts their objects.
 *
 * A class has at most one slab with free chunks, which are those that no object has had. A chunk
 * whose object was removed in a key-value replay is vacant, and is used before a free one. A class
 * that has no slab and can get none stores nothing.
 *
 * No memory is really handed out. A chunk is a record of its owner, chained to the others of its
 * slab, so that moving a slab can find the objects to evict. A miss takes, in this order, a free
 * chunk of its class, a slab that nobody has had, or the chunk of its class's oldest object.
 * `random` moves a slab in place of that last step. `automove` and `psa` move slabs at periodic
 * checks, from the counts that each class has gathered since the last one. */
#include "policy/parts/loop.h"

#include <math.h>

enum { REBALANCE, SLAB_BYTES, FACTOR, INTERVAL, MISSES };
enum { NEVER, AUTOMOVE, RANDOM, PSA };
enum { MAX_CLASSES = 256, CHECKS_TO_MOVE = 3, CHECK_SECONDS = 10 };
#define VACANT UINT32_MAX /* as a chunk's owner */

/* Chunks and slabs are numbered from 1, so that 0 is none. */
typedef struct chunk {
    uint32_t owner, next; /* in its slab, or among the spare records */
} chunk;

typedef struct slab {
    uint32_t first_chunk, size_class;
    uint64_t taken_at; /* in order of giving out */
} slab;

typedef struct size_class {
    uint64_t chunk_bytes, slabs, free_chunks;
    uint32_t open_slab, vacant_chunks;
    uint64_t requests, misses, evictions; /* since the last check; refusals count as evictions */
    unsigned quiet_checks;
} size_class;

typedef struct slab_lru {
    size_class classes[MAX_CLASSES];
    unsigned class_count;             /* as a class's number, this means none */
    unsigned busiest, busiest_checks; /* the class that led in evictions, and for how many checks */
    uint64_t slab_bytes, slab_count, handovers, since_check;
    uint32_t chunk_count, spare_chunk, checked_seconds;
    mlc_array slabs, chunks;
    mlc_array links;     /* the classes' lists are nodes of their own, before the objects' */
    mlc_array vacancies; /* likewise, each class's list of vacant chunks */
} slab_lru;

typedef struct object {
    uint32_t chunk;
    uint8_t size_class;
} object;

static unsigned needs_for(const mlc_value *values) {
    return values[REBALANCE].word == AUTOMOVE && values[INTERVAL].word != MLC_NO_WORD
               ? MLC_NEEDS_TIME
               : 0;
}

/* Chunks grow by `factor` from 1 byte to a whole slab. The least factor allowed fits
 * MAX_CLASSES. */
static void cut_classes(mlc_policy *policy, bool sized) {
    slab_lru *self = policy->state;
    self->slab_bytes =
        sized ? MLC_MIN((uint64_t)policy->values[SLAB_BYTES].number, policy->capacity) : 1;
    for (uint64_t bytes = 1;;
         bytes = (uint64_t)ceil((double)bytes * policy->values[FACTOR].number)) {
        assert(self->class_count < MAX_CLASSES);
        self->classes[self->class_count++].chunk_bytes = MLC_MIN(bytes, self->slab_bytes);
        if (bytes >= self->slab_bytes)
            break;
    }
}

/* Makes room for a list for each class, and for `members` nodes after those. */
static bool reserve_lists(mlc_array *links, uint64_t members) {
    bool is_first = !links->data;
    if (!mlc_array_reserve(links, mlc_list_node(MAX_CLASSES) + members, sizeof(mlc_link)))
        return false;
    for (uint32_t node = MLC_LISTS_MAX; is_first && node < mlc_list_node(MAX_CLASSES); node++)
        ((mlc_link *)links->data)[node] = (mlc_link){node, node};
    return true;
}

static bool reserve(mlc_policy *policy, const mlc_batch *batch, uint64_t entries) {
    slab_lru *self = policy->state;
    if (self->class_count == 0)
        cut_classes(policy, batch->sizes_bytes != NULL);
    uint64_t slabs = MLC_MIN(policy->capacity / self->slab_bytes, self->slab_count + batch->count);
    /* With vacancies, there can be more chunks than objects. */
    uint64_t chunks = batch->events ? (uint64_t)self->chunk_count + batch->count : entries;
    return reserve_lists(&self->links, policy->id_limit) &&
           (!batch->events || reserve_lists(&self->vacancies, chunks + 1)) &&
           mlc_array_reserve(&self->chunks, chunks + 1, sizeof(chunk)) &&
           mlc_array_reserve(&self->slabs, slabs + 1, sizeof(slab));
}

static void stop(mlc_policy *policy) {
    slab_lru *self = policy->state;
    mlc_array_free(&self->slabs);
    mlc_array_free(&self->chunks);
    mlc_array_free(&self->links);
    mlc_array_free(&self->vacancies);
}

static inline object *object_of(const mlc_policy *policy, uint32_t id) {
    return (object *)policy->objects.data + id;
}

/* `class_count` for an object larger than a slab. */
static inline unsigned class_for(const slab_lru *self, uint64_t size) {
    unsigned low = 0, high = self->class_count;
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (self->classes[middle].chunk_bytes < size)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void evict(mlc_policy *policy, uint32_t id, bool sized) {
    slab_lru *self = policy->state;
    mlc_list_remove(self->links.data, MAX_CLASSES + id);
    *mlc_mark(policy, id) = false;
    policy->used -= mlc_kept_size(policy, id, sized);
}

static void end_vacancy(slab_lru *self, size_class *own, uint32_t vacant) {
    mlc_list_remove(self->vacancies.data, MAX_CLASSES + vacant);
    own->vacant_chunks--;
}

static void give_slab(slab_lru *self, uint32_t number, unsigned to) {
    size_class *taker = &self->classes[to];
    assert(taker->free_chunks == 0);
    ((slab *)self->slabs.data)[number] = (slab){.size_class = to, .taken_at = self->handovers++};
    taker->slabs++;
    taker->open_slab = number;
    taker->free_chunks = self->slab_bytes / taker->chunk_bytes;
}

static void move_slab(mlc_policy *policy, uint32_t number, unsigned to, bool sized) {
    slab_lru *self = policy->state;
    const slab *moved = (slab *)self->slabs.data + number;
    size_class *giver = &self->classes[moved->size_class];
    chunk *chunks = self->chunks.data;
    for (uint32_t at = moved->first_chunk, next; at; at = next) {
        if (chunks[at].owner == VACANT)
            end_vacancy(self, giver, at);
        else
            evict(policy, chunks[at].owner, sized);
        next = chunks[at].next;
        chunks[at].next = self->spare_chunk;
        self->spare_chunk = at;
    }
    giver->slabs--;
    if (giver->open_slab == number)
        giver->free_chunks = 0;
    give_slab(self, number, to);
}

/* Moves the giver's oldest slab, unless the taker still has room. */
static void rebalance(mlc_policy *policy, unsigned from, unsigned to, bool sized) {
    const slab_lru *self = policy->state;
    const slab *slabs = self->slabs.data;
    uint32_t oldest = 0;
    if (from == self->class_count || self->classes[to].free_chunks > 0 ||
        self->classes[to].vacant_chunks > 0)
        return;
    for (uint32_t number = 1; number <= self->slab_count; number++)
        if (slabs[number].size_class == from &&
            (!oldest || slabs[number].taken_at < slabs[oldest].taken_at))
            oldest = number;
    assert(oldest != 0);
    move_slab(policy, oldest, to, sized);
}

/* A class that leads in evictions at CHECKS_TO_MOVE checks in a row gets a slab from the largest
 * class that had none at as many. */
static void check_automove(mlc_policy *policy, bool sized) {
    slab_lru *self = policy->state;
    size_class *classes = self->classes;
    unsigned busiest = 0, giver = self->class_count;
    for (unsigned c = 0; c < self->class_count; c++) {
        busiest = classes[c].evictions > classes[busiest].evictions ? c : busiest;
        classes[c].quiet_checks = classes[c].evictions ? 0 : classes[c].quiet_checks + 1;
        if (classes[c].quiet_checks >= CHECKS_TO_MOVE &&
            classes[c].slabs > (giver < self->class_count ? classes[giver].slabs : 0))
            giver = c;
    }
    if (classes[busiest].evictions == 0)
        self->busiest_checks = 0;
    else if (busiest == self->busiest)
        self->busiest_checks++;
    else
        self->busiest_checks = 1;
    self->busiest = busiest;
    if (self->busiest_checks >= CHECKS_TO_MOVE)
        rebalance(policy, giver, busiest, sized);
}

/* Once every slab is given out, the class that missed most gets one from the class with the
 * fewest requests for each slab. */
static void check_psa(mlc_policy *policy, bool sized) {
    slab_lru *self = policy->state;
    const size_class *classes = self->classes;
    unsigned neediest = 0, giver = self->class_count;
    double fewest = INFINITY;
    for (unsigned c = 0; c < self->class_count; c++) {
        neediest = classes[c].misses > classes[neediest].misses ? c : neediest;
        if (classes[c].slabs && mlc_ratio(classes[c].requests, classes[c].slabs) < fewest) {
            fewest = mlc_ratio(classes[c].requests, classes[c].slabs);
            giver = c;
        }
    }
    if (giver != neediest && self->slab_count == policy->capacity / self->slab_bytes)
        rebalance(policy, giver, neediest, sized);
}

MLC_INLINE bool is_check_due(mlc_policy *policy, mlc_access access) {
    slab_lru *self = policy->state;
    if (policy->values[REBALANCE].word == PSA)
        return (double)self->since_check >= policy->values[MISSES].number;
    if (policy->values[REBALANCE].word != AUTOMOVE)
        return false;
    if (policy->values[INTERVAL].word == MLC_NO_WORD)
        return (double)self->since_check >= policy->values[INTERVAL].number;
    uint32_t now = access.batch->times_seconds[access.index];
    bool is_due =
        access.position > 0 && mlc_seconds_between(self->checked_seconds, now) >= CHECK_SECONDS;
    if (is_due || access.position == 0)
        self->checked_seconds = now;
    return is_due;
}

static void check(mlc_policy *policy, bool sized) {
    slab_lru *self = policy->state;
    if (policy->values[REBALANCE].word == PSA)
        check_psa(policy, sized);
    else
        check_automove(policy, sized);
    for (unsigned c = 0; c < self->class_count; c++)
        self->classes[c].requests = self->classes[c].misses = self->classes[c].evictions = 0;
    self->since_check = 0;
}

/* An object that is too large for any class is never counted, and so cannot set off a check. */
MLC_INLINE void count_request(mlc_policy *policy, mlc_access access, unsigned c, bool missed) {
    slab_lru *self = policy->state;
    self->classes[c].requests++;
    if (missed)
        self->classes[c].misses++;
    /* The period of `psa` is counted in misses, and that of `automove` in requests. */
    if (missed || policy->values[REBALANCE].word != PSA)
        self->since_check++;
    if (is_check_due(policy, access))
        check(policy, access.sized);
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    slab_lru *self = policy->state;
    if (!*mlc_mark_of_access(policy, access))
        return false;
    unsigned c = object_of(policy, access.id)->size_class;
    mlc_list_remove(self->links.data, MAX_CLASSES + access.id);
    mlc_list_push(self->links.data, mlc_list_node(c), MAX_CLASSES + access.id);
    mlc_count_promotion(policy, mlc_kept_size(policy, access.id, access.sized), access.sized);
    count_request(policy, access, c, false);
    return true;
}

static uint32_t take_free_chunk(slab_lru *self, size_class *own) {
    chunk *chunks = self->chunks.data;
    slab *open = (slab *)self->slabs.data + own->open_slab;
    assert(own->free_chunks > 0);
    uint32_t taken = self->spare_chunk;
    if (taken) {
        self->spare_chunk = chunks[taken].next;
    } else {
        self->chunk_count++;
        taken = self->chunk_count;
    }
    chunks[taken].next = open->first_chunk;
    open->first_chunk = taken;
    own->free_chunks--;
    return taken;
}

static uint32_t take_vacant_chunk(slab_lru *self, unsigned c) {
    uint32_t taken = mlc_list_head(self->vacancies.data, mlc_list_node(c)) - MAX_CLASSES;
    end_vacancy(self, &self->classes[c], taken);
    return taken;
}

/* 0 if the class has none and can get none. */
MLC_INLINE uint32_t find_chunk(mlc_policy *policy, unsigned c, bool sized) {
    slab_lru *self = policy->state;
    size_class *own = &self->classes[c];
    if (own->free_chunks == 0 && self->slab_count < policy->capacity / self->slab_bytes) {
        self->slab_count++;
        give_slab(self, (uint32_t)self->slab_count, c);
    } else if (own->free_chunks == 0 && policy->values[REBALANCE].word == RANDOM) {
        move_slab(policy, 1 + (uint32_t)mlc_random_below(&policy->random, self->slab_count), c,
                  sized);
    }
    if (own->free_chunks > 0)
        return take_free_chunk(self, own);
    own->evictions++;
    if (own->slabs == 0)
        return 0;
    uint32_t victim = mlc_list_tail(self->links.data, mlc_list_node(c)) - MAX_CLASSES;
    evict(policy, victim, sized);
    return object_of(policy, victim)->chunk;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    slab_lru *self = policy->state;
    unsigned c = class_for(self, access.size);
    if (c == self->class_count)
        return false;
    if (!mlc_is_blind_write(access))
        count_request(policy, access, c, true);
    bool has_vacancy = access.kv && self->classes[c].vacant_chunks > 0;
    uint32_t taken = has_vacancy ? take_vacant_chunk(self, c) : find_chunk(policy, c, access.sized);
    if (!taken)
        return false;
    ((chunk *)self->chunks.data)[taken].owner = access.id;
    *object_of(policy, access.id) = (object){taken, (uint8_t)c};
    mlc_list_push(self->links.data, mlc_list_node(c), MAX_CLASSES + access.id);
    mlc_keep_size(policy, access);
    *mlc_mark(policy, access.id) = true;
    return true;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    slab_lru *self = policy->state;
    const object *gone = object_of(policy, access.id);
    evict(policy, access.id, access.sized);
    ((chunk *)self->chunks.data)[gone->chunk].owner = VACANT;
    mlc_list_push(self->vacancies.data, mlc_list_node(gone->size_class), MAX_CLASSES + gone->chunk);
    self->classes[gone->size_class].vacant_chunks++;
}

MLC_DEFINE_REPLAY(hit, admit)

const mlc_policy_type mlc_policy_slab_lru = {
    .name = "slab-lru",
    .other_names = "memcached",
    .summary = "memcached's size classes, each with an LRU list",
    .source = "memcached; PSA: Carra and Michiardi, ICC 2014",
    .params = {[REBALANCE] = {"rebalance", "none", "how slabs move",
                              .words = "none|automove|random|psa"},
               [SLAB_BYTES] = {"slab", "1048576", "bytes in a slab", 1, 0x1p30, .is_whole = true},
               [FACTOR] = {"factor", "1.25", "growth from one class to the next", 1.1, 16},
               [INTERVAL] = {"interval", "10000", "automove: requests between checks", 1, 1e15,
                             .is_whole = true, .words = "10s"},
               [MISSES] = {"misses", "1000", "psa: misses between moves", 1, 1e15,
                           .is_whole = true}},
    .needs_for = needs_for,
    .state_bytes = sizeof(slab_lru),
    .object_bytes = sizeof(object),
    .keeps_sizes = true,
    .reserve = reserve,
    .replay = replay,
    .kv = {.remove = remove_resident},
    .stop = stop,
};
