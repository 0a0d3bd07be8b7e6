#include "cache/flash/run.h"

#include "base/io.h"

#include <stdlib.h>

/* Direct I/O needs the pages aligned. The heap reuses a plain allocation better than an aligned
 * one. */
static bool allocate(mlc_page_run *run) {
    size_t source_bytes = run->count * sizeof(mlc_page_source);
    run->sources = malloc(source_bytes + (run->count + (size_t)1) * MLC_PAGE_BYTES);
    if (!run->sources)
        return false;
    char *after = (char *)run->sources + source_bytes;
    run->pages = (mlc_page *)(after + -(uintptr_t)after % MLC_PAGE_BYTES);
    return true;
}

/* The thread that writes a buffer sets its checksums without the lock, so those are left out. */
static void copy_from(mlc_page_run *run, uint32_t position, const mlc_flash_buffer *buffer) {
    if (buffer->serial != run->serial)
        return;
    uint32_t end = MLC_MIN(position + run->count, buffer->position + buffer->page_count);
    for (uint32_t at = MLC_MAX(position, buffer->position); at < end; at++) {
        const mlc_page *page = &buffer->pages[at - buffer->position];
        run->pages[at - position].first = page->first;
        memcpy(run->pages[at - position].payload, page->payload, MLC_PAYLOAD_BYTES);
        run->sources[at - position].is_sound = true;
    }
}

bool mlc_run_plan(mlc_page_run *run, const mlc_flash_area *area, const mlc_flash_buffers *buffers,
                  uint32_t first_page, uint32_t count) {
    const mlc_flash_layout *layout = buffers->layout;
    const mlc_flash_segment *segment = mlc_segment_of_page(layout, first_page);
    uint32_t position = mlc_page_position(layout, first_page);
    assert(position < mlc_pages_for(segment->end));
    *run = (mlc_page_run){.count = MLC_MIN(count, mlc_pages_for(segment->end) - position),
                          .serial = segment->serial,
                          .area = area};
    if (!allocate(run)) {
        *run = (mlc_page_run){0};
        return false;
    }
    for (uint32_t i = 0, page = first_page; i < run->count; i++, page++) {
        if (i > 0 && page % layout->block_pages == 0)
            page = layout->blocks[page / layout->block_pages - 1].next * layout->block_pages;
        run->sources[i] = (mlc_page_source){page};
        run->pages[i].checksum = 0;
    }
    if (buffers->open[segment->queue])
        copy_from(run, position, buffers->open[segment->queue]);
    for (const mlc_flash_buffer *buffer = buffers->first_waiting; buffer; buffer = buffer->next)
        copy_from(run, position, buffer);
    return true;
}

void mlc_run_free(mlc_page_run *run) {
    free(run->sources);
    *run = (mlc_page_run){0};
}

bool mlc_run_next_read(const mlc_page_run *run, uint32_t *cursor, mlc_file_read *read) {
    const mlc_page_source *sources = run->sources;
    uint32_t from = *cursor;
    while (from < run->count && sources[from].is_sound)
        from++;
    if (from == run->count)
        return false;
    uint32_t to = from + 1;
    while (to < run->count && !sources[to].is_sound && sources[to].page == sources[to - 1].page + 1)
        to++;
    *read = (mlc_file_read){run->area->fd, mlc_area_offset(run->area, sources[from].page),
                            &run->pages[from], (size_t)(to - from) * MLC_PAGE_BYTES};
    *cursor = to;
    return true;
}

void mlc_run_read(const mlc_page_run *run) {
    mlc_file_read read;
    for (uint32_t cursor = 0; mlc_run_next_read(run, &cursor, &read);)
        mlc_read_at(read.fd, read.offset, read.data, read.bytes);
}

void mlc_run_check(mlc_page_run *run) {
    for (uint32_t i = 0; i < run->count; i++) {
        const mlc_page *page = &run->pages[i];
        uint64_t seed = mlc_area_seed(run->area, run->serial, run->sources[i].page);
        if (!run->sources[i].is_sound && page->checksum)
            run->sources[i].is_sound = page->checksum == mlc_page_checksum(page, seed);
    }
}

bool mlc_run_is_sound(const mlc_page_run *run, uint32_t from, uint32_t count) {
    for (uint32_t i = from; i < from + count; i++)
        if (i >= run->count || !run->sources[i].is_sound)
            return false;
    return true;
}
