/* The streams that generated key-value traffic is mixed from, as --stream spells them. */
#ifndef MLC_TRACE_STREAMS_H
#define MLC_TRACE_STREAMS_H

#include "base/error.h"
#include "base/namespace.h"

#define MLC_DEFAULT_STREAMS                                        \
    "aside:share=0.6:writes=0.05:deletes=0.01:drift=0.01:ttl=600," \
    "session:share=0.15:keys=5k:ttl=300,"                          \
    "counter:share=0.15:keys=10k:ttl=60,"                          \
    "handoff:share=0.05:ttl=120,"                                  \
    "handoff:share=0.05:reads=0:ttl=300:namespace=unread"

/* The generator remembers every key that a stream may still ask for. */
#define MLC_STREAM_MAX_KEYS ((uint64_t)1 << 30)

enum { MLC_MAX_STREAMS = 32 };

typedef enum mlc_stream_kind {
    MLC_STREAM_ASIDE,
    MLC_STREAM_HANDOFF,
    MLC_STREAM_SESSION,
    MLC_STREAM_COUNTER,
    MLC_STREAM_LOOP,
    MLC_STREAM_KINDS,
} mlc_stream_kind;

typedef struct mlc_stream {
    mlc_stream_kind kind;
    double share; /* of the steps, against those of the other streams */
    uint64_t min_value_bytes, max_value_bytes;
    uint64_t ttl_seconds;
    char namespace_name[32]; /* empty for opaque keys */
    mlc_namespace_id namespace_id;

    /* Each kind has only some of these. */
    uint64_t keys;
    double alpha;
    double writes, deletes, drift, touches, churn; /* chances, for each step */
    uint64_t lag_sets, reads;
} mlc_stream;

typedef struct mlc_stream_list {
    mlc_stream items[MLC_MAX_STREAMS];
    size_t count;
} mlc_stream_list;

/* `defaults` gives the keys, alpha and sizes of a stream that does not give its own. A size of 0
 * leaves that to the kind. */
mlc_status mlc_streams_parse(const char *text, const mlc_stream *defaults, mlc_stream_list *list,
                             mlc_error *error);
/* Describes kind `index` for help text. False past the last. */
bool mlc_stream_describe(size_t index, const char **name, const char **summary,
                         const char **settings);

#endif
