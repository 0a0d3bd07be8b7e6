/* After the gate come a length, the totals, each segment with its blocks, and each part of the
 * index with its entries. Whatever can be worked out from those is not saved. */
#include "cache/flash/saved.h"

#include "cache/flash/parts.h"
#include "cache/state/lessons.h"

typedef struct saved_totals {
    uint64_t last_serial, segment_count, record_count;
    uint64_t recent_charged_bytes, recent_exact_bytes;
} saved_totals;

typedef struct saved_segment {
    uint64_t serial;
    uint32_t queue, block_count, end, written_bytes;
    mlc_time opened_age, filled_age;
    mlc_uptime last_expiries[MLC_FLASH_LIVES];
} saved_segment;

_Static_assert(sizeof(saved_totals) == 40 && sizeof(saved_segment) == 64, "as in version 1");

static void save_segment(mlc_stream *stream, const mlc_flash *flash,
                         const mlc_flash_segment *segment) {
    mlc_time now = mlc_cache_policy_now(&flash->policy);
    saved_segment saved = {
        segment->serial,        segment->queue,           segment->block_count,    segment->end,
        segment->written_bytes, now - segment->opened_at, now - segment->filled_at};
    for (int life = 0; life < MLC_FLASH_LIVES; life++)
        saved.last_expiries[life] = segment->lives[life].last_expiry;
    MLC_PUT(stream, saved);
    for (uint32_t block = segment->first_block; block != MLC_FLASH_NONE;
         block = flash->layout.blocks[block].next)
        MLC_PUT(stream, block);
}

void mlc_flash_save(mlc_stream *stream, const mlc_flash *flash) {
    const mlc_flash_layout *layout = &flash->layout;
    const mlc_flash_index *index = &flash->index;
    assert(!mlc_flash_has_work(flash));
    saved_totals totals = {layout->last_serial, layout->queued_count, index->count,
                           flash->recent_charged_bytes, flash->recent_exact_bytes};
    uint64_t used_blocks = layout->block_count - layout->reusable.count - layout->unwritten.count;
    uint64_t bytes = sizeof totals + totals.segment_count * sizeof(saved_segment) +
                     (used_blocks + mlc_flash_part_count(index)) * sizeof(uint32_t) +
                     index->count * sizeof(mlc_flash_entry);
    mlc_save_lessons(stream, &flash->policy);
    MLC_PUT(stream, bytes);
    MLC_PUT(stream, totals);
    for (int queue = 0; queue < MLC_LEASES; queue++)
        for (uint32_t number = layout->queues[queue].oldest; number != MLC_FLASH_NONE;
             number = layout->segments[number].newer)
            save_segment(stream, flash, &layout->segments[number]);
    for (uint32_t part = 0; part < mlc_flash_part_count(index); part++) {
        MLC_PUT(stream, index->parts[part].count);
        mlc_stream_put(stream, mlc_flash_part_entries(index, part),
                       index->parts[part].count * sizeof(mlc_flash_entry));
    }
}

static bool get_free_block(mlc_stream *stream, const mlc_flash_layout *layout, uint32_t *block) {
    return MLC_GET(stream, *block) &&
           mlc_stream_expect(stream, *block < layout->block_count &&
                                         layout->blocks[*block].segment == MLC_FLASH_NONE);
}

static void load_segment(mlc_stream *stream, mlc_flash *flash, int64_t expiry_shift) {
    mlc_flash_layout *layout = &flash->layout;
    saved_segment saved;
    uint32_t block;
    if (!MLC_GET(stream, saved) ||
        !mlc_stream_expect(stream, saved.serial && saved.queue < MLC_LEASES) ||
        !get_free_block(stream, layout, &block))
        return;
    unsigned queue = flash->policy.gate ? saved.queue : 0;
    mlc_time now = mlc_cache_policy_now(&flash->policy);
    mlc_layout_open(layout, queue, now - saved.opened_age);
    mlc_flash_segment *segment = &layout->segments[layout->queues[queue].open];
    do
        mlc_layout_attach(layout, queue, block);
    while (segment->block_count < saved.block_count && get_free_block(stream, layout, &block));
    segment->serial = saved.serial;
    segment->end = MLC_MIN(saved.end, segment->block_count * mlc_block_payload_bytes(layout));
    segment->written_bytes = saved.written_bytes;
    segment->filled_at = now - saved.filled_age;
    for (int life = 0; life < MLC_FLASH_LIVES; life++)
        segment->lives[life].last_expiry =
            mlc_shift_expiry(saved.last_expiries[life], expiry_shift);
    mlc_layout_close(layout, queue);
}

static bool leads_into_segment(const mlc_flash *flash, mlc_flash_entry entry) {
    const mlc_flash_layout *layout = &flash->layout;
    uint32_t page = mlc_flash_page_of(&flash->index, entry), block = page / layout->block_pages;
    return block < layout->block_count && layout->blocks[block].segment != MLC_FLASH_NONE &&
           mlc_page_position(layout, page) < mlc_pages_for(mlc_segment_of_page(layout, page)->end);
}

/* Which of the saved records are taken. */
typedef struct intake {
    uint32_t max_record_bytes;
    /* A smaller index takes a share of them, evenly, and first those that have had a hit. */
    double share, credit;
} intake;

static bool takes(intake *taking, const mlc_flash *flash, mlc_flash_entry entry) {
    taking->credit += taking->share;
    if (mlc_code_end(entry.size_code) > taking->max_record_bytes ||
        (taking->credit < 1 && !entry.hits) ||
        flash->index.count >= mlc_flash_usual_max_records(flash) ||
        mlc_has_expired(mlc_flash_segment_of(flash, entry)->lives[entry.life].last_expiry))
        return false;
    taking->credit--;
    return true;
}

static void load_part(mlc_stream *stream, mlc_flash *flash, uint32_t part, intake *taking) {
    uint32_t count;
    mlc_flash_entry entry;
    MLC_GET(stream, count);
    mlc_flash_index_expect(&flash->index, part, count);
    for (uint32_t i = 0; i < count && MLC_GET(stream, entry); i++) {
        uint64_t hash = mlc_flash_hash_for(&flash->index, part, entry);
        if (mlc_stream_expect(stream, leads_into_segment(flash, entry) &&
                                          !mlc_flash_index_find(&flash->index, hash)) &&
            takes(taking, flash, entry))
            mlc_flash_adopt(flash, hash, entry);
    }
}

void mlc_flash_load(mlc_stream *stream, mlc_flash *flash, int64_t expiry_shift,
                    uint32_t max_record_bytes) {
    mlc_cache_policy *policy = flash ? &flash->policy : NULL;
    uint64_t bytes;
    saved_totals totals;
    mlc_load_lessons(stream, (mlc_pupils){&policy, flash != NULL, true, expiry_shift});
    MLC_GET(stream, bytes);
    if (!flash) {
        mlc_stream_skip(stream, bytes);
        return;
    }
    MLC_GET(stream, totals);
    for (uint64_t i = 0; i < totals.segment_count && stream->status == MLC_OK; i++)
        load_segment(stream, flash, expiry_shift);
    mlc_layout_list_free_blocks(&flash->layout);
    flash->layout.last_serial = MLC_MAX(totals.last_serial, flash->layout.last_serial);
    flash->recent_charged_bytes = totals.recent_charged_bytes;
    flash->recent_exact_bytes = totals.recent_exact_bytes;
    intake taking = {max_record_bytes,
                     mlc_ratio(mlc_flash_usual_max_records(flash), totals.record_count)};
    for (uint32_t part = 0; part < mlc_flash_part_count(&flash->index); part++)
        load_part(stream, flash, part, &taking);
    mlc_flash_review_limits(flash);
    mlc_cache_policy_end_adopting(policy);
}
