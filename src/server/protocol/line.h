/* A command line of the text protocol, for the files that carry commands out. */
#ifndef MLC_SERVER_LINE_H
#define MLC_SERVER_LINE_H

#include "server/protocol/session.h"

#define SRV_BAD_FORMAT "CLIENT_ERROR bad command line format"
#define SRV_BAD_EXPTIME "CLIENT_ERROR invalid exptime argument"
#define SRV_TOO_LARGE "SERVER_ERROR object too large for cache"
#define SRV_NON_NUMERIC "CLIENT_ERROR cannot increment or decrement non-numeric value"
#define SRV_OUT_OF_MEMORY "SERVER_ERROR out of memory"

enum { SRV_MAX_WORDS = 20 };

typedef struct srv_line {
    srv_session *session;
    srv_thread *thread;
    mlc_text words[SRV_MAX_WORDS];
    size_t word_count; /* it stops counting at the most */
    bool is_silent;    /* noreply */
    mlc_text following;
    size_t value_bytes; /* that the command took from `following` */
    bool needs_more;    /* then it has done nothing, and is run again when more has come */
} srv_line;

/* Each returns the last line of its reply, or NULL if there is no more to say. */
typedef const char *srv_command(srv_line *line, int variant);
srv_command srv_meta_get, srv_meta_set, srv_meta_delete, srv_meta_arithmetic, srv_meta_debug;

/* False if it is not a length that a value could have. */
bool srv_parse_length(mlc_text word, size_t *value_bytes);
/* Finds the value that follows the line. If it gives false, the command returns `*reply`. */
bool srv_take_value(srv_line *line, srv_write *write, size_t value_bytes, const char **reply);
/* Starts a `get` if `text` is one, and returns the bytes before its keys; or else 0. */
size_t srv_retrieval_start(srv_session *session, mlc_text text, bool is_whole);

/* Takes the first word off `rest`. It is empty if there is none. */
static inline mlc_text srv_take_word(mlc_text *rest) {
    const char *at = rest->data, *end = at + rest->length;
    while (at < end && *at == ' ')
        at++;
    const char *after = memchr(at, ' ', (size_t)(end - at));
    after = after ? after : end;
    *rest = (mlc_text){after, (size_t)(end - after)};
    return (mlc_text){at, (size_t)(after - at)};
}

static inline bool srv_word_is(mlc_text word, const char *name) {
    return word.length == strlen(name) && memcmp(word.data, name, word.length) == 0;
}

static inline void srv_add_line(srv_buffer *out, const char *text) {
    srv_add_string(out, text);
    srv_add_string(out, "\r\n");
}

#endif
