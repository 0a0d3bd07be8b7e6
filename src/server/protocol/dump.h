/* Listing the keys, for `lru_crawler metadump`, `lru_crawler mgdump` and `stats cachedump`. A dump
 * is only a cursor, and goes on as fast as its client reads. So it holds nothing and loses nothing,
 * and any number can run at once. */
#ifndef MLC_SERVER_DUMP_H
#define MLC_SERVER_DUMP_H

#include "server/server.h"

typedef enum srv_dump_kind { SRV_METADUMP, SRV_MGDUMP, SRV_CACHEDUMP } srv_dump_kind;

typedef struct srv_dump {
    const srv_server *server; /* NULL if none is under way */
    srv_dump_kind kind;
    uint64_t cursor, keys_left;
    bool has_ended;
    srv_buffer lines; /* that are ready */
} srv_dump;

/* Makes the next few lines ready, and after the last key the line that ends the dump. It waits for
 * the SSD if there is one, and may be called on any thread. */
void srv_dump_advance(srv_dump *dump);

#endif
