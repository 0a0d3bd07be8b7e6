/* One command line of the text protocol: its words, and the value that may follow it. */
#ifndef MLC_SERVER_LINE_H
#define MLC_SERVER_LINE_H

#include "server/protocol/session.h"
#include "server/words.h"

#define SRV_BAD_FORMAT "CLIENT_ERROR bad command line format"
#define SRV_BAD_EXPTIME "CLIENT_ERROR invalid exptime argument"
#define SRV_NO_ROOM_TO_STORE "SERVER_ERROR out of memory storing object"
#define SRV_NON_NUMERIC "CLIENT_ERROR cannot increment or decrement non-numeric value"
#define SRV_OUT_OF_MEMORY "SERVER_ERROR out of memory"

enum { SRV_MAX_WORDS = 20, SRV_CRLF_BYTES = 2 };

typedef struct srv_line {
    srv_session *session;
    srv_thread *thread;
    mlc_text words[SRV_MAX_WORDS];
    size_t word_count; /* it stops counting at the most */
    bool is_silent;    /* noreply */
    mlc_text following;
    size_t value_bytes; /* that the command takes from `following` */
    bool needs_more;    /* then it has done nothing, and is run again later */
} srv_line;

/* Fills in the line's words from `text`, which has no line ending. */
void srv_split_line(srv_line *line, mlc_text text);

/* False if it is not a length that a value could have. */
bool srv_parse_length(mlc_text word, size_t *value_bytes);
/* Finds the value that follows the line. If it gives false, the command returns `*reply`. */
bool srv_take_value(srv_line *line, srv_write *write, size_t value_bytes, const char **reply);

/* If it gives false, the session is parked, and the command returns NULL. */
static inline bool srv_may_go_on(srv_line *line, mlc_bytes key, srv_need need) {
    line->needs_more = !srv_wait_check(&line->session->wait, line->thread, &key, 1, need);
    return !line->needs_more;
}

/* The key is the second word of every command that has one. */
static inline bool srv_has_long_key(const srv_line *line) {
    return line->words[1].length > SRV_MAX_KEY_BYTES;
}

/* `text` without the carriage return that may come before a newline. */
static inline mlc_text srv_without_cr(mlc_text text) {
    if (text.length && text.data[text.length - 1] == '\r')
        text.length--;
    return text;
}

static inline void srv_add_line(srv_buffer *out, const char *text) {
    srv_add_string(out, text);
    srv_add_string(out, "\r\n");
}

#endif
