/* Memory that a connection holds between turns, all of it counted in the budget.
 *
 * Large blocks are mapped, and not taken from the heap, which would keep what is freed. Mapping is
 * slow, so a worker keeps a few that it has done with, for a moment. */
#ifndef MLC_SERVER_BLOCKS_H
#define MLC_SERVER_BLOCKS_H

#include "server/budget.h"

enum { SRV_MAX_SPARE_BLOCKS = 8 };

/* All zero is none. */
typedef struct srv_block {
    char *data;
    size_t capacity;
} srv_block;

/* One for each worker. */
typedef struct srv_blocks {
    srv_budget *budget;
    srv_block spares[SRV_MAX_SPARE_BLOCKS];
    size_t spare_count;
} srv_blocks;

/* It gives none if the budget or the system has no room. */
srv_block srv_block_take(srv_blocks *blocks, size_t bytes, srv_claim claim);
void srv_block_give_back(srv_blocks *blocks, srv_block *block);
void srv_blocks_drop_spares(srv_blocks *blocks);

#endif
