/* Blocks of requests from a reader. Reading, unpacking and parsing can run on a thread of their
 * own, a few blocks ahead of the thread that gives out ids. */
#ifndef MLC_TRACE_FEED_H
#define MLC_TRACE_FEED_H

#include "trace/format.h"

typedef struct mlc_feed mlc_feed;

typedef struct mlc_block {
    const mlc_request *requests;
    const mlc_kv_event *events; /* NULL unless the reader has details */
    size_t count;               /* 0 at the end, after which the reader is the caller's again */
    bool has_text_keys;
    double share_read;
} mlc_block;

/* The feed uses `reader` until its end. NULL if memory ran out. */
mlc_feed *mlc_feed_start(mlc_reader *reader);
/* The block stays valid until the next call. Do not call again after the end or a failure. */
mlc_status mlc_feed_next(mlc_feed *feed, mlc_block *block, mlc_error *error);
void mlc_feed_stop(mlc_feed *feed);

#endif
