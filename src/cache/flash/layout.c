#include "cache/flash/layout.h"

#include <stdlib.h>

size_t mlc_layout_bytes(uint32_t block_count) {
    return block_count * (sizeof(mlc_flash_block) + sizeof(mlc_flash_segment));
}

bool mlc_layout_init(mlc_flash_layout *layout, uint32_t block_count, uint32_t block_pages,
                     uint64_t first_serial) {
    *layout = (mlc_flash_layout){
        block_count, block_pages, calloc(block_count, sizeof(mlc_flash_block)),
        calloc(block_count, sizeof(mlc_flash_segment)), .last_serial = first_serial};
    if (!layout->blocks || !layout->segments)
        return false;
    for (uint32_t i = 0; i < block_count; i++) {
        layout->blocks[i].segment = MLC_FLASH_NONE;
        layout->segments[i].newer = i + 1 < block_count ? i + 1 : MLC_FLASH_NONE;
    }
    mlc_layout_list_free_blocks(layout);
    for (int queue = 0; queue < MLC_LEASES; queue++)
        layout->queues[queue] = (mlc_flash_queue){MLC_FLASH_NONE, MLC_FLASH_NONE, MLC_FLASH_NONE};
    return true;
}

void mlc_layout_free(mlc_flash_layout *layout) {
    free(layout->blocks);
    free(layout->segments);
}

void mlc_layout_open(mlc_flash_layout *layout, unsigned queue, mlc_time now) {
    assert(layout->queues[queue].open == MLC_FLASH_NONE && mlc_layout_free_blocks(layout) > 0);
    mlc_flash_segment *segment = &layout->segments[layout->first_free_segment];
    layout->queues[queue].open = layout->first_free_segment;
    layout->first_free_segment = segment->newer;
    *segment = (mlc_flash_segment){++layout->last_serial, .opened_at = now, .filled_at = now,
                                   .queue = (uint8_t)queue};
}

void mlc_layout_attach(mlc_flash_layout *layout, unsigned queue, uint32_t block) {
    uint32_t number = layout->queues[queue].open;
    mlc_flash_segment *segment = &layout->segments[number];
    layout->blocks[block] = (mlc_flash_block){MLC_FLASH_NONE, number, segment->block_count};
    if (segment->block_count++ == 0)
        segment->first_block = block;
    else
        layout->blocks[segment->last_block].next = block;
    segment->last_block = block;
}

void mlc_layout_extend(mlc_flash_layout *layout, unsigned queue) {
    assert(mlc_layout_free_blocks(layout) > 0);
    mlc_block_list *list = layout->reusable.count ? &layout->reusable : &layout->unwritten;
    uint32_t block = list->first;
    *list = (mlc_block_list){layout->blocks[block].next, list->count - 1};
    mlc_layout_attach(layout, queue, block);
}

void mlc_layout_list_free_blocks(mlc_flash_layout *layout) {
    layout->reusable = layout->unwritten = (mlc_block_list){MLC_FLASH_NONE};
    for (uint32_t block = layout->block_count; block-- > 0;) {
        if (layout->blocks[block].segment != MLC_FLASH_NONE)
            continue;
        layout->blocks[block].next = layout->unwritten.first;
        layout->unwritten = (mlc_block_list){block, layout->unwritten.count + 1};
    }
}

void mlc_layout_close(mlc_flash_layout *layout, unsigned queue) {
    mlc_flash_queue *ends = &layout->queues[queue];
    mlc_flash_segment *segment = &layout->segments[ends->open];
    segment->older = ends->newest;
    segment->newer = MLC_FLASH_NONE;
    segment->is_queued = true;
    if (ends->newest == MLC_FLASH_NONE)
        ends->oldest = ends->open;
    else
        layout->segments[ends->newest].newer = ends->open;
    ends->newest = ends->open;
    ends->open = MLC_FLASH_NONE;
    layout->queued_count++;
}

void mlc_layout_dequeue(mlc_flash_layout *layout, uint32_t number) {
    mlc_flash_segment *segment = &layout->segments[number];
    mlc_flash_queue *ends = &layout->queues[segment->queue];
    assert(segment->is_queued);
    if (segment->older == MLC_FLASH_NONE)
        ends->oldest = segment->newer;
    else
        layout->segments[segment->older].newer = segment->newer;
    if (segment->newer == MLC_FLASH_NONE)
        ends->newest = segment->older;
    else
        layout->segments[segment->newer].older = segment->older;
    segment->is_queued = false;
    layout->queued_count--;
}

void mlc_layout_free_first_block(mlc_flash_layout *layout, uint32_t number) {
    mlc_flash_segment *segment = &layout->segments[number];
    assert(segment->serial && !segment->is_queued);
    uint32_t first = segment->first_block;
    mlc_flash_block *block = &layout->blocks[first];
    mlc_block_list *list = block->lacks_room ? &layout->unwritten : &layout->reusable;
    segment->first_block = block->next;
    *block = (mlc_flash_block){list->first, MLC_FLASH_NONE};
    *list = (mlc_block_list){first, list->count + 1};
    if (segment->first_block != MLC_FLASH_NONE)
        return;
    assert(mlc_segment_live_bytes(segment) == 0);
    *segment = (mlc_flash_segment){.newer = layout->first_free_segment};
    layout->first_free_segment = number;
}
