/* A row cannot be taken back, since the replay has already counted into it. So events are noted a
 * window at a time, and rows are given out once the window has shown which namespaces are busy:
 *
 * 1. If there is room for all that are new, each gets a row. So a trace with few namespaces has a
 *    row for every one, with all of its events.
 * 2. Otherwise only the busy ones do. The fewer rows are left, the busier they must be, so that
 *    one that appears late still finds a row.
 * 3. The rest are added up by family, and a busy family gets a row in the same way.
 *
 * An event goes to the row of its namespace, or else to that of its family, or else to the row of
 * all others. Windows are cut by the trace alone, so the rows do not depend on threads. */
#include "trace/namespaces.h"

#include "trace/request.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_NAMED_ROW = MLC_ROW_OF_OTHER_NAMESPACES + 1,
    /* Rows from here on are only for the busy. */
    FIRST_KEPT_ROW = FIRST_NAMED_ROW + 40,
    /* Each event may bring a namespace and a family. */
    MAX_ENTRIES = MLC_NAMESPACE_ROWS + 2 * MLC_NAMESPACE_WINDOW,
    SLOTS = 4 * MLC_NAMESPACE_WINDOW,
    /* Busy is one event in a thousand, and for each kept row that is taken, one more. */
    EVENTS_PER_BUSY_EVENT = 1000,
    MIN_BUSY_EVENTS = 4,
};

_Static_assert(MAX_ENTRIES < SLOTS && SLOTS <= UINT16_MAX, "a search ends, and an index fits");

/* A namespace or a family. */
typedef struct entry {
    uint64_t hash;
    uint32_t events; /* in this window */
    uint16_t family; /* its entry; 0 if there is none to fall back on */
    uint8_t row;     /* 0 while it has none */
    char name[MLC_NAMESPACE_TEXT_BYTES];
} entry;

struct mlc_namespace_rows {
    /* The first `row_count` are the rows, in order. The rest last for one window. */
    entry entries[MAX_ENTRIES];
    size_t row_count, entry_count;
    uint16_t slots[SLOTS];                /* entries by hash; 0 is free */
    uint16_t noted[MLC_NAMESPACE_WINDOW]; /* each event's entry; 0 for no namespace */
    size_t noted_count;
    bool is_used[FIRST_NAMED_ROW];
};

void mlc_namespace_from_key(mlc_line_namespace *space, mlc_text key) {
    mlc_namespace parts = mlc_namespace_of_key(key);
    space->id = mlc_namespace_hash(parts, 0);
    mlc_namespace_spell(parts, space->name);
    space->family[0] = '\0';
    if (space->id != mlc_namespace_family_id(space->id))
        mlc_namespace_spell(mlc_namespace_family(parts), space->family);
}

/* Blanks and bytes outside ASCII are written as in a URL, so that a name is safe to print. */
void mlc_namespace_from_name(mlc_line_namespace *space, const char *mark, mlc_text name) {
    char *at = stpcpy(space->name, mark);
    const char *last = space->name + sizeof space->name - sizeof "%ff";
    for (size_t i = 0; i < name.length && at <= last; i++) {
        unsigned char c = (unsigned char)name.data[i];
        if (c > ' ' && c <= '~')
            *at++ = (char)c;
        else
            at += snprintf(at, sizeof "%ff", "%%%02X", c);
    }
    *at = space->family[0] = '\0';
    mlc_text whole = {space->name, (size_t)(at - space->name)};
    space->id = mlc_namespace_hash((mlc_namespace){.family = whole, .prefix = whole}, 0);
}

static void spell_id(mlc_namespace_id id, char *text) {
    *mlc_spell_count(stpcpy(text, "#"), id) = '\0';
}

void mlc_namespace_from_id(mlc_line_namespace *space, mlc_namespace_id id) {
    mlc_namespace_id family = mlc_namespace_family_id(id);
    space->id = id;
    spell_id(id, space->name);
    space->family[0] = '\0';
    if (family != id && family != MLC_NO_NAMESPACE)
        spell_id(family, space->family);
}

mlc_namespace_rows *mlc_namespace_rows_create(void) {
    mlc_namespace_rows *table = calloc(1, sizeof *table);
    if (table)
        table->row_count = table->entry_count = FIRST_NAMED_ROW;
    return table;
}

static uint16_t *slot_for(mlc_namespace_rows *table, uint64_t hash) {
    size_t index = hash % SLOTS;
    while (table->slots[index] && table->entries[table->slots[index]].hash != hash)
        index = (index + 1) % SLOTS;
    return &table->slots[index];
}

static uint16_t find_or_add(mlc_namespace_rows *table, const char *name) {
    mlc_text text = mlc_text_of(name);
    uint64_t hash = mlc_key_hash(text).value;
    uint16_t *slot = slot_for(table, hash);
    if (!*slot) {
        assert(table->entry_count < MAX_ENTRIES);
        *slot = (uint16_t)table->entry_count++;
        table->entries[*slot] = (entry){.hash = hash};
        memcpy(table->entries[*slot].name, name, text.length);
    }
    return *slot;
}

void mlc_namespace_rows_note(mlc_namespace_rows *table, const mlc_line_namespace *space) {
    assert(table->noted_count < MLC_NAMESPACE_WINDOW);
    uint16_t index = space->id == MLC_NO_NAMESPACE ? 0 : find_or_add(table, space->name);
    table->noted[table->noted_count++] = index;
    entry *own = &table->entries[index];
    if (index >= table->row_count && own->events++ == 0 && space->family[0])
        own->family = find_or_add(table, space->family);
}

static uint32_t events_to_be_busy(const mlc_namespace_rows *table, size_t next_row) {
    size_t kept_rows_taken = next_row > FIRST_KEPT_ROW ? next_row - FIRST_KEPT_ROW : 0;
    size_t events = table->noted_count * (1 + kept_rows_taken) / EVENTS_PER_BUSY_EVENT;
    return (uint32_t)MLC_MAX(events, (size_t)MIN_BUSY_EVENTS);
}

/* NULL if every new entry that has events also has a row. */
static entry *busiest_without_row(mlc_namespace_rows *table) {
    entry *busiest = NULL;
    for (entry *e = table->entries + table->row_count; e < table->entries + table->entry_count; e++)
        if (!e->row && e->events > (busiest ? busiest->events : 0))
            busiest = e;
    return busiest;
}

/* Returns the next row that is free afterwards. */
static size_t give_rows_to_busy(mlc_namespace_rows *table, size_t next_row) {
    for (; next_row < MLC_NAMESPACE_ROWS; next_row++) {
        entry *busiest = busiest_without_row(table);
        if (!busiest || busiest->events < events_to_be_busy(table, next_row))
            break;
        busiest->row = (uint8_t)next_row;
    }
    return next_row;
}

static void give_rows(mlc_namespace_rows *table) {
    entry *first = table->entries + table->row_count, *end = table->entries + table->entry_count;
    size_t next_row = table->row_count, new_count = 0;
    for (const entry *e = first; e < end; e++)
        new_count += e->events > 0;
    if (next_row + new_count <= FIRST_KEPT_ROW) { /* 1 */
        for (entry *e = first; e < end; e++)
            e->row = e->events ? (uint8_t)next_row++ : 0;
        return;
    }
    next_row = give_rows_to_busy(table, next_row); /* 2 */
    for (entry *e = first; e < end; e++) {         /* 3 */
        if (!e->row && e->family) {
            table->entries[e->family].events += e->events;
            e->events = 0;
        }
    }
    give_rows_to_busy(table, next_row);
}

static uint8_t row_of(const mlc_namespace_rows *table, uint16_t index) {
    const entry *own = &table->entries[index];
    if (index == 0)
        return MLC_ROW_OF_NO_NAMESPACE;
    if (own->row)
        return own->row;
    uint8_t family_row = table->entries[own->family].row;
    return family_row ? family_row : MLC_ROW_OF_OTHER_NAMESPACES;
}

/* Keeps only the entries that have rows, each at its row's place. */
static void end_window(mlc_namespace_rows *table) {
    table->noted_count = 0;
    if (table->entry_count == table->row_count)
        return;
    entry winners[MLC_NAMESPACE_ROWS];
    size_t winner_count = 0;
    for (size_t i = table->row_count; i < table->entry_count; i++)
        if (table->entries[i].row)
            winners[winner_count++] = table->entries[i];
    for (size_t i = 0; i < winner_count; i++)
        table->entries[winners[i].row] = winners[i];
    table->entry_count = table->row_count += winner_count;
    memset(table->slots, 0, sizeof table->slots);
    for (size_t row = FIRST_NAMED_ROW; row < table->row_count; row++)
        *slot_for(table, table->entries[row].hash) = (uint16_t)row;
}

void mlc_namespace_rows_assign(mlc_namespace_rows *table, mlc_kv_event *events, size_t count) {
    assert(count == table->noted_count);
    give_rows(table);
    for (size_t i = 0; i < count; i++) {
        uint8_t row = events[i].namespace_row = row_of(table, table->noted[i]);
        if (row < FIRST_NAMED_ROW)
            table->is_used[row] = true;
    }
    end_window(table);
}

void mlc_namespace_rows_export(const mlc_namespace_rows *table,
                               char names[MLC_NAMESPACE_ROWS][MLC_NAMESPACE_TEXT_BYTES]) {
    static const char *const shared_rows[FIRST_NAMED_ROW] = {
        [MLC_ROW_OF_NO_NAMESPACE] = "(none)", [MLC_ROW_OF_OTHER_NAMESPACES] = "(other)"};
    for (size_t row = 0; row < FIRST_NAMED_ROW; row++)
        snprintf(names[row], sizeof names[row], "%s", table->is_used[row] ? shared_rows[row] : "");
    for (size_t row = FIRST_NAMED_ROW; row < table->row_count; row++)
        memcpy(names[row], table->entries[row].name, sizeof names[row]);
}
