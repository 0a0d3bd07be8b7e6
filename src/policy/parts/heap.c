#include "policy/parts/heap.h"

enum { ARITY = 4 };

bool mlc_heap_reserve(mlc_heap *heap, size_t entries, uint32_t id_limit) {
    return mlc_array_reserve(&heap->nodes, entries, sizeof(mlc_ranked)) &&
           mlc_array_reserve(&heap->places, id_limit, sizeof(uint32_t));
}

void mlc_heap_free(mlc_heap *heap) {
    mlc_array_free(&heap->nodes);
    mlc_array_free(&heap->places);
    heap->count = 0;
}

/* Written without branches, which the processor could not predict here. */
static inline bool is_lower(mlc_ranked a, mlc_ranked b) {
    return (a.rank < b.rank) | ((a.rank == b.rank) & ((int32_t)(a.tie - b.tie) < 0));
}

static inline void put(mlc_heap *heap, size_t place, mlc_ranked entry) {
    ((mlc_ranked *)heap->nodes.data)[place] = entry;
    ((uint32_t *)heap->places.data)[entry.id] = (uint32_t)place;
}

static inline void sift_up(mlc_heap *heap, size_t place, mlc_ranked entry) {
    const mlc_ranked *nodes = heap->nodes.data;
    for (; place > 0 && is_lower(entry, nodes[(place - 1) / ARITY]); place = (place - 1) / ARITY)
        put(heap, place, nodes[(place - 1) / ARITY]);
    put(heap, place, entry);
}

static inline void sift_down(mlc_heap *heap, size_t place, mlc_ranked entry) {
    const mlc_ranked *nodes = heap->nodes.data;
    for (size_t first = place * ARITY + 1; first < heap->count; first = place * ARITY + 1) {
        size_t lowest = first, end = MLC_MIN(first + ARITY, heap->count);
        for (size_t child = first + 1; child < end; child++)
            lowest = is_lower(nodes[child], nodes[lowest]) ? child : lowest;
        if (!is_lower(nodes[lowest], entry))
            break;
        put(heap, place, nodes[lowest]);
        place = lowest;
    }
    put(heap, place, entry);
}

void mlc_heap_push(mlc_heap *heap, mlc_ranked entry) {
    assert((heap->count + 1) * sizeof entry <= heap->nodes.capacity_bytes);
    sift_up(heap, heap->count++, entry);
}

mlc_ranked mlc_heap_pop(mlc_heap *heap) {
    const mlc_ranked *nodes = heap->nodes.data;
    assert(heap->count > 0);
    mlc_ranked lowest = nodes[0];
    heap->count--;
    if (heap->count > 0)
        sift_down(heap, 0, nodes[heap->count]);
    return lowest;
}

void mlc_heap_remove(mlc_heap *heap, uint32_t id) {
    const mlc_ranked *nodes = heap->nodes.data;
    size_t place = ((const uint32_t *)heap->places.data)[id];
    assert(place < heap->count && nodes[place].id == id);
    mlc_ranked last = nodes[--heap->count];
    if (place == heap->count)
        return;
    if (is_lower(last, nodes[place]))
        sift_up(heap, place, last);
    else
        sift_down(heap, place, last);
}

void mlc_heap_rerank(mlc_heap *heap, mlc_ranked entry) {
    size_t place = ((const uint32_t *)heap->places.data)[entry.id];
    assert(place < heap->count && mlc_heap_entry(heap, entry.id).id == entry.id);
    if (is_lower(entry, ((const mlc_ranked *)heap->nodes.data)[place]))
        sift_up(heap, place, entry);
    else
        sift_down(heap, place, entry);
}

void mlc_heap_rebuild(mlc_heap *heap) {
    for (size_t place = (heap->count + ARITY - 1) / ARITY; place-- > 0;)
        sift_down(heap, place, ((const mlc_ranked *)heap->nodes.data)[place]);
}
