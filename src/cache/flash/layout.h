/* How one shard's part of the file is shared out.
 *
 *     a queue     [ segment ]--[ segment ]--[ open segment ]
 *                      |
 *     a segment   [ block ]--[ block ]      blocks may lie anywhere in the file
 *                      |
 *     a block     [ page | page | ... ]
 *
 * A segment is filled from its start and reclaimed as a whole, and no record lies in two. Most have
 * one block. A segment takes more if closing it would waste much, so records of any size fill the
 * file well. */
#ifndef MLC_CACHE_FLASH_LAYOUT_H
#define MLC_CACHE_FLASH_LAYOUT_H

#include "cache/flash/index.h"
#include "cache/flash/page.h"
#include "gate/adaptive/forecast.h"

#define MLC_FLASH_NONE UINT32_MAX /* in place of a block or a segment */

/* A segment's records are counted by how long they had to live when they were written. */
enum { MLC_FLASH_LIVES = 1 << MLC_FLASH_LIFE_BITS };

typedef struct mlc_flash_life {
    uint32_t live_bytes;
    mlc_uptime last_expiry; /* by when all of them have expired */
} mlc_flash_life;

/* Its bytes are as the index knows them, apart from `end`. */
typedef struct mlc_flash_segment {
    uint64_t serial;       /* no two that a file ever had share one; 0 if it is free */
    uint32_t older, newer; /* in its queue; `newer` also links the free ones */
    uint32_t first_block, last_block, block_count;
    uint32_t end; /* the bytes of payload that have been used */
    uint32_t written_bytes;
    mlc_time opened_at, filled_at;
    uint8_t queue;
    bool is_queued; /* neither open nor being reclaimed */
    mlc_flash_life lives[MLC_FLASH_LIVES];
} mlc_flash_segment;

typedef struct mlc_flash_block {
    uint32_t next; /* in its segment, or in a list of free ones */
    uint32_t segment, position;
    bool lacks_room; /* the disk had none for it */
} mlc_flash_block;

typedef struct mlc_flash_queue {
    uint32_t oldest, newest, open;
} mlc_flash_queue;

typedef struct mlc_block_list {
    uint32_t first, count;
} mlc_block_list;

typedef struct mlc_flash_layout {
    uint32_t block_count, block_pages;
    mlc_flash_block *blocks;
    mlc_flash_segment *segments; /* as many as there are blocks */
    mlc_flash_queue queues[MLC_LEASES];
    uint32_t queued_count, first_free_segment;
    uint64_t last_serial;

    /* The file takes room on the disk only as it is written. So blocks that have been written are
     * used first, and while the disk is full no others are. */
    mlc_block_list reusable, unwritten;
    bool disk_is_full;
} mlc_flash_layout;

size_t mlc_layout_bytes(uint32_t block_count);
/* Free it afterwards, whatever the result. */
bool mlc_layout_init(mlc_flash_layout *layout, uint32_t block_count, uint32_t block_pages,
                     uint64_t first_serial);
void mlc_layout_free(mlc_flash_layout *layout);

/* The new segment has no block yet, and must be given one. */
void mlc_layout_open(mlc_flash_layout *layout, unsigned queue, mlc_time now);
/* Gives a queue's open segment another block. There must be a free one. */
void mlc_layout_extend(mlc_flash_layout *layout, unsigned queue);
/* To rebuild a saved layout, give each segment its own blocks, and at the end list the others. */
void mlc_layout_attach(mlc_flash_layout *layout, unsigned queue, uint32_t block);
void mlc_layout_list_free_blocks(mlc_flash_layout *layout);
void mlc_layout_close(mlc_flash_layout *layout, unsigned queue);

/* To reclaim a segment, take it out of its queue, and then free its blocks from the first on. The
 * segment itself is freed with its last. */
void mlc_layout_dequeue(mlc_flash_layout *layout, uint32_t number);
void mlc_layout_free_first_block(mlc_flash_layout *layout, uint32_t number);

static inline uint32_t mlc_layout_free_blocks(const mlc_flash_layout *layout) {
    return layout->reusable.count + (layout->disk_is_full ? 0 : layout->unwritten.count);
}

static inline uint32_t mlc_layout_usable_blocks(const mlc_flash_layout *layout) {
    return layout->block_count - (layout->disk_is_full ? layout->unwritten.count : 0);
}

static inline uint32_t mlc_block_payload_bytes(const mlc_flash_layout *layout) {
    return layout->block_pages * MLC_PAYLOAD_BYTES;
}

/* The most that storing a record can take. */
static inline uint32_t mlc_layout_blocks_for(const mlc_flash_layout *layout, uint32_t bytes) {
    return (mlc_pages_for(bytes) + layout->block_pages - 1) / layout->block_pages;
}

static inline mlc_flash_segment *mlc_segment_of_page(const mlc_flash_layout *layout,
                                                     uint32_t page) {
    return &layout->segments[layout->blocks[page / layout->block_pages].segment];
}

/* How many of its segment's pages come before it. */
static inline uint32_t mlc_page_position(const mlc_flash_layout *layout, uint32_t page) {
    return layout->blocks[page / layout->block_pages].position * layout->block_pages +
           page % layout->block_pages;
}

static inline uint32_t mlc_segment_live_bytes(const mlc_flash_segment *segment) {
    uint32_t bytes = 0;
    for (int life = 0; life < MLC_FLASH_LIVES; life++)
        bytes += segment->lives[life].live_bytes;
    return bytes;
}

#endif
