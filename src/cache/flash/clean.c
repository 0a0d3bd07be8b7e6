/* Reclaiming a segment. The index cannot list a segment's records, so the segment is read back, a
 * run of pages at a time. Each live record is dropped or copied, and blocks are freed as they are
 * passed. If some pages are damaged, the whole index is then swept for what was in them. */
#include "cache/flash/parts.h"

enum { SWEPT_PARTS_PER_STEP = 256 };

static mlc_flash_segment *cleaned_segment(const mlc_flash *flash) {
    return &flash->layout.segments[flash->cleaning.segment];
}

/* A record as it lies in a run, with the entry that leads to it. */
typedef struct live_record {
    const mlc_page *pages;
    uint32_t page_count;
    mlc_item_metadata item;
    mlc_subject subject;
    mlc_flash_entry *entry; /* NULL if the record is dead */
} live_record;

static live_record look_up(const mlc_flash *flash, const mlc_page_run *run, uint32_t at,
                           uint32_t offset) {
    const mlc_entry *head = mlc_page_record(&run->pages[at], offset);
    live_record record = {&run->pages[at], mlc_record_pages(&run->pages[at], offset),
                          mlc_flash_metadata(flash, head)};
    uint64_t hash = mlc_hash_bytes(record.item.key, flash->hash_seed);
    mlc_flash_entry *entry = mlc_flash_index_find(&flash->index, hash);
    if (entry && mlc_flash_page_of(&flash->index, *entry) == run->sources[at].page) {
        record.entry = entry;
        record.subject =
            mlc_flash_subject(flash, hash, *entry, &record.item, mlc_entry_history(head));
    }
    return record;
}

static int verdict_on(mlc_flash *flash, live_record *record) {
    uint32_t bytes = mlc_entry_bytes_for(&record->item);
    mlc_treatment treatment = flash->cleaning.treatment;
    int verdict = mlc_cache_policy_treat(&flash->policy, &record->subject,
                                         cleaned_segment(flash)->queue, treatment);
    if (verdict == MLC_EVICT ||
        (treatment == MLC_JUDGE_ITEMS && !mlc_flash_can_afford(flash, &record->subject)))
        return MLC_EVICT;
    bool has_room =
        mlc_layout_free_blocks(&flash->layout) >= mlc_layout_blocks_for(&flash->layout, bytes);
    return has_room && mlc_buffers_reserve(&flash->buffers, bytes) ? verdict : MLC_EVICT;
}

static void copy(mlc_flash *flash, const live_record *record, unsigned queue) {
    mlc_flash_kill(flash, *record->entry);
    mlc_flash_begin_record(flash, record->entry, queue, &record->item, record->subject.history);
    for (uint32_t i = 0; i < record->page_count; i++)
        mlc_buffers_add(&flash->buffers, queue, mlc_value_part(record->pages, &record->item, i));
    mlc_buffers_end_record(&flash->buffers, queue);
    flash->links.counts->flash_rewritten_bytes += mlc_entry_bytes_for(&record->item);
}

static void treat(mlc_flash *flash, live_record *record, bool is_sound) {
    bool has_expired = mlc_has_expired(record->item.expiry);
    flash->links.counts->flash_read_errors += !is_sound && !has_expired;
    int verdict = is_sound && !has_expired ? verdict_on(flash, record) : MLC_EVICT;
    if (verdict != MLC_EVICT) {
        copy(flash, record, (unsigned)verdict);
        return;
    }
    flash->cleaning.gained_bytes += record->subject.size_bytes;
    mlc_flash_drop(flash, record->entry, &record->subject, &record->item,
                   has_expired ? MLC_EXPIRED : MLC_EVICTED);
}

/* A key may have several records in one page, and only the last can be live. So they are taken from
 * the last back, and the entry has gone by the time of the others.
 *
 * Returns how many pages are done with, which is 0 if a longer run is needed. */
static uint32_t clean_page(mlc_flash *flash, const mlc_page_run *run, uint32_t at) {
    mlc_page_heads heads;
    uint32_t done = 1;
    mlc_page_list_heads(&run->pages[at], &heads);
    for (uint32_t i = heads.count; i-- > 0;) {
        live_record record = look_up(flash, run, at, heads.offsets[i]);
        done = MLC_MAX(done, record.page_count - 1);
        if (!record.entry)
            continue;
        bool needs_value =
            flash->cleaning.treatment != MLC_EVICT_ITEMS && !mlc_has_expired(record.item.expiry);
        if (needs_value && at + record.page_count > run->count) {
            flash->cleaning.wanted_pages = record.page_count;
            return 0;
        }
        treat(flash, &record, !needs_value || mlc_run_is_sound(run, at, record.page_count));
    }
    return done;
}

/* A damaged segment keeps its blocks, since entries still lead into them. */
static void free_passed_blocks(mlc_flash *flash) {
    mlc_flash_layout *layout = &flash->layout;
    const mlc_flash_segment *segment = cleaned_segment(flash);
    while (!flash->cleaning.is_damaged && segment->first_block != segment->last_block &&
           layout->blocks[segment->first_block].position <
               flash->cleaning.position / layout->block_pages)
        mlc_layout_free_first_block(layout, flash->cleaning.segment);
}

void mlc_flash_end_cleaning(mlc_flash *flash, const mlc_page_run *run) {
    mlc_cleaning *cleaning = &flash->cleaning;
    uint32_t at = 0;
    cleaning->wanted_pages = 0;
    for (uint32_t done = 1; done > 0 && at < run->count; at += done) {
        cleaning->is_damaged |= !run->sources[at].is_sound;
        done = run->sources[at].is_sound ? clean_page(flash, run, at) : 1;
    }
    cleaning->position += at;
    free_passed_blocks(flash);
}

/* An entry that is removed moves the later ones of its part, so each is swept from its end. */
static void sweep_some(mlc_flash *flash) {
    mlc_flash_index *index = &flash->index;
    uint32_t *part = &flash->cleaning.swept_parts;
    assert(*part < mlc_flash_part_count(index));
    flash->links.counts->flash_read_errors += *part == 0;
    for (uint32_t end = MLC_MIN(*part + SWEPT_PARTS_PER_STEP, mlc_flash_part_count(index));
         *part < end; ++*part) {
        for (uint32_t i = index->parts[*part].count; i-- > 0;) {
            mlc_flash_entry *entry = &mlc_flash_part_entries(index, *part)[i];
            if (mlc_flash_segment_of(flash, *entry) != cleaned_segment(flash))
                continue;
            mlc_subject item =
                mlc_flash_rough_subject(flash, mlc_flash_hash_for(index, *part, *entry), *entry);
            flash->cleaning.gained_bytes += item.size_bytes;
            mlc_flash_drop(flash, entry, &item, NULL, MLC_EVICTED);
        }
    }
}

static bool start(mlc_flash *flash) {
    mlc_cleaning *cleaning = &flash->cleaning;
    mlc_flash_choice choice = mlc_flash_choose(flash);
    if (choice.segment == MLC_FLASH_NONE)
        return false;
    mlc_layout_dequeue(&flash->layout, choice.segment);
    cleaning->segment = choice.segment;
    cleaning->treatment = choice.treatment;
    cleaning->position = cleaning->wanted_pages = cleaning->swept_parts = 0;
    cleaning->is_damaged = false;
    const mlc_flash_segment *segment = cleaned_segment(flash);
    cleaning->gained_bytes += segment->written_bytes - mlc_segment_live_bytes(segment);
    return true;
}

static void finish(mlc_flash *flash) {
    while (cleaned_segment(flash)->serial)
        mlc_layout_free_first_block(&flash->layout, flash->cleaning.segment);
    flash->cleaning.segment = MLC_FLASH_NONE;
}

static uint32_t next_page(const mlc_flash *flash) {
    const mlc_flash_layout *layout = &flash->layout;
    uint32_t block = cleaned_segment(flash)->first_block, position = flash->cleaning.position;
    while (layout->blocks[block].position < position / layout->block_pages)
        block = layout->blocks[block].next;
    return block * layout->block_pages + position % layout->block_pages;
}

/* Without the memory to read it, the rest of the segment is as good as damaged. */
static void plan_run(mlc_flash *flash, mlc_page_run *run) {
    mlc_cleaning *cleaning = &flash->cleaning;
    uint32_t count = MLC_MAX(cleaning->wanted_pages, flash->plan.buffer_pages);
    if (!mlc_run_plan(run, &flash->links.area, &flash->buffers, next_page(flash), count))
        cleaning->position = UINT32_MAX;
}

bool mlc_flash_begin_cleaning(mlc_flash *flash, mlc_page_run *run) {
    if (flash->cleaning.segment == MLC_FLASH_NONE && !start(flash))
        return false;
    const mlc_flash_segment *segment = cleaned_segment(flash);
    if (mlc_segment_live_bytes(segment) == 0)
        finish(flash);
    else if (flash->cleaning.position < mlc_pages_for(segment->end))
        plan_run(flash, run);
    else
        sweep_some(flash);
    return true;
}
