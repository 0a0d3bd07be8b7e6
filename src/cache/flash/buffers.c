#include "cache/flash/buffers.h"

#include <stdlib.h>

/* A segment may be closed with one part in this many unused. It is closed at any cost once it has
 * one part in that many of the blocks. */
enum { WASTE_PARTS = 16, FILE_PARTS = 16 };

static void free_list(mlc_flash_buffer *buffer) {
    while (buffer) {
        mlc_flash_buffer *next = buffer->next;
        free(buffer->pages);
        free(buffer);
        buffer = next;
    }
}

void mlc_buffers_free(mlc_flash_buffers *buffers) {
    for (int queue = 0; queue < MLC_LEASES; queue++)
        free_list(buffers->open[queue]);
    free_list(buffers->first_waiting);
    free_list(buffers->spare);
}

static void add_spare(mlc_flash_buffers *buffers, mlc_flash_buffer *buffer) {
    buffer->next = buffers->spare;
    buffers->spare = buffer;
    buffers->spare_count++;
}

static mlc_flash_buffer *take_spare(mlc_flash_buffers *buffers) {
    assert(buffers->spare_count > 0);
    mlc_flash_buffer *buffer = buffers->spare;
    buffers->spare = buffer->next;
    buffers->spare_count--;
    buffer->next = NULL;
    return buffer;
}

bool mlc_buffers_reserve(mlc_flash_buffers *buffers, uint32_t record_bytes) {
    while (buffers->spare_count < mlc_buffers_for(buffers, record_bytes)) {
        mlc_flash_buffer *buffer = calloc(1, sizeof *buffer);
        if (!buffer)
            return false;
        buffer->pages = aligned_alloc(MLC_PAGE_BYTES, buffers->buffer_pages * sizeof(mlc_page));
        if (!buffer->pages) {
            free(buffer);
            return false;
        }
        add_spare(buffers, buffer);
        buffers->count++;
    }
    return true;
}

void mlc_buffers_trim(mlc_flash_buffers *buffers, uint32_t kept_count) {
    for (; buffers->count > kept_count && buffers->spare; buffers->count--)
        free_list(take_spare(buffers));
}

void mlc_buffers_retire_first(mlc_flash_buffers *buffers) {
    mlc_flash_buffer *buffer = buffers->first_waiting;
    buffers->first_waiting = buffer->next;
    buffers->waiting_count--;
    add_spare(buffers, buffer);
}

static void join_line(mlc_flash_buffers *buffers, unsigned queue) {
    mlc_flash_buffer *buffer = buffers->open[queue];
    if (!buffer)
        return;
    if (buffers->waiting_count++ == 0)
        buffers->first_waiting = buffer;
    else
        buffers->last_waiting->next = buffer;
    buffers->last_waiting = buffer;
    buffers->open[queue] = NULL;
}

void mlc_buffers_close_segment(mlc_flash_buffers *buffers, unsigned queue) {
    if (buffers->layout->queues[queue].open == MLC_FLASH_NONE)
        return;
    join_line(buffers, queue);
    mlc_layout_close(buffers->layout, queue);
}

static mlc_flash_segment *open_segment(const mlc_flash_buffers *buffers, unsigned queue) {
    return &buffers->layout->segments[buffers->layout->queues[queue].open];
}

static void open_buffer(mlc_flash_buffers *buffers, unsigned queue) {
    mlc_flash_layout *layout = buffers->layout;
    const mlc_flash_segment *segment = open_segment(buffers, queue);
    uint32_t position = segment->end / MLC_PAYLOAD_BYTES;
    join_line(buffers, queue);
    if (position == segment->block_count * layout->block_pages)
        mlc_layout_extend(layout, queue);
    mlc_flash_buffer *buffer = buffers->open[queue] = take_spare(buffers);
    buffer->serial = segment->serial;
    buffer->position = position;
    buffer->first_page = segment->last_block * layout->block_pages + position % layout->block_pages;
    buffer->page_count = 0;
}

/* The page in which the open segment goes on. At least one byte must then be added. */
static mlc_page *page_at_end(mlc_flash_buffers *buffers, unsigned queue) {
    bool is_new = open_segment(buffers, queue)->end % MLC_PAYLOAD_BYTES == 0;
    if (is_new &&
        (!buffers->open[queue] || buffers->open[queue]->page_count == buffers->buffer_pages))
        open_buffer(buffers, queue);
    mlc_flash_buffer *buffer = buffers->open[queue];
    assert(buffer);
    if (is_new) {
        buffers->begun_bytes += sizeof(mlc_page);
        memset(&buffer->pages[buffer->page_count], 0, sizeof(mlc_page));
        buffer->pages[buffer->page_count++].first = MLC_PAYLOAD_BYTES;
    }
    return &buffer->pages[buffer->page_count - 1];
}

static uint32_t start_for(const mlc_flash_segment *segment, uint32_t head_bytes) {
    uint32_t left = MLC_PAYLOAD_BYTES - segment->end % MLC_PAYLOAD_BYTES;
    return segment->end + (head_bytes > left ? left : 0);
}

static bool should_close(const mlc_flash_layout *layout, const mlc_flash_segment *segment,
                         uint32_t head_bytes, uint32_t record_bytes) {
    uint32_t room = segment->block_count * mlc_block_payload_bytes(layout);
    uint32_t left = room - start_for(segment, head_bytes);
    return record_bytes > left &&
           (left <= room / WASTE_PARTS ||
            segment->block_count >= mlc_layout_usable_blocks(layout) / FILE_PARTS);
}

mlc_record_place mlc_buffers_begin_record(mlc_flash_buffers *buffers, unsigned queue,
                                          const mlc_item_metadata *item, mlc_history history,
                                          mlc_time now) {
    mlc_flash_layout *layout = buffers->layout;
    uint32_t shape = mlc_shape_for(item), head_bytes = mlc_shape_head_bytes(shape);
    uint32_t record_bytes = mlc_entry_bytes_for(item);
    if (layout->queues[queue].open != MLC_FLASH_NONE &&
        should_close(layout, open_segment(buffers, queue), head_bytes, record_bytes))
        mlc_buffers_close_segment(buffers, queue);
    if (layout->queues[queue].open == MLC_FLASH_NONE)
        mlc_layout_open(layout, queue, now);

    mlc_flash_segment *segment = open_segment(buffers, queue);
    segment->end = start_for(segment, head_bytes);
    segment->filled_at = now;
    mlc_page *page = page_at_end(buffers, queue);
    uint32_t offset = segment->end % MLC_PAYLOAD_BYTES;
    page->first = MLC_MIN(page->first, offset);
    mlc_entry_write_head((mlc_entry *)(page->payload + offset), shape, item, history);
    segment->end += head_bytes;
    const mlc_flash_buffer *buffer = buffers->open[queue];
    return (mlc_record_place){buffer->first_page + buffer->page_count - 1,
                              mlc_pages_for((uint64_t)offset + record_bytes)};
}

void mlc_buffers_add(mlc_flash_buffers *buffers, unsigned queue, mlc_bytes part) {
    mlc_flash_segment *segment = open_segment(buffers, queue);
    for (size_t done = 0; done < part.length;) {
        uint32_t offset = segment->end % MLC_PAYLOAD_BYTES;
        size_t bytes = MLC_MIN(part.length - done, (size_t)MLC_PAYLOAD_BYTES - offset);
        memcpy(page_at_end(buffers, queue)->payload + offset, (const char *)part.data + done,
               bytes);
        segment->end += (uint32_t)bytes;
        done += bytes;
    }
}

void mlc_buffers_end_record(mlc_flash_buffers *buffers, unsigned queue) {
    _Static_assert(MLC_PAYLOAD_BYTES % MLC_ENTRY_ALIGN == 0, "padding never starts a page");
    mlc_flash_segment *segment = open_segment(buffers, queue);
    segment->end = mlc_entry_align(segment->end);
}
