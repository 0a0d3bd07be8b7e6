/* The words of a request. Unlike the names on a command line, they match only in exact case. */
#ifndef MLC_SERVER_WORDS_H
#define MLC_SERVER_WORDS_H

#include "base/text.h"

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

#endif
