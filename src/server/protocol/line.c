#include "server/protocol/line.h"

void srv_split_line(srv_line *line, mlc_text text) {
    while (line->word_count < SRV_MAX_WORDS) {
        mlc_text word = srv_take_word(&text);
        line->words[line->word_count] = word;
        if (word.length == 0)
            break;
        line->word_count++;
    }
}

bool srv_parse_length(mlc_text word, size_t *value_bytes) {
    int64_t length;
    if (!srv_parse_signed(word, &length) || length < 0 || length > INT32_MAX - SRV_CRLF_BYTES)
        return false;
    *value_bytes = (size_t)length;
    return true;
}

/* A value that is too large is refused before it arrives and is then skipped, so a client cannot
 * make the server buffer more than the largest value. */
bool srv_take_value(srv_line *line, srv_write *write, size_t value_bytes, const char **reply) {
    size_t block_bytes = value_bytes + SRV_CRLF_BYTES;
    *reply = NULL;
    srv_result result =
        srv_store_expect(line->thread, write, value_bytes, line->session->refuses_value);
    if (result != SRV_DONE) {
        line->session->skipped_bytes = block_bytes;
        *reply = result == SRV_TOO_LARGE ? "SERVER_ERROR object too large for cache"
                                         : SRV_NO_ROOM_TO_STORE;
        return false;
    }
    line->value_bytes = block_bytes;
    line->needs_more = line->following.length < block_bytes;
    if (line->needs_more)
        return false;
    write->value = (mlc_bytes){line->following.data, value_bytes};
    if (memcmp(line->following.data + value_bytes, "\r\n", SRV_CRLF_BYTES) != 0) {
        *reply = "CLIENT_ERROR bad data chunk";
        return false;
    }
    return srv_may_go_on(line, write->key, srv_need_of_write(line->thread, write));
}
