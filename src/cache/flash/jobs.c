/* The tier's slow work, as jobs whose I/O needs no lock. Writing buffers comes before reclaiming,
 * so no block is freed while a write to it is waiting. */
#include "base/io.h"
#include "cache/flash/parts.h"

#include <errno.h>

enum {
    DISK_RETRY_SECONDS = 10,
    MIN_USABLE_BLOCKS = 16, /* with fewer, it goes on trying the others */
};

bool mlc_flash_has_work(const mlc_flash *flash) {
    return flash->buffers.waiting_count > 0 || flash->index.untidy_shelves > 0 ||
           flash->cleaning.segment != MLC_FLASH_NONE || mlc_flash_lacks_blocks(flash) ||
           mlc_flash_lacks_index(flash);
}

bool mlc_flash_close_segments(mlc_flash *flash) {
    uint32_t queued_before = flash->layout.queued_count;
    for (unsigned queue = 0; queue < MLC_LEASES; queue++)
        mlc_buffers_close_segment(&flash->buffers, queue);
    return flash->layout.queued_count > queued_before;
}

/* In a small tier, all that could be reclaimed may lie in open segments. */
static bool needs_open_segments(const mlc_flash *flash) {
    return flash->layout.queued_count == 0 && flash->cleaning.segment == MLC_FLASH_NONE &&
           (mlc_flash_lacks_blocks(flash) || mlc_flash_lacks_index(flash));
}

bool mlc_flash_begin_job(mlc_flash *flash, mlc_flash_job *job) {
    if (flash->layout.disk_is_full && mlc_has_expired(flash->disk_retry_at))
        flash->layout.disk_is_full = false;
    if (needs_open_segments(flash))
        mlc_flash_close_segments(flash);
    *job = (mlc_flash_job){flash->buffers.first_waiting};
    return job->buffer || mlc_flash_index_step(&flash->index) ||
           mlc_flash_begin_cleaning(flash, &job->run);
}

static int write_buffer(const mlc_flash_area *area, const mlc_flash_buffer *buffer) {
    for (uint32_t i = 0; i < buffer->page_count; i++)
        buffer->pages[i].checksum = mlc_page_checksum(
            &buffer->pages[i], mlc_area_seed(area, buffer->serial, buffer->first_page + i));
    return mlc_write_at(area->fd, mlc_area_offset(area, buffer->first_page), buffer->pages,
                        buffer->page_count * sizeof(mlc_page));
}

void mlc_flash_do_job(const mlc_flash *flash, mlc_flash_job *job) {
    if (job->buffer)
        job->write_error = write_buffer(&flash->links.area, job->buffer);
    mlc_run_read(&job->run);
    mlc_run_check(&job->run);
}

/* The records that were lost are left to fail their checks. */
static void carry_on_without(mlc_flash *flash, uint32_t page) {
    mlc_flash_layout *layout = &flash->layout;
    mlc_flash_block *block = &layout->blocks[page / layout->block_pages];
    unsigned queue = layout->segments[block->segment].queue;
    block->lacks_room = true;
    if (layout->queues[queue].open == block->segment)
        mlc_buffers_close_segment(&flash->buffers, queue);
    layout->disk_is_full = true;
    flash->disk_retry_at = mlc_expiry_after(DISK_RETRY_SECONDS);
}

static void end_write(mlc_flash *flash, const mlc_flash_job *job) {
    int error = job->write_error;
    if (error)
        flash->links.counts->flash_write_errors++;
    else
        flash->links.counts->flash_written_bytes += job->buffer->page_count * sizeof(mlc_page);
    if (error == ENOSPC || error == EDQUOT || error == EFBIG)
        carry_on_without(flash, job->buffer->first_page);
    mlc_buffers_retire_first(&flash->buffers);
}

void mlc_flash_end_job(mlc_flash *flash, mlc_flash_job *job) {
    if (job->buffer)
        end_write(flash, job);
    else if (job->run.count)
        mlc_flash_end_cleaning(flash, &job->run);
    mlc_run_free(&job->run);
    if (mlc_layout_usable_blocks(&flash->layout) < MIN_USABLE_BLOCKS)
        flash->layout.disk_is_full = false;
    mlc_flash_review_limits(flash);
}
