#include "server/net/blocks.h"

#include <stdlib.h>
#include <sys/mman.h>

enum { MIN_MAPPED_BYTES = 32768, MAPPING_UNIT_BYTES = 16384 };

static void destroy(srv_budget *budget, srv_block block) {
    if (block.data && block.capacity >= MIN_MAPPED_BYTES)
        munmap(block.data, block.capacity);
    else
        free(block.data);
    srv_budget_give_back(budget, block.capacity);
}

static srv_block take_spare(srv_blocks *blocks, size_t bytes) {
    for (srv_block *spare = blocks->spares; spare < blocks->spares + blocks->spare_count; spare++) {
        srv_block block = *spare;
        if (block.capacity >= bytes && block.capacity / 4 <= bytes) {
            *spare = blocks->spares[--blocks->spare_count];
            return block;
        }
    }
    return (srv_block){0};
}

static char *allocate(size_t bytes) {
    if (bytes < MIN_MAPPED_BYTES)
        return malloc(bytes);
    void *data = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return data == MAP_FAILED ? NULL : data;
}

srv_block srv_block_take(srv_blocks *blocks, size_t bytes, srv_claim claim) {
    assert(bytes > 0);
    if (srv_budget_wants_small_turns(blocks->budget))
        srv_blocks_drop_spares(blocks);
    if (bytes >= MIN_MAPPED_BYTES) {
        srv_block spare = take_spare(blocks, bytes);
        if (spare.data)
            return spare;
        bytes = (bytes + MAPPING_UNIT_BYTES - 1) / MAPPING_UNIT_BYTES * MAPPING_UNIT_BYTES;
    }
    if (!srv_budget_take(blocks->budget, bytes, claim))
        return (srv_block){0};
    srv_block block = {allocate(bytes), bytes};
    if (block.data)
        return block;
    destroy(blocks->budget, block);
    return (srv_block){0};
}

void srv_block_give_back(srv_blocks *blocks, srv_block *block) {
    if (block->capacity >= MIN_MAPPED_BYTES && blocks->spare_count < SRV_MAX_SPARE_BLOCKS &&
        !srv_budget_wants_small_turns(blocks->budget))
        blocks->spares[blocks->spare_count++] = *block;
    else if (block->data)
        destroy(blocks->budget, *block);
    *block = (srv_block){0};
}

void srv_blocks_drop_spares(srv_blocks *blocks) {
    while (blocks->spare_count > 0)
        destroy(blocks->budget, blocks->spares[--blocks->spare_count]);
}
