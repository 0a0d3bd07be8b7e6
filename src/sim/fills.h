/* Whether a key's clients store it again after a miss.
 *
 * A trace shows only the fills of the cache that it was recorded on. When a request that hit there
 * misses in the replay, the trace cannot say what the client would have done. A cached query is
 * fetched and stored again, but a token is lost for good. The first of these that applies decides:
 *
 * 1. A key that no write has stored is filled, since it was in the recorded cache all the same.
 * 2. The key's own recorded misses.
 * 3. Those of keys like it: written keys with no such past, of the same namespace and about the
 *    same TTL, that look as much like a token as it does.
 * 4. Those of all the keys of its namespace.
 * 5. It is filled unless it looks like a token.
 *
 * A token is never touched or counted, and is read once or twice. It may be read up to eight times
 * if hardly any key like it goes beyond that, as with a message that has a fixed set of readers.
 *
 * Only earlier lines of the trace count, so the answer is the same for every policy and size. */
#ifndef MLC_SIM_FILLS_H
#define MLC_SIM_FILLS_H

#include "trace/event.h"

enum { MLC_FILL_GROUPS = 4096 };

/* What is known of one key. All zero is a key never seen. */
typedef struct mlc_fill_past {
    uint8_t reads;             /* it stops just above what any token has */
    bool looks_like_token : 1; /* as of its last request */
    bool is_written : 1;
    bool awaits_fill : 1; /* no store has followed its last recorded miss yet */
    bool was_filled : 1, was_left_missing : 1;
} mlc_fill_past;

/* Counts how many keys of a group have met some test, such as that a fill followed their first
 * recorded miss. */
typedef struct mlc_fill_group {
    uint32_t tag;
    uint16_t trials, successes;
    uint16_t hits;  /* in the recording */
    uint16_t claim; /* on its slot: its own trials raise this, and those of other groups lower it */
} mlc_fill_group;

/* All zero is empty. */
typedef struct mlc_fills {
    mlc_fill_group groups[MLC_FILL_GROUPS];
} mlc_fills;

/* Call for every request, hit or missed. Returns whether a miss is to be filled at once, which a
 * recorded miss never is: its fill, if it has one, is a later line. `ttl_seconds` is the key's. */
bool mlc_fills_see_request(mlc_fills *fills, mlc_fill_past *past, const mlc_kv_event *request,
                           uint32_t ttl_seconds);
/* Call for every set, add and replace, with the TTL that the key had before it. */
void mlc_fills_see_store(mlc_fills *fills, mlc_fill_past *past, const mlc_kv_event *store,
                         uint32_t ttl_seconds);

#endif
