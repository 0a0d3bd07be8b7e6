#include "server/net/backlog.h"

void srv_unread_free(srv_unread *unread, srv_blocks *blocks) {
    srv_block_give_back(blocks, &unread->block);
    *unread = (srv_unread){0};
}

/* Returns false unless `text` is the end of what it holds, and has its room there. */
static bool keep_in_place(srv_unread *unread, mlc_text text, size_t wanted_bytes) {
    mlc_text held = srv_unread_text(unread);
    if (!held.length || text.data + text.length != held.data + held.length)
        return false;
    srv_unread rest = {unread->block, unread->start + held.length - text.length, text.length};
    if (!srv_unread_has_room_for(&rest, wanted_bytes))
        return false;
    *unread = rest;
    return true;
}

/* A little that is left of a large block moves out if it can, so that the block is not held. */
bool srv_unread_keep(srv_unread *unread, srv_blocks *blocks, mlc_text text, size_t wanted_bytes,
                     srv_claim claim) {
    assert(text.length > 0 && text.length <= wanted_bytes);
    bool is_kept = keep_in_place(unread, text, wanted_bytes);
    if (is_kept && wanted_bytes >= unread->block.capacity / 8)
        return true;
    srv_block block = srv_block_take(blocks, wanted_bytes, claim);
    if (!block.data)
        return is_kept;
    memcpy(block.data, text.data, text.length);
    srv_unread_free(unread, blocks);
    *unread = (srv_unread){block, 0, text.length};
    return true;
}

/* Text that has been sent is left out, as far as the first loan. */
srv_unsent *srv_unsent_keep(srv_blocks *blocks, srv_reply *reply, size_t sent_bytes) {
    size_t first =
        reply->loan_count ? MLC_MIN(sent_bytes, reply->loans[0].text_offset) : sent_bytes;
    size_t text_bytes = reply->text.length - first;
    srv_block block = srv_block_take(blocks, sizeof(srv_unsent) + text_bytes, SRV_LEFTOVERS);
    srv_unsent *unsent = (srv_unsent *)block.data;
    if (!unsent)
        return NULL;
    *unsent = (srv_unsent){block, sent_bytes - first, *reply};
    srv_reply *kept = &unsent->reply;
    kept->text = (srv_buffer){memcpy(unsent + 1, reply->text.data + first, text_bytes), text_bytes};
    for (kept->loan_count = 0; kept->loan_count < reply->loan_count; kept->loan_count++) {
        srv_loan *loan = &kept->loans[kept->loan_count];
        loan->text_offset -= first;
        if (!srv_budget_lend(blocks->budget, &loan->view)) {
            srv_unsent_free(unsent, blocks);
            return NULL;
        }
        reply->loans[kept->loan_count].view = (mlc_view){0};
    }
    return unsent;
}

void srv_unsent_free(srv_unsent *unsent, srv_blocks *blocks) {
    if (!unsent)
        return;
    srv_block block = unsent->block;
    for (size_t i = 0; i < unsent->reply.loan_count; i++)
        srv_budget_end_loan(blocks->budget, &unsent->reply.loans[i].view);
    srv_reply_reset(&unsent->reply);
    srv_block_give_back(blocks, &block);
}
