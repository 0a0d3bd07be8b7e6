/* The key and flags of a meta command. */
#ifndef MLC_SERVER_META_FLAGS_H
#define MLC_SERVER_META_FLAGS_H

#include "server/protocol/line.h"

enum { SRV_LETTERS_PER_WORD = 64 };

typedef struct srv_meta {
    const srv_line *line;
    const mlc_text *first, *end; /* the flags, in order */
    uint64_t given[2];           /* a bit for each ASCII letter */
    mlc_bytes key;
    char decoded_key[SRV_MAX_KEY_BYTES];

    srv_ttl ttl, created_ttl, recache_ttl;   /* T, N and R */
    srv_guard guard;                         /* C */
    uint64_t new_cas, flags, initial, delta; /* E, F, J and D */
    char mode;                               /* M */
    bool has_long_opaque;
} srv_meta;

/* The flags start at word `first`. Returns the reply to a fault, or NULL. */
const char *srv_meta_parse(const srv_line *line, size_t first, srv_meta *meta);

static inline bool srv_meta_has(const srv_meta *meta, char letter) {
    return meta->given[letter / SRV_LETTERS_PER_WORD] >> letter % SRV_LETTERS_PER_WORD & 1;
}

#endif
