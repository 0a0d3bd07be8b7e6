/* Records on their way to the file. Each queue's open segment ends in an open buffer. A full one
 * waits in a line until it has been written, and can be read from until then. */
#ifndef MLC_CACHE_FLASH_BUFFERS_H
#define MLC_CACHE_FLASH_BUFFERS_H

#include "cache/flash/layout.h"

/* Pages that lie together in one block. */
typedef struct mlc_flash_buffer {
    struct mlc_flash_buffer *next;
    uint64_t serial;   /* of their segment */
    uint32_t position; /* of the first, in that segment */
    uint32_t first_page, page_count;
    mlc_page *pages;
} mlc_flash_buffer;

typedef struct mlc_flash_buffers {
    mlc_flash_layout *layout;
    uint32_t buffer_pages; /* it divides a block */
    mlc_flash_buffer *open[MLC_LEASES];
    mlc_flash_buffer *first_waiting, *last_waiting, *spare;
    uint32_t count, waiting_count, spare_count;
    uint64_t begun_bytes; /* of all the pages that they have ever had */
} mlc_flash_buffers;

void mlc_buffers_free(mlc_flash_buffers *buffers);

/* Gets the memory for appending a record. Returns false if there is none. */
bool mlc_buffers_reserve(mlc_flash_buffers *buffers, uint32_t record_bytes);

typedef struct mlc_record_place {
    uint32_t page, page_count;
} mlc_record_place;

/* Appends a record in three steps: its head, each part of its value, and its end. There must be
 * free blocks for it too. */
mlc_record_place mlc_buffers_begin_record(mlc_flash_buffers *buffers, unsigned queue,
                                          const mlc_item_metadata *item, mlc_history history,
                                          mlc_time now);
void mlc_buffers_add(mlc_flash_buffers *buffers, unsigned queue, mlc_bytes part);
void mlc_buffers_end_record(mlc_flash_buffers *buffers, unsigned queue);
/* Closes the queue's open segment, if it has one. */
void mlc_buffers_close_segment(mlc_flash_buffers *buffers, unsigned queue);

/* The first in the line has been written. */
void mlc_buffers_retire_first(mlc_flash_buffers *buffers);
/* Frees spare ones, until no more than this many are left in all. */
void mlc_buffers_trim(mlc_flash_buffers *buffers, uint32_t kept_count);

static inline size_t mlc_buffer_bytes(uint32_t buffer_pages) {
    return sizeof(mlc_flash_buffer) + buffer_pages * sizeof(mlc_page);
}

static inline uint32_t mlc_buffers_for(const mlc_flash_buffers *buffers, uint32_t bytes) {
    return (mlc_pages_for(bytes) + buffers->buffer_pages - 1) / buffers->buffer_pages;
}

#endif
