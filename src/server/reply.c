#include "server/reply.h"

typedef struct gathering {
    size_t skipped_bytes; /* that are still to be passed over */
    struct iovec *parts;
    size_t count, max_count;
} gathering;

void srv_reply_add_view(srv_reply *reply, srv_item *item) {
    srv_buffer *text = &reply->text;
    if (reply->may_borrow && reply->loan_count < SRV_MAX_LOANS) {
        reply->loans[reply->loan_count++] = (srv_loan){text->length, item->length, item->view};
        reply->lent_bytes += item->length;
        item->view = (mlc_view){0};
    } else if (srv_buffer_reserve(text, item->length)) {
        srv_item_read(item, 0, text->data + text->length, item->length);
        text->length += item->length;
    }
}

/* Returns how many of the next `bytes` are passed over. */
static size_t skip(gathering *g, size_t bytes) {
    size_t skipped = MLC_MIN(g->skipped_bytes, bytes);
    g->skipped_bytes -= skipped;
    return skipped;
}

static void gather_text(gathering *g, const srv_buffer *text, size_t from, size_t to) {
    from += skip(g, to - from);
    if (from < to && g->count < g->max_count)
        g->parts[g->count++] = (struct iovec){text->data + from, to - from};
}

static void gather_loan(gathering *g, const srv_loan *loan) {
    for (size_t at = skip(g, loan->length); at < loan->length && g->count < g->max_count;) {
        mlc_bytes piece = mlc_view_piece(&loan->view, at);
        piece.length = MLC_MIN(piece.length, loan->length - at);
        g->parts[g->count++] = (struct iovec){(void *)piece.data, piece.length};
        at += piece.length;
    }
}

size_t srv_reply_gather(const srv_reply *reply, size_t sent_bytes, struct iovec *parts,
                        size_t max_count) {
    gathering g = {sent_bytes, parts, 0, max_count};
    size_t text_offset = 0;
    for (const srv_loan *loan = reply->loans; loan < reply->loans + reply->loan_count; loan++) {
        gather_text(&g, &reply->text, text_offset, loan->text_offset);
        gather_loan(&g, loan);
        text_offset = loan->text_offset;
    }
    gather_text(&g, &reply->text, text_offset, reply->text.length);
    return g.count;
}

void srv_reply_reset(srv_reply *reply) {
    while (reply->loan_count > 0)
        mlc_view_release(&reply->loans[--reply->loan_count].view);
    reply->lent_bytes = 0;
    srv_buffer_reset(&reply->text);
}
