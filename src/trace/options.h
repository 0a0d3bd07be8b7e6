/* How to read a trace. All zero gives the defaults. */
#ifndef MLC_TRACE_OPTIONS_H
#define MLC_TRACE_OPTIONS_H

#include "base/observer.h"

typedef enum mlc_op {
    MLC_OP_READ = 1 << 0,
    MLC_OP_WRITE = 1 << 1,
    MLC_OP_DELETE = 1 << 2,
    MLC_OP_OTHER = 1 << 3,
    MLC_OP_ALL = (1 << 4) - 1,
} mlc_op;

typedef enum mlc_date_order { MLC_DATES_UNKNOWN, MLC_DAY_FIRST, MLC_MONTH_FIRST } mlc_date_order;

typedef enum mlc_replay_kind {
    MLC_REPLAY_READS,
    MLC_REPLAY_KV,
    /* Key-value for a recording. Reads for any other trace, with a notice of what that ignores. */
    MLC_REPLAY_BY_FORMAT,
} mlc_replay_kind;

typedef struct mlc_trace_options {
    const struct mlc_format *format; /* NULL to detect it */
    const char *columns;             /* as --columns spells them */
    uint64_t units_per_second;       /* of numeric times; 0 to judge by their size */
    mlc_date_order date_order;
    bool skips_bad;

    mlc_replay_kind replay;
    /* Why a recording cannot have its usual replay, to follow "since" in a notice; or NULL. */
    const char *reason_for_reads;
    /* In a replay of reads, batches have events too, with each line's TTL and mlc_line_op. */
    bool keeps_details;

    unsigned ops;                   /* the mlc_op set to keep; 0 for the format's own default */
    const char *methods, *statuses; /* for web logs: lists, or "all"; NULL for GET and 200 */
    bool keeps_cut_urls;

    bool ignore_size;
    uint64_t block_bytes;    /* 0 leaves block requests whole */
    uint64_t limit_requests; /* 0 for no limit; counted before sampling */
    double sample_rate;      /* the share of the keys to keep; 0 for all */

    bool reads_ahead; /* on a thread of its own */
    const mlc_observer *observer;
} mlc_trace_options;

static inline double mlc_sample_rate(const mlc_trace_options *options) {
    return options->sample_rate > 0 ? options->sample_rate : 1;
}

static inline uint64_t mlc_unsampled(uint64_t amount, double sample_rate) {
    return sample_rate > 0 && sample_rate < 1
               ? (uint64_t)MLC_MIN((double)amount / sample_rate, 0x1p60)
               : amount;
}

#endif
