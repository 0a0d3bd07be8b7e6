#include "analysis/stack.h"

#include <string.h>

static inline void add(mlc_distance *sum, mlc_distance more) {
    sum->objects += more.objects;
    sum->bytes += more.bytes;
}

/* Packs the live slots to the start, and builds their tree in linear time. */
static void renumber(mlc_stack *stack, const uint64_t *sizes_bytes) {
    uint64_t *slots = stack->slots.data, live = 0;
    uint32_t *owners = stack->owners.data;
    mlc_distance *tree = stack->tree.data;
    memset(tree, 0, (stack->slot_count + 1) * sizeof *tree);
    for (uint64_t slot = 1; slot <= stack->used_slots; slot++) {
        uint32_t id = owners[slot];
        if (slots[id] == slot) {
            slots[id] = ++live;
            owners[live] = id;
            tree[live] = (mlc_distance){1, sizes_bytes[id]};
        }
    }
    for (uint64_t slot = 1; slot <= stack->slot_count; slot++)
        if (slot + (slot & -slot) <= stack->slot_count)
            add(&tree[slot + (slot & -slot)], tree[slot]);
    stack->used_slots = live;
}

bool mlc_stack_reserve(mlc_stack *stack, uint32_t id_limit, uint32_t requests,
                       const uint64_t *sizes_bytes) {
    if (!mlc_array_reserve(&stack->slots, id_limit, sizeof(uint64_t)))
        return false;
    if (stack->used_slots + requests <= stack->slot_count)
        return true;
    uint64_t slot_count = 2 * ((uint64_t)id_limit + requests);
    if (!mlc_array_reserve(&stack->owners, slot_count + 1, sizeof(uint32_t)) ||
        !mlc_array_reserve(&stack->tree, slot_count + 1, sizeof(mlc_distance)))
        return false;
    stack->slot_count = slot_count;
    renumber(stack, sizes_bytes);
    return true;
}

static void change(mlc_stack *stack, uint64_t slot, mlc_distance amount) {
    for (; slot <= stack->slot_count; slot += slot & -slot)
        add((mlc_distance *)stack->tree.data + slot, amount);
    add(&stack->total, amount);
}

mlc_distance mlc_stack_request(mlc_stack *stack, uint32_t id, uint64_t size_bytes) {
    uint64_t *slot = (uint64_t *)stack->slots.data + id;
    mlc_distance distance = {0}, older = {0};
    if (*slot) {
        for (uint64_t i = *slot - 1; i > 0; i &= i - 1)
            add(&older, ((const mlc_distance *)stack->tree.data)[i]);
        distance =
            (mlc_distance){stack->total.objects - older.objects, stack->total.bytes - older.bytes};
        change(stack, *slot, (mlc_distance){UINT64_MAX, -size_bytes});
    }
    *slot = ++stack->used_slots;
    ((uint32_t *)stack->owners.data)[*slot] = id;
    change(stack, *slot, (mlc_distance){1, size_bytes});
    return distance;
}

void mlc_stack_free(mlc_stack *stack) {
    mlc_array_free(&stack->slots);
    mlc_array_free(&stack->owners);
    mlc_array_free(&stack->tree);
}
