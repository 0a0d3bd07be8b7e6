#include "server/monitor/prefixes.h"

#include "server/monitor/escape.h"
#include "server/words.h"

#include <search.h>
#include <stdlib.h>

/* Clients choose the prefixes, so there must be a limit. Later ones are not counted. */
enum { MAX_PREFIXES = 4096 };

typedef struct srv_prefix {
    mlc_bytes name;
    struct srv_prefix *older;
    uint64_t counts[SRV_PREFIX_COUNTS];
    char text[];
} prefix;

static int by_name(const void *a, const void *b) {
    mlc_bytes left = ((const prefix *)a)->name, right = ((const prefix *)b)->name;
    if (left.length != right.length)
        return left.length < right.length ? -1 : 1;
    return memcmp(left.data, right.data, left.length);
}

static prefix *find_or_add(srv_prefixes *prefixes, mlc_bytes name) {
    prefix **found = tfind(&(prefix){name}, &prefixes->tree, by_name);
    if (found)
        return *found;
    prefix *added = prefixes->count < MAX_PREFIXES ? malloc(sizeof *added + name.length) : NULL;
    if (!added)
        return NULL;
    *added = (prefix){{added->text, name.length}, prefixes->newest};
    memcpy(added->text, name.data, name.length);
    if (!tsearch(added, &prefixes->tree, by_name)) {
        free(added);
        return NULL;
    }
    prefixes->count++;
    return prefixes->newest = added;
}

void srv_prefixes_add(srv_prefixes *prefixes, mlc_bytes key, srv_prefix_count what) {
    const char *end = memchr(key.data, prefixes->delimiter, key.length);
    if (!end)
        return;
    pthread_mutex_lock(&prefixes->lock);
    prefix *row =
        find_or_add(prefixes, (mlc_bytes){key.data, (size_t)(end - (const char *)key.data)});
    if (row)
        row->counts[what]++;
    pthread_mutex_unlock(&prefixes->lock);
}

bool srv_prefixes_switch(srv_prefixes *prefixes, mlc_text word) {
    if (!srv_word_is(word, "on") && !srv_word_is(word, "off"))
        return false;
    prefixes->is_on = srv_word_is(word, "on");
    return true;
}

void srv_prefixes_write(srv_prefixes *prefixes, srv_buffer *out) {
    pthread_mutex_lock(&prefixes->lock);
    for (const prefix *row = prefixes->newest; row; row = row->older) {
        srv_escaped_key escaped;
        srv_add_string(out, "PREFIX ");
        srv_add_string(out, srv_spell_key(row->name, &escaped));
        srv_add_number(out, " get ", row->counts[SRV_PREFIX_MISSES] + row->counts[SRV_PREFIX_HITS]);
        srv_add_number(out, " hit ", row->counts[SRV_PREFIX_HITS]);
        srv_add_number(out, " set ", row->counts[SRV_PREFIX_SETS]);
        srv_add_number(out, " del ", row->counts[SRV_PREFIX_DELETES]);
        srv_add_string(out, "\r\n");
    }
    pthread_mutex_unlock(&prefixes->lock);
}

void srv_prefixes_clear(srv_prefixes *prefixes) {
    pthread_mutex_lock(&prefixes->lock);
    tdestroy(prefixes->tree, free);
    prefixes->tree = prefixes->newest = NULL;
    prefixes->count = 0;
    pthread_mutex_unlock(&prefixes->lock);
}
