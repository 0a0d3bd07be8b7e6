/* Appending records, and reclaiming segments.
 *
 * Each queue gathers records in a buffer, and writes it out as one segment when it is full. Writes
 * are synchronous, so a device that falls behind slows the shard's puts down, and nothing piles up.
 *
 * To make room, a segment that is more than half dead is compacted. If there is none, the policy
 * judges the oldest segment of the queue that it chooses. The index does not list a segment's
 * records, so either way the segment is first read back. Nothing here searches for expired records:
 * they count as live until they are looked up, or their segment is reclaimed. */
#include "cache/flash/parts.h"

enum {
    SPARE_SEGMENTS = 3,
    MAX_ROUNDS = 16, /* of rewriting for one new record, after which segments are dropped whole */
    MAX_SEARCHED = 1024, /* segments of a queue, in looking for dead bytes */
};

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
            mlc_flash_drop(flash, &slots[i], MLC_EVICTED);
}

static void append_segment(mlc_flash *flash, mlc_flash_queue *queue, uint32_t number) {
    flash->segments[number].next = MLC_NO_SEGMENT;
    if (queue->oldest == MLC_NO_SEGMENT)
        queue->oldest = number;
    else
        flash->segments[queue->newest].next = number;
    queue->newest = number;
}

static void unlink_segment(mlc_flash *flash, choice chosen) {
    mlc_flash_queue *queue = &flash->queues[chosen.queue];
    uint32_t next = flash->segments[chosen.number].next;
    if (chosen.before == MLC_NO_SEGMENT)
        queue->oldest = next;
    else
        flash->segments[chosen.before].next = next;
    if (queue->newest == chosen.number)
        queue->newest = chosen.before;
}

static void write_out(mlc_flash *flash, mlc_flash_queue *queue) {
    uint32_t number = queue->open;
    mlc_flash_segment *segment = &flash->segments[number];
    size_t bytes = mlc_units_to_bytes(segment->end);
    queue->open = MLC_NO_SEGMENT;
    if (mlc_flash_file_write(flash->file, mlc_flash_file_offset(flash, number), queue->buffer,
                             bytes)) {
        flash->counts->flash_written_bytes += bytes;
    } else {
        flash->counts->flash_write_errors++;
        drop_unread(flash, number);
        segment->end = 0;
    }
    /* A segment that failed waits its turn too, so that on a full disk the sound ones are
     * reused. */
    append_segment(flash, queue, number);
}

static void open_segment(mlc_flash *flash, mlc_flash_queue *queue, mlc_time now) {
    assert(flash->free_count > 0);
    mlc_flash_segment *segment = &flash->segments[flash->first_free];
    queue->open = flash->first_free;
    flash->first_free = segment->next;
    flash->free_count--;
    *segment = (mlc_flash_segment){.generation = segment->generation + 1,
                                   .opened_at = now,
                                   .queue = (uint8_t)(queue - flash->queues)};
}

/* Points `entry` at room in a queue's buffer, and returns that room. There must be a free segment.
 * A failed write may move or drop any entry of the table, so `entry` must not be in it yet. */
static mlc_flash_record *place_record(mlc_flash *flash, mlc_flash_queue *queue,
                                      mlc_flash_entry *entry) {
    mlc_time now = mlc_cache_policy_now(&flash->policy);
    if (queue->open != MLC_NO_SEGMENT &&
        mlc_units_to_bytes(flash->segments[queue->open].end + (uint32_t)entry->length) >
            flash->segment_bytes)
        write_out(flash, queue);
    if (queue->open == MLC_NO_SEGMENT)
        open_segment(flash, queue, now);
    mlc_flash_segment *segment = &flash->segments[queue->open];
    entry->segment = queue->open % MLC_FLASH_MAX_SEGMENTS;
    entry->offset = segment->end % (1 << MLC_FLASH_OFFSET_BITS);
    segment->end += entry->length;
    segment->live_units += entry->length;
    segment->filled_at = now;
    /* The padding goes to the file too, and must not carry old data there. */
    memset(queue->buffer + mlc_units_to_bytes(segment->end - 1), 0, MLC_FLASH_UNIT_BYTES);
    return (mlc_flash_record *)(queue->buffer + mlc_units_to_bytes(entry->offset));
}

static void seal(const mlc_flash *flash, mlc_flash_record *record, const mlc_flash_entry *entry) {
    record->checksum =
        mlc_record_checksum(record, mlc_flash_checksum_seed(flash, entry->segment, entry->offset));
}

static void treat(mlc_flash *flash, mlc_flash_entry *entry, const mlc_flash_record *record,
                  unsigned queue, mlc_treatment treatment) {
    if (mlc_has_expired(entry->expiry)) {
        mlc_flash_drop(flash, entry, MLC_EXPIRED);
        return;
    }
    mlc_subject subject = mlc_flash_subject(entry);
    subject.class_id = (uint8_t)record->class_id;
    /* Without a free segment there is nowhere to copy it to. */
    int verdict = flash->free_count
                      ? mlc_cache_policy_treat(&flash->policy, &subject, queue, treatment)
                      : MLC_EVICT;
    entry->history = subject.history;
    if (verdict == MLC_EVICT) {
        mlc_flash_drop(flash, entry, MLC_EVICTED);
        return;
    }
    mlc_flash_entry moved = *entry;
    flash->segments[entry->segment].live_units -= entry->length;
    mlc_flash_table_remove(&flash->table, entry);
    mlc_flash_record *copy = place_record(flash, &flash->queues[verdict], &moved);
    memcpy(copy, record, (size_t)subject.size_bytes);
    seal(flash, copy, &moved);
    mlc_flash_table_add(&flash->table, moved);
    flash->counts->flash_rewritten_bytes += subject.size_bytes;
}

/* It stops at a failed read or a damaged record, which leaves the segment with live units. */
static void treat_records(mlc_flash *flash, uint32_t number, unsigned queue,
                          mlc_treatment treatment) {
    const mlc_flash_segment *segment = &flash->segments[number];
    if (!mlc_flash_file_read(flash->file, mlc_flash_file_offset(flash, number), flash->scratch,
                             mlc_units_to_bytes(segment->end)))
        return;
    for (uint32_t offset = 0; offset < segment->end;) {
        const mlc_flash_record *record =
            (const mlc_flash_record *)(flash->scratch + mlc_units_to_bytes(offset));
        if (!mlc_record_is_sound(record, segment->end - offset,
                                 mlc_flash_checksum_seed(flash, number, offset)))
            return;
        uint64_t hash =
            mlc_hash_bytes((mlc_bytes){record + 1, record->key_bytes}, flash->hash_seed);
        mlc_flash_entry *entry = mlc_flash_table_find(&flash->table, hash);
        /* A record is live only if the index still leads to it. */
        if (entry && entry->segment == number && entry->offset == offset)
            treat(flash, entry, record, queue, treatment);
        offset += mlc_record_units(record->key_bytes, record->value_bytes);
    }
}

/* The emptiest segment, if it is more than half dead. Rewriting a fuller one would wear the device
 * for too little gain. */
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

static choice overdue_segment(const mlc_flash *flash, mlc_treatment treatment) {
    mlc_queue_waits waits = {0};
    for (unsigned queue = 0; queue < MLC_LEASES; queue++) {
        if (flash->queues[queue].oldest == MLC_NO_SEGMENT)
            continue;
        const mlc_flash_segment *oldest = &flash->segments[flash->queues[queue].oldest];
        waits.by_queue[queue] =
            mlc_cache_policy_wait(&flash->policy, oldest->opened_at, oldest->filled_at);
    }
    int queue = mlc_cache_policy_next_queue(&flash->policy, waits, treatment);
    if (queue == MLC_NO_QUEUE)
        return (choice){.number = MLC_NO_SEGMENT};
    return (choice){(unsigned)queue, flash->queues[queue].oldest, MLC_NO_SEGMENT};
}

/* Returns false if there was no segment to choose. */
static bool reclaim(mlc_flash *flash, choice chosen, mlc_treatment treatment) {
    if (chosen.number == MLC_NO_SEGMENT)
        return false;
    const mlc_flash_segment *segment = &flash->segments[chosen.number];
    unlink_segment(flash, chosen);
    if (segment->live_units)
        treat_records(flash, chosen.number, chosen.queue, treatment);
    if (segment->live_units) {
        flash->counts->flash_read_errors++;
        drop_unread(flash, chosen.number);
    }
    free_segment(flash, chosen.number);
    return true;
}

/* Returns false if no segment has been written out. */
static bool reclaim_once(mlc_flash *flash, unsigned round) {
    if (round >= MAX_ROUNDS)
        return reclaim(flash, overdue_segment(flash, MLC_EVICT_ITEMS), MLC_EVICT_ITEMS);
    /* Compaction frees segments, but is of no use if it is the index that is full. */
    if (flash->free_count < SPARE_SEGMENTS &&
        reclaim(flash, deadest_segment(flash), MLC_KEEP_ITEMS))
        return true;
    return reclaim(flash, overdue_segment(flash, MLC_JUDGE_ITEMS), MLC_JUDGE_ITEMS);
}

/* Makes room in the file and in the index. With small items the index fills first. */
static bool make_room(mlc_flash *flash) {
    for (unsigned round = 0;; round++) {
        if (flash->free_count >= SPARE_SEGMENTS &&
            mlc_flash_table_reserve(&flash->table, flash->max_table_bytes))
            return true;
        if (round == 2 * MAX_ROUNDS || !reclaim_once(flash, round))
            return false;
    }
}

/* Returns the newcomer's queue, in which there is then room, or MLC_EVICT. */
static int admit(mlc_flash *flash, mlc_subject *newcomer, const mlc_item_metadata *metadata,
                 mlc_write_kind kind) {
    if (newcomer->size_bytes > flash->segment_bytes || !make_room(flash))
        return MLC_EVICT;
    mlc_cache_policy_hear_write(&flash->policy, newcomer, metadata->key, kind);
    newcomer->is_fresh = !metadata->was_read;
    return mlc_cache_policy_admit(&flash->policy, newcomer, true);
}

bool mlc_flash_offer(mlc_flash *flash, uint64_t hash, const mlc_log *log, mlc_place place,
                     mlc_write_kind kind) {
    mlc_flash_entry *held = mlc_flash_table_find(&flash->table, hash);
    /* An entry that is not marked as in memory belongs to another key with the same hash. */
    if (held && !held->is_in_memory)
        return false;
    /* The item came from here and has not changed, so it need not be written again. */
    if (held) {
        held->is_in_memory = false;
        held->was_read |= mlc_entry_is(mlc_log_entry(log, place), MLC_ENTRY_READ);
        return true;
    }
    mlc_item_metadata metadata = mlc_entry_metadata(mlc_log_entry(log, place));
    uint32_t units = mlc_record_units(metadata.key.length, metadata.value_bytes);
    mlc_subject newcomer = {hash, mlc_units_to_bytes(units), .expiry = metadata.expiry};
    int queue = admit(flash, &newcomer, &metadata, kind);
    if (queue == MLC_EVICT) {
        flash->counts->flash_declined++;
        return false;
    }
    mlc_flash_entry entry = {hash, .length = units % (1 << MLC_FLASH_LENGTH_BITS),
                             .history = newcomer.history, .expiry = metadata.expiry,
                             .was_read = metadata.was_read};
    mlc_flash_record *record = place_record(flash, &flash->queues[queue], &entry);
    *record = (mlc_flash_record){0,
                                 metadata.version,
                                 metadata.flags,
                                 metadata.value_bytes,
                                 (uint16_t)metadata.key.length,
                                 newcomer.class_id};
    char *value = mempcpy(record + 1, metadata.key.data, metadata.key.length);
    mlc_read_value(&log->space, &metadata, value);
    seal(flash, record, &entry);
    mlc_flash_table_add(&flash->table, entry);
    flash->counts->flash_items++;
    return true;
}
