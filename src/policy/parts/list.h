/* Doubly linked lists of ids, for policies that take objects out of the middle of a queue. An
 * object is on at most one list. Each list is a circle through a node of its own, stored before the
 * objects' nodes, so linking and unlinking never branch. */
#ifndef MLC_POLICY_PARTS_LIST_H
#define MLC_POLICY_PARTS_LIST_H

#include "base/common.h"

enum { MLC_LISTS_MAX = 8 };

typedef struct mlc_link {
    uint32_t older, newer; /* node numbers */
} mlc_link;

MLC_INLINE uint32_t mlc_list_node(uint32_t id) {
    return id + MLC_LISTS_MAX;
}

MLC_INLINE bool mlc_list_is_empty(const mlc_link *links, uint32_t list) {
    return links[list].newer == list;
}

/* The oldest and the newest id of a list that is not empty. */
MLC_INLINE uint32_t mlc_list_tail(const mlc_link *links, uint32_t list) {
    assert(!mlc_list_is_empty(links, list));
    return links[list].newer - MLC_LISTS_MAX;
}

MLC_INLINE uint32_t mlc_list_head(const mlc_link *links, uint32_t list) {
    assert(!mlc_list_is_empty(links, list));
    return links[list].older - MLC_LISTS_MAX;
}

MLC_INLINE void mlc_list_remove(mlc_link *links, uint32_t id) {
    mlc_link link = links[mlc_list_node(id)];
    assert(links[link.older].newer == mlc_list_node(id));
    links[link.older].newer = link.newer;
    links[link.newer].older = link.older;
}

MLC_INLINE void mlc_list_push(mlc_link *links, uint32_t list, uint32_t id) {
    uint32_t node = mlc_list_node(id), newest = links[list].older;
    links[node] = (mlc_link){.older = newest, .newer = list};
    links[newest].newer = node;
    links[list].older = node;
}

MLC_INLINE uint32_t mlc_list_pop(mlc_link *links, uint32_t list) {
    uint32_t id = mlc_list_tail(links, list);
    mlc_list_remove(links, id);
    return id;
}

#endif
