/* Feeds a protocol as a connection would: in pieces, with little room for replies. */
#ifndef MLC_TESTS_FUZZ_SESSION_H
#define MLC_TESTS_FUZZ_SESSION_H

#include "fuzz/fuzz.h"
#include "server/protocol/session.h"

#include <stdlib.h>

enum { FUZZ_VALUE_BYTES = 5000, FUZZ_REPLY_BYTES = 100 };

static inline srv_thread *fuzz_thread(void) {
    static srv_server server = {
        .settings.cache = {1 << 20, FUZZ_VALUE_BYTES, "adaptive-clock", .seed = 1},
        .settings.threads = 1,
        .lock = PTHREAD_MUTEX_INITIALIZER};
    static srv_thread threads[2] = {{&server, .namespaces = SRV_NAMESPACES_INITIALIZER}};
    server.threads = threads;
    if (!server.cache && mlc_cache_create(&server.settings.cache, &server.cache, NULL) != MLC_OK)
        abort();
    mlc_cache_clear(server.cache);
    server.flush_at = 0;
    return &threads[0];
}

/* Each piece is copied, so that reading past its end is caught. */
static inline int fuzz_session(srv_protocol protocol, const uint8_t *data, size_t size) {
    srv_session session = {fuzz_thread(), protocol};
    srv_buffer out = {0};
    for (size_t used = 0, arrived = 0; !session.is_over && used < size;) {
        /* A session that has yielded runs again on what it has. The input picks the pieces'
         * sizes. */
        if (!session.has_yielded) {
            if (arrived == size)
                break;
            arrived = MLC_MIN(arrived + 1 + (size_t)data[arrived] * (size % 7), size);
        }
        char *piece = malloc(MLC_MAX(arrived - used, (size_t)1));
        if (!piece)
            abort();
        out.length = 0;
        used += srv_session_run(
            &session, (mlc_text){memcpy(piece, data + used, arrived - used), arrived - used}, &out,
            FUZZ_REPLY_BYTES);
        free(piece);
        if (used > arrived || out.length > FUZZ_REPLY_BYTES + FUZZ_VALUE_BYTES + 1000)
            abort();
    }
    srv_buffer_free(&out);
    return 0;
}

#endif
