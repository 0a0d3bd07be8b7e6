/* Aging: every so often, each page's reference bit is shifted into the top of an 8-bit register,
 * and the lowest register goes. A bit that has not been shifted in yet ranks above the register, or
 * a page would be at its most exposed just after loading. Among equals, the first loaded goes. */
#include "policy/parts/ranking.h"

enum { INTERVAL };
enum { REFERENCED = 1 << 8 };

typedef struct aging {
    uint64_t next_shift; /* a position */
} aging;

/* By default a shift comes after as many requests as there are pages, which makes it cost a
 * constant for each request. */
MLC_INLINE void shift_if_due(mlc_policy *policy, uint64_t position) {
    aging *self = policy->state;
    if (MLC_LIKELY(position < self->next_shift))
        return;
    mlc_ranked *pages = policy->heap.nodes.data;
    for (size_t i = 0; i < policy->heap.count; i++)
        pages[i].rank >>= 1;
    mlc_heap_rebuild(&policy->heap);
    mlc_value interval = policy->values[INTERVAL];
    self->next_shift =
        position + (interval.word == MLC_NO_WORD ? (uint64_t)interval.number
                                                 : MLC_MAX(policy->heap.count, (size_t)1));
}

MLC_INLINE bool hit(mlc_policy *policy, mlc_access access) {
    shift_if_due(policy, access.position);
    if (!mlc_is_ranked(policy, access))
        return false;
    mlc_ranked page = mlc_heap_entry(&policy->heap, access.id);
    if (!(page.rank & REFERENCED)) {
        page.rank |= REFERENCED;
        mlc_heap_rerank(&policy->heap, page);
    }
    return true;
}

MLC_INLINE bool admit(mlc_policy *policy, mlc_access access) {
    mlc_evict_lowest(policy, access, 0);
    return mlc_store_ranked(policy, access, REFERENCED);
}

MLC_DEFINE_REPLAY(hit, admit)

static void describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    uint64_t rank = mlc_heap_entry(&policy->heap, id).rank;
    char bits[9] = "";
    for (int i = 0; i < 8; i++)
        bits[i] = rank >> (7 - i) & 1 ? '1' : '0';
    mlc_note_set(note, "%d+%s", rank >= REFERENCED, bits);
}

const mlc_policy_type mlc_policy_aging = {
    .name = "aging",
    .other_names = "ageing|additional-reference-bits",
    .summary = "keeps eight intervals of reference bits, and evicts the lowest",
    .source = "Tanenbaum, Modern Operating Systems",
    .params = {[INTERVAL] = {"interval", "residents", "requests between shifts", 1, 1e15,
                             .is_whole = true, .words = "residents"}},
    .state_bytes = sizeof(aging),
    .uses_heap = true,
    .replay = replay,
    .legend = "reference bit + register",
    .describe = describe,
};
