/* What a caller does with a view, once get.c has made it. */
#include "cache/memory/pool.h"

mlc_bytes mlc_view_piece(const mlc_view *view, size_t offset) {
    if (!view->holder || offset >= view->length)
        return (mlc_bytes){0};
    const mlc_space *space = &((const mlc_pool *)view->holder)->space;
    mlc_item_metadata item = mlc_entry_metadata(mlc_entry_at(space, view->place));
    mlc_piece piece = mlc_first_value_piece(space, &item);
    for (; offset >= piece.bytes; piece = mlc_next_piece(space, piece))
        offset -= piece.bytes;
    const char *data = mlc_piece_data(space, piece) + offset;
    size_t length = piece.bytes - offset;
    /* Segments that follow each other in memory make one piece. */
    while ((piece = mlc_next_piece(space, piece)).bytes &&
           mlc_piece_data(space, piece) == data + length)
        length += piece.bytes;
    return (mlc_bytes){data, length};
}

void mlc_view_release(mlc_view *view) {
    if (view->holder)
        mlc_pool_unpin(view->holder, view->place);
    *view = (mlc_view){0};
}
