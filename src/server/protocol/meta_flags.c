#include "server/protocol/meta_flags.h"

#include "server/protocol/base64.h"

#define BAD_TOKEN "CLIENT_ERROR bad token in command line format"

enum { MAX_OPAQUE_BYTES = 31, ASCII_DELETE = 127 };

static bool decode_key(srv_meta *meta) {
    meta->key =
        (mlc_bytes){meta->decoded_key, srv_decode_base64(meta->line->words[1], meta->decoded_key)};
    return meta->key.length > 0;
}

static const char *parse_ttl(mlc_text token, srv_ttl *ttl) {
    int64_t exptime;
    if (!srv_parse_signed(token, &exptime))
        return BAD_TOKEN;
    *ttl = srv_ttl_of(exptime);
    return NULL;
}

static const char *parse_flag(srv_meta *meta, char letter, mlc_text token) {
    switch (letter) {
    case 'b':
        return decode_key(meta) ? NULL : "CLIENT_ERROR error decoding key";
    case 'T':
        return parse_ttl(token, &meta->ttl);
    case 'N':
        return parse_ttl(token, &meta->created_ttl);
    case 'R':
        return parse_ttl(token, &meta->recache_ttl);
    case 'C':
        meta->guard.is_set = true;
        return srv_parse_unsigned(token, &meta->guard.cas) ? NULL : BAD_TOKEN;
    case 'E':
        return srv_parse_unsigned(token, &meta->new_cas) ? NULL : BAD_TOKEN;
    case 'F':
        return srv_parse_unsigned(token, &meta->flags) ? NULL : SRV_BAD_FORMAT;
    case 'J':
        return srv_parse_unsigned(token, &meta->initial)
                   ? NULL
                   : "CLIENT_ERROR invalid numeric initial value";
    case 'D':
        return srv_parse_unsigned(token, &meta->delta) ? NULL
                                                       : "CLIENT_ERROR invalid numeric delta value";
    case 'M':
        if (token.length != 1)
            return "CLIENT_ERROR incorrect length for M token";
        meta->mode = token.data[0];
        return NULL;
    case 'O':
        meta->has_long_opaque = token.length > MAX_OPAQUE_BYTES;
        return NULL;
    default:
        return NULL;
    }
}

/* A bad letter stops the parse at once. After a bad token it goes on, and the last such fault is
 * the one reported. Both follow memcached, as do the words of the replies. */
const char *srv_meta_parse(const srv_line *line, size_t first, srv_meta *meta) {
    *meta = (srv_meta){line,
                       line->words + first,
                       line->words + line->word_count,
                       .key = srv_bytes(line->words[1]),
                       .ttl = SRV_SAME_TTL,
                       .delta = 1};
    const char *last_fault = NULL;
    for (const mlc_text *flag = meta->first; flag < meta->end; flag++) {
        char letter = flag->data[0];
        if ((unsigned char)letter >= ASCII_DELETE || srv_meta_has(meta, letter))
            return "CLIENT_ERROR duplicate flag";
        if (!letter || !strchr("bcfhklqstuvxCDEFIJLMNOPRT", letter))
            return "CLIENT_ERROR invalid flag";
        meta->given[letter / SRV_LETTERS_PER_WORD] |= (uint64_t)1 << letter % SRV_LETTERS_PER_WORD;
        const char *fault = parse_flag(meta, letter, mlc_text_after(*flag, 1));
        last_fault = fault ? fault : last_fault;
    }
    return last_fault;
}
