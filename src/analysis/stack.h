/* Exact LRU stack distances in one pass (Mattson and others, 1970). Each object holds the slot of
 * its latest request, and a Fenwick tree sums the slots after it. Slots are renumbered when they
 * run out, so memory follows the objects and not the requests. */
#ifndef MLC_ANALYSIS_STACK_H
#define MLC_ANALYSIS_STACK_H

#include "base/array.h"

/* The room that an LRU cache needs for a request to hit: its object and all those since. */
typedef struct mlc_distance {
    uint64_t objects, bytes;
} mlc_distance;

/* All zero is an empty stack. */
typedef struct mlc_stack {
    mlc_array slots;  /* by id: from 1, or 0 for an object not yet seen */
    mlc_array owners; /* by slot: an id */
    mlc_array tree;   /* of mlc_distance, by slot */
    uint64_t used_slots, slot_count;
    mlc_distance total;
} mlc_stack;

/* Makes room for `requests` more. `sizes_bytes` has each object's size, by id. */
bool mlc_stack_reserve(mlc_stack *stack, uint32_t id_limit, uint32_t requests,
                       const uint64_t *sizes_bytes);
/* Gives 0 objects for a first request. An object's size must never change. */
mlc_distance mlc_stack_request(mlc_stack *stack, uint32_t id, uint64_t size_bytes);
void mlc_stack_free(mlc_stack *stack);

#endif
