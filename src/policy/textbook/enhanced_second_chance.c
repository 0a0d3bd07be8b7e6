/* Enhanced second chance: evicts from the lowest class of (referenced, modified), since a modified
 * page must be written back. From the hand, in frame order:
 *
 *   1. take the first page of class 00, changing nothing;
 *   2. failing that, go round clearing reference bits, and take the first of class 01;
 *   3. failing that, every bit is now clear, so start again.
 *
 * Step 1 would search every frame on every miss, so a two-level bitmap holds class 00. Each bit
 * that step 2 clears is a second chance, and counts as a promotion. */
#include "policy/parts/loop.h"

enum { RESIDENT = 1, REFERENCED = 2, MODIFIED = 4, WORD_BITS = 64 };
#define NO_PAGE UINT32_MAX

typedef struct frames {
    mlc_array pages;            /* by frame: an id, or NO_PAGE; each object holds its own frame */
    mlc_array spare;            /* the empty frames, the latest last */
    mlc_array idle, idle_words; /* class 00 by frame, and which words of that are not 0 */
    uint64_t count, spare_count, idle_count, hand;
} frames;

static bool reserve(mlc_policy *policy, const mlc_batch *batch, uint64_t entries) {
    (void)batch;
    frames *self = policy->state;
    return mlc_array_reserve(&self->pages, entries, sizeof(uint32_t)) &&
           mlc_array_reserve(&self->spare, entries, sizeof(uint32_t)) &&
           mlc_array_reserve(&self->idle, entries / WORD_BITS + 1, sizeof(uint64_t)) &&
           mlc_array_reserve(&self->idle_words, entries / WORD_BITS / WORD_BITS + 2,
                             sizeof(uint64_t));
}

static void stop(mlc_policy *policy) {
    frames *self = policy->state;
    mlc_array_free(&self->pages);
    mlc_array_free(&self->spare);
    mlc_array_free(&self->idle);
    mlc_array_free(&self->idle_words);
}

static inline void set_mark(frames *self, uint8_t *mark, uint64_t frame, unsigned value) {
    bool was_idle = *mark == RESIDENT;
    *mark = (uint8_t)value;
    if (was_idle == (value == RESIDENT))
        return;
    uint64_t index = frame / WORD_BITS, *word = (uint64_t *)self->idle.data + index;
    uint64_t *summary = (uint64_t *)self->idle_words.data + index / WORD_BITS,
             bit = (uint64_t)1 << index % WORD_BITS;
    *word ^= (uint64_t)1 << frame % WORD_BITS;
    *summary = *word ? *summary | bit : *summary & ~bit;
    self->idle_count += was_idle ? UINT64_MAX : 1;
}

/* There must be one. */
static uint64_t next_idle_frame(const frames *self) {
    const uint64_t *words = self->idle.data, *summaries = self->idle_words.data;
    uint64_t index = self->hand / WORD_BITS,
             bits = words[index] & UINT64_MAX << self->hand % WORD_BITS;
    if (!bits) {
        uint64_t group = (index + 1) / WORD_BITS, groups = self->count / WORD_BITS / WORD_BITS + 1;
        uint64_t summary = summaries[group] & UINT64_MAX << (index + 1) % WORD_BITS;
        while (!summary) {
            group = group + 1 >= groups ? 0 : group + 1;
            summary = summaries[group];
        }
        index = group * WORD_BITS + (uint64_t)__builtin_ctzll(summary);
        bits = words[index];
    }
    return index * WORD_BITS + (uint64_t)__builtin_ctzll(bits);
}

MLC_INLINE uint64_t choose_frame(mlc_policy *policy, bool sized) {
    frames *self = policy->state;
    while (self->idle_count == 0) {
        for (uint64_t step = 0, frame = self->hand; step < self->count;
             step++, frame = frame + 1 == self->count ? 0 : frame + 1) {
            uint32_t id = ((const uint32_t *)self->pages.data)[frame];
            if (id == NO_PAGE)
                continue;
            uint8_t *mark = mlc_mark(policy, id);
            if (!(*mark & REFERENCED))
                return frame;
            set_mark(self, mark, frame, *mark & ~(unsigned)REFERENCED);
            mlc_count_promotion(policy, mlc_kept_size(policy, id, sized), sized);
        }
    }
    return next_idle_frame(self);
}

MLC_INLINE unsigned bits_of(mlc_access access) {
    /* A fill is a copy of what is stored elsewhere, so it needs no write-back. */
    bool is_write = access.batch->writes[access.index] && !(access.kv && access.kv->is_fill);
    return RESIDENT | REFERENCED | (is_write ? MODIFIED : 0u);
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    uint8_t *mark = mlc_mark_of_access(policy, access);
    if (!*mark)
        return false;
    uint32_t frame = *mark == RESIDENT ? ((const uint32_t *)policy->objects.data)[access.id] : 0;
    set_mark(policy->state, mark, frame, *mark | bits_of(access));
    return true;
}

MLC_INLINE void vacate(mlc_policy *policy, uint64_t frame, bool sized) {
    frames *self = policy->state;
    uint32_t *page = (uint32_t *)self->pages.data + frame;
    policy->used -= mlc_kept_size(policy, *page, sized);
    set_mark(self, mlc_mark(policy, *page), frame, 0);
    *page = NO_PAGE;
    ((uint32_t *)self->spare.data)[self->spare_count++] = (uint32_t)frame;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    frames *self = policy->state;
    uint32_t *pages = self->pages.data, *spare = self->spare.data;
    while (mlc_lacks_room(policy, access)) {
        uint64_t frame = choose_frame(policy, access.sized);
        policy->counts.writebacks += (*mlc_mark(policy, pages[frame]) & MODIFIED) != 0;
        vacate(policy, frame, access.sized);
        self->hand = frame + 1 == self->count ? 0 : frame + 1;
    }
    uint32_t frame = self->spare_count ? spare[--self->spare_count] : (uint32_t)self->count++;
    pages[frame] = access.id;
    ((uint32_t *)policy->objects.data)[access.id] = frame;
    *mlc_mark(policy, access.id) = (uint8_t)bits_of(access);
    mlc_keep_size(policy, access);
    return true;
}

static void remove_resident(mlc_policy *policy, mlc_access access) {
    vacate(policy, ((const uint32_t *)policy->objects.data)[access.id], access.sized);
}

static bool overwrite(mlc_policy *policy, mlc_access access) {
    uint8_t *mark = mlc_mark(policy, access.id);
    unsigned bits = *mark | (bits_of(access) & MODIFIED);
    remove_resident(policy, access);
    admit(policy, access);
    set_mark(policy->state, mark, ((const uint32_t *)policy->objects.data)[access.id], bits);
    return true;
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    uint8_t mark = *mlc_mark(policy, id);
    mlc_note_set(note, "%d%d", (mark & REFERENCED) != 0, (mark & MODIFIED) != 0);
}

static uint32_t hand(const mlc_policy *policy) {
    const frames *self = policy->state;
    return ((const uint32_t *)self->pages.data)[self->hand];
}

const mlc_policy_type mlc_policy_enhanced_second_chance = {
    .name = "enhanced-second-chance",
    .other_names = "esc|enhanced-clock",
    .summary = "second chance that prefers clean pages, and counts write-backs",
    .source = "Silberschatz and others, Operating System Concepts",
    .needs = MLC_NEEDS_WRITES,
    .state_bytes = sizeof(frames),
    .object_bytes = sizeof(uint32_t),
    .keeps_sizes = true,
    .reserve = reserve,
    .replay = replay,
    .kv = {.remove = remove_resident, .overwrite = overwrite},
    .stop = stop,
    .legend = "referenced and modified bits",
    .describe = describe,
    .hand = hand,
};
