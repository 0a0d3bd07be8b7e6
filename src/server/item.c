#include "server/item.h"

/* Up to here, copying a value twice costs less than pinning it and sending it in pieces. */
enum { MAX_COPIED_BYTES = 8192 };

void srv_item_init(srv_item *item, bool hides_cas) {
    *item = (srv_item){.copy = {.max_copied_bytes = MAX_COPIED_BYTES, .view = &item->view},
                       .hides_cas = hides_cas};
}

void srv_item_free(srv_item *item) {
    mlc_item_free(srv_item_release(item));
    srv_item_init(item, item->hides_cas);
}

void srv_item_read(const srv_item *item, size_t offset, void *to, size_t bytes) {
    assert(offset + bytes <= item->view.length + item->copy.length);
    while (bytes > 0) {
        mlc_bytes piece = item->view.length ? mlc_view_piece(&item->view, offset)
                                            : (mlc_bytes){item->copy.data + offset, bytes};
        size_t taken = MLC_MIN(piece.length, bytes);
        to = mempcpy(to, piece.data, taken);
        offset += taken;
        bytes -= taken;
    }
}

void srv_item_forget(srv_item *item) {
    mlc_item *copy = srv_item_release(item);
    item->length = copy->length = 0;
    item->cas = copy->version = copy->flags = 0;
    copy->ttl_seconds = 0;
    copy->was_read = false;
}

bool srv_item_copy_value(srv_item *item) {
    if (!item->view.length)
        return true;
    if (mlc_item_set(&item->copy, NULL, item->length) != MLC_OK)
        return false;
    srv_item_read(item, 0, item->copy.data, item->length);
    srv_item_release(item);
    return true;
}
