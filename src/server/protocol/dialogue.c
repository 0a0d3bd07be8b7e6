#include "server/protocol/dialogue.h"

/* Work is reckoned in bytes copied, since a short request with no reply may copy a large value. */
enum { STEP_BYTES = 512, WORK_PER_REPLY_BYTE = 4 };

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
    size_t used = 0, more = 1, work_bytes = 0;
    mlc_item *item = &dialogue->thread->item;
    dialogue->out = out;
    dialogue->out_limit_bytes = out_limit_bytes;
    dialogue->has_yielded = false;
    srv_flush_if_due(dialogue->thread->server);
    while (more && used < input.length && !dialogue->is_over && !out->has_failed) {
        dialogue->has_yielded =
            srv_dialogue_is_full(dialogue) || work_bytes > WORK_PER_REPLY_BYTE * out_limit_bytes;
        if (dialogue->has_yielded)
            break;
        item->length = 0;
        used += more = step(dialogue, mlc_text_after(input, used));
        work_bytes += STEP_BYTES + item->length;
    }
    return used;
}
