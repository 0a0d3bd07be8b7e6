/* Feeds a protocol as a connection would: in pieces, with little room for replies. */
#ifndef MLC_TESTS_FUZZ_SESSION_H
#define MLC_TESTS_FUZZ_SESSION_H

#include "fuzz/fuzz.h"
#include "server/protocol/session.h"

#include <stdlib.h>
#include <unistd.h>

/* One step may give a value, or the lines of some keys or prefixes. */
enum { FUZZ_VALUE_BYTES = 9000, FUZZ_REPLY_BYTES = 100, FUZZ_STEP_BYTES = 65536 };

static inline void fuzz_start(srv_server *server) {
    server->settings = srv_usual_settings();
    server->settings.cache =
        (mlc_cache_options){1 << 20, FUZZ_VALUE_BYTES, "adaptive-clock", .seed = 1};
    server->settings.threads = 1;
    if (srv_server_start(server, NULL) != MLC_OK)
        abort();
}

/* Its one user is `a`, with the password `b`. */
static inline srv_passwords *fuzz_passwords(void) {
    static srv_passwords *passwords;
    static char path[] = "/tmp/mlclock-fuzz-XXXXXX";
    if (passwords)
        return passwords;
    int fd = mkstemp(path);
    if (write(fd, "a:b", 3) != 3 || srv_passwords_open(path, &passwords, NULL) != MLC_OK)
        abort();
    close(fd);
    unlink(path);
    return passwords;
}

static inline srv_thread *fuzz_thread(bool has_passwords) {
    static srv_server server;
    if (!server.cache)
        fuzz_start(&server);
    srv_flush(server.threads, 0);
    srv_prefixes_clear(&server.prefixes);
    server.passwords = has_passwords ? fuzz_passwords() : NULL;
    return server.threads;
}

/* Every byte must be there to be sent. */
static inline void fuzz_check_reply(const srv_reply *reply) {
    struct iovec part;
    size_t bytes = 0;
    for (; srv_reply_gather(reply, bytes, &part, 1); bytes += part.iov_len)
        (void)((volatile char *)part.iov_base)[part.iov_len - 1];
    if (bytes != srv_reply_bytes(reply) || reply->text.length > FUZZ_REPLY_BYTES + FUZZ_STEP_BYTES)
        abort();
}

static inline uint64_t fuzz_logins(const srv_thread *thread) {
    return thread->counts[SRV_auth_cmds] - thread->counts[SRV_auth_errors];
}

/* Of the counters from cmd_get to store_no_memory. */
static inline uint64_t fuzz_uses(const srv_thread *thread) {
    uint64_t sum = 0;
    for (int counter = SRV_cmd_get; counter <= SRV_store_no_memory; counter++)
        sum += thread->counts[counter];
    return sum;
}

/* Each piece is copied, so that reading past its end is caught. The length of the input chooses
 * whether there are passwords, and whether a value that comes in pieces is refused. */
static inline int fuzz_session(srv_protocol protocol, const uint8_t *data, size_t size) {
    srv_session session = srv_session_start(fuzz_thread(size % 5 == 0), protocol);
    srv_reply reply = {.may_borrow = size % 2};
    uint64_t uses = fuzz_uses(session.thread), logins = fuzz_logins(session.thread);
    for (size_t used = 0, arrived = 0; !session.is_over && (used < size || session.has_yielded);) {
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
        session.refuses_value = session.wanted_bytes && size % 11 == 0;
        used += srv_session_run(
            &session, (mlc_text){memcpy(piece, data + used, arrived - used), arrived - used},
            &reply, FUZZ_REPLY_BYTES);
        free(piece);
        fuzz_check_reply(&reply);
        srv_reply_reset(&reply);
        bool is_outsider =
            session.thread->server->passwords && fuzz_logins(session.thread) == logins;
        if (used > arrived || (is_outsider && fuzz_uses(session.thread) != uses))
            abort();
    }
    srv_session_end(&session);
    srv_buffer_free(&reply.text);
    return 0;
}

#endif
