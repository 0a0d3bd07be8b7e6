/* Appending records, and reclaiming segments. Writes are synchronous, so a device that falls behind
 * slows the puts of the shard down, and nothing piles up. */
#include "cache/flash/parts.h"

enum {
    SPARE_SEGMENTS = 3,
    MAX_ROUNDS = 16, /* of rewriting for one new record, after which a segment is dropped whole */
    MAX_SEARCHED = 1024, /* segments of a queue, in looking for dead bytes */
};

typedef enum treatment { JUDGE, KEEP, EVICT } treatment;

/* A segment to reclaim, and the one before it in its queue. */
typedef struct choice {
    unsigned queue;
    uint32_t number, before;
} choice;

static void free_segment(mlc_flash *flash, uint32_t number) {
    flash->segments[number].next = flash->first_free;
    flash->first_free = number;
    flash->free_count++;
}

/* For when the records cannot be read, so that the index has to be searched for them. */
static void drop_unread(mlc_flash *flash, uint32_t number) {
    mlc_flash_entry *slots = flash->table.slots.data;
    for (size_t i = 0; i < flash->table.slot_count && flash->segments[number].live_units; i++)
        while (slots[i].length && slots[i].segment == number)
            mlc_flash_drop(flash, &slots[i], &flash->counts->evicted);
}

static void write_out(mlc_flash *flash, mlc_flash_queue *queue) {
    uint32_t number = queue->open;
    mlc_flash_segment *segment = &flash->segments[number];
    size_t bytes = (size_t)segment->end * MLC_FLASH_UNIT_BYTES;
    queue->open = segment->next = MLC_NO_SEGMENT;
    if (mlc_flash_file_write(flash->file, mlc_flash_file_offset(flash, number), queue->buffer,
                             bytes)) {
        flash->counts->flash_written_bytes += bytes;
    } else {
        flash->counts->flash_write_errors++;
        drop_unread(flash, number);
        segment->end = 0;
    }
    /* A segment that failed waits its turn too, so that on a full disk the sound ones are reused.
     */
    *(queue->oldest == MLC_NO_SEGMENT ? &queue->oldest : &flash->segments[queue->newest].next) =
        number;
    queue->newest = number;
}

/* Points `entry` at room in a queue's buffer, and returns that. There must be a free segment. A
 * failed write may move or drop any other entry of the table. */
static mlc_flash_record *place_record(mlc_flash *flash, mlc_flash_queue *queue,
                                      mlc_flash_entry *entry) {
    mlc_time now = mlc_cache_policy_now(&flash->policy);
    if (queue->open != MLC_NO_SEGMENT &&
        flash->segments[queue->open].end + (uint32_t)entry->length >
            flash->segment_bytes / MLC_FLASH_UNIT_BYTES)
        write_out(flash, queue);
    if (queue->open == MLC_NO_SEGMENT) {
        mlc_flash_segment *opened = &flash->segments[queue->open = flash->first_free];
        flash->first_free = opened->next;
        flash->free_count--;
        *opened = (mlc_flash_segment){.generation = opened->generation + 1, .opened_at = now};
    }
    mlc_flash_segment *segment = &flash->segments[queue->open];
    entry->segment = queue->open % MLC_FLASH_MAX_SEGMENTS;
    entry->offset = segment->end & 0x7ffff;
    segment->end += entry->length;
    segment->live_units += entry->length;
    segment->filled_at = now;
    /* The padding goes to the file too, and must not carry old data there. */
    memset(queue->buffer + (size_t)(segment->end - 1) * MLC_FLASH_UNIT_BYTES, 0,
           MLC_FLASH_UNIT_BYTES);
    return (mlc_flash_record *)(queue->buffer + (size_t)entry->offset * MLC_FLASH_UNIT_BYTES);
}

static void seal(const mlc_flash *flash, mlc_flash_record *record, const mlc_flash_entry *entry) {
    record->checksum =
        mlc_record_checksum(record, mlc_flash_checksum_seed(flash, entry->segment, entry->offset));
}

static void treat(mlc_flash *flash, mlc_flash_entry *entry, const mlc_flash_record *record,
                  unsigned queue, treatment how) {
    if (mlc_has_expired(entry->expiry)) {
        mlc_flash_drop(flash, entry, &flash->counts->expired);
        return;
    }
    mlc_subject subject = mlc_flash_subject(entry);
    int verdict = how == EVICT || !flash->free_count ? MLC_EVICT
                  : how == KEEP                      ? (int)queue
                                : flash->policy.ops->judge(&flash->policy, &subject, queue);
    entry->history = subject.history;
    if (verdict == MLC_EVICT) {
        mlc_flash_drop(flash, entry, &flash->counts->evicted);
        return;
    }
    mlc_flash_entry moved = *entry;
    flash->segments[entry->segment].live_units -= entry->length;
    mlc_flash_table_remove(&flash->table, entry);
    mlc_flash_record *copy = place_record(flash, &flash->queues[verdict], &moved);
    seal(flash, memcpy(copy, record, subject.size_bytes), &moved);
    mlc_flash_table_add(&flash->table, moved);
    flash->counts->flash_rewritten_bytes += subject.size_bytes;
}

static void treat_records(mlc_flash *flash, uint32_t number, unsigned queue, treatment how) {
    const mlc_flash_segment *segment = &flash->segments[number];
    if (!mlc_flash_file_read(flash->file, mlc_flash_file_offset(flash, number), flash->scratch,
                             (size_t)segment->end * MLC_FLASH_UNIT_BYTES))
        return;
    for (uint32_t offset = 0; offset < segment->end;) {
        const mlc_flash_record *record =
            (const mlc_flash_record *)(flash->scratch + (size_t)offset * MLC_FLASH_UNIT_BYTES);
        if (!mlc_record_is_sound(record, segment->end - offset,
                                 mlc_flash_checksum_seed(flash, number, offset)))
            return;
        uint64_t hash =
            mlc_hash_bytes((mlc_bytes){record + 1, record->key_bytes}, flash->hash_seed);
        mlc_flash_entry *entry = mlc_flash_table_find(&flash->table, hash);
        if (entry && entry->segment == number && entry->offset == offset)
            treat(flash, entry, record, queue, how);
        offset += mlc_record_units(record->key_bytes, record->value_bytes);
    }
}

/* The emptiest, if it is at least half dead. Rewriting more would wear the device for too little.
 */
static choice deadest_segment(const mlc_flash *flash) {
    choice best = {.number = MLC_NO_SEGMENT};
    uint32_t fewest_units = UINT32_MAX;
    for (unsigned queue = 0; queue < MLC_LEASES; queue++) {
        choice each = {queue, flash->queues[queue].oldest, MLC_NO_SEGMENT};
        for (int left = MAX_SEARCHED; left && each.number != MLC_NO_SEGMENT; left--) {
            const mlc_flash_segment *segment = &flash->segments[each.number];
            if (2 * segment->live_units < segment->end && segment->live_units < fewest_units) {
                best = each;
                fewest_units = segment->live_units;
            }
            each = (choice){queue, segment->next, each.number};
        }
    }
    return best;
}

static choice overdue_segment(const mlc_flash *flash, bool is_forced) {
    unsigned chosen = 0;
    float highest = 0;
    for (unsigned i = 0; i < MLC_LEASES && !(is_forced && highest > 0); i++) {
        if (flash->queues[i].oldest == MLC_NO_SEGMENT)
            continue;
        const mlc_flash_segment *oldest = &flash->segments[flash->queues[i].oldest];
        float overdue =
            mlc_cache_policy_overdue(&flash->policy, i, oldest->opened_at, oldest->filled_at);
        chosen = overdue > highest ? i : chosen;
        highest = MLC_MAX(highest, overdue);
    }
    return (choice){chosen, flash->queues[chosen].oldest, MLC_NO_SEGMENT};
}

/* False if no segment has been written out. */
static bool reclaim_once(mlc_flash *flash, bool is_forced) {
    choice c = deadest_segment(flash);
    treatment how = is_forced ? EVICT : KEEP;
    if (is_forced || c.number == MLC_NO_SEGMENT || flash->free_count >= SPARE_SEGMENTS) {
        c = overdue_segment(flash, is_forced);
        how = is_forced ? EVICT : JUDGE;
    }
    if (c.number == MLC_NO_SEGMENT)
        return false;
    mlc_flash_queue *queue = &flash->queues[c.queue];
    const mlc_flash_segment *segment = &flash->segments[c.number];
    *(c.before == MLC_NO_SEGMENT ? &queue->oldest : &flash->segments[c.before].next) =
        segment->next;
    queue->newest = queue->newest == c.number ? c.before : queue->newest;
    if (segment->live_units)
        treat_records(flash, c.number, c.queue, how);
    flash->counts->flash_read_errors += segment->live_units > 0;
    drop_unread(flash, c.number);
    free_segment(flash, c.number);
    return true;
}

/* With small items the index fills before the file does. */
static bool make_room(mlc_flash *flash) {
    for (unsigned rounds = 0; flash->free_count < SPARE_SEGMENTS ||
                              !mlc_flash_table_reserve(&flash->table, flash->max_table_bytes);
         rounds++)
        if (rounds == 2 * MAX_ROUNDS || !reclaim_once(flash, rounds >= MAX_ROUNDS))
            return false;
    return true;
}

bool mlc_flash_offer(mlc_flash *flash, uint64_t hash, const mlc_log *log, mlc_place place) {
    mlc_flash_entry *held = mlc_flash_table_find(&flash->table, hash);
    if (held) {
        /* If not, it is another key with the same hash. */
        bool is_copy = held->is_in_memory;
        held->is_in_memory = false;
        held->was_read |= is_copy && mlc_entry_is(mlc_log_entry(log, place), MLC_ENTRY_READ);
        return is_copy;
    }
    mlc_item_metadata metadata = mlc_entry_metadata(mlc_log_entry(log, place));
    uint32_t units = mlc_record_units(metadata.key.length, metadata.value_bytes);
    mlc_subject newcomer = {hash, (uint64_t)units * MLC_FLASH_UNIT_BYTES};
    bool has_room = newcomer.size_bytes <= flash->segment_bytes && make_room(flash);
    int queue = has_room ? mlc_cache_policy_admit(&flash->policy, &newcomer, true) : MLC_EVICT;
    if (queue == MLC_EVICT) {
        flash->counts->flash_declined++;
        return false;
    }
    mlc_flash_entry entry = {hash, .length = units & 0xfffff, .history = newcomer.history,
                             .expiry = metadata.expiry, .was_read = metadata.was_read};
    mlc_flash_record *record = place_record(flash, &flash->queues[queue], &entry);
    *record = (mlc_flash_record){0, metadata.version, metadata.flags, metadata.value_bytes,
                                 (uint32_t)metadata.key.length};
    mlc_log_read_value(log, place, mempcpy(record + 1, metadata.key.data, metadata.key.length));
    seal(flash, record, &entry);
    mlc_flash_table_add(&flash->table, entry);
    flash->counts->flash_items++;
    return true;
}
