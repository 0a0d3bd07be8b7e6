/* Keys in dumps and logs, where a byte that is not plain is spelt %XX. */
#ifndef MLC_SERVER_ESCAPE_H
#define MLC_SERVER_ESCAPE_H

#include "mlclock/cache.h"

typedef struct srv_escaped_key {
    char text[3 * MLC_CACHE_MAX_KEY_BYTES + 1];
} srv_escaped_key;

/* Returns the text. */
const char *srv_escape_key(mlc_bytes key, srv_escaped_key *escaped);
/* Whether it can stand in a line as it is. The binary protocol and base64 allow any bytes. */
bool srv_is_one_word(mlc_bytes key);
/* The key itself if it is one word, and otherwise escaped. */
const char *srv_spell_key(mlc_bytes key, srv_escaped_key *escaped);

#endif
