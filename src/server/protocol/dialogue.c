#include "server/protocol/dialogue.h"

static size_t step(srv_dialogue *dialogue, mlc_text input) {
    if (dialogue->skipped_bytes) {
        size_t bytes = MLC_MIN(dialogue->skipped_bytes, input.length);
        dialogue->skipped_bytes -= bytes;
        return bytes;
    }
    if (dialogue->skips_line) {
        const char *end = memchr(input.data, '\n', input.length);
        dialogue->skips_line = !end;
        return end ? (size_t)(end + 1 - input.data) : input.length;
    }
    if (dialogue->protocol == SRV_AUTO)
        dialogue->protocol = (unsigned char)input.data[0] == 0x80 ? SRV_BINARY : SRV_TEXT;
    if (dialogue->protocol == SRV_BINARY)
        return srv_binary_step(dialogue, input);
    return dialogue->retrieval.is_active ? srv_retrieval_step(dialogue, input)
                                         : srv_text_step(dialogue, input);
}

size_t srv_dialogue_run(srv_dialogue *dialogue, mlc_text input, srv_buffer *out,
                        size_t out_limit_bytes) {
    size_t used = 0, more = 1;
    dialogue->out = out;
    dialogue->out_limit_bytes = out_limit_bytes;
    srv_flush_if_due(dialogue->thread->server);
    while (more && used < input.length && !dialogue->is_over && !srv_dialogue_is_full(dialogue) &&
           !out->has_failed)
        used += more = step(dialogue, mlc_text_after(input, used));
    return used;
}
