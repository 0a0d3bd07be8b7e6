/* From a source to requests: detection, filters, splitting into blocks, and the account of what was
 * left out. Formats see this state, and call the helpers at the end. */
#ifndef MLC_TRACE_READER_H
#define MLC_TRACE_READER_H

#include "trace/details.h"
#include "trace/ids.h"
#include "trace/text/lines.h"

/* One line may stand for many requests, but not for so many that a slip in it runs for hours. */
#define MLC_RECORD_MAX_REQUESTS ((uint64_t)1 << 24)

/* Why a line or record gave no request. */
typedef enum mlc_skip {
    MLC_KEPT,
    MLC_SKIP_HEADER, /* the one that names the columns, which goes without saying */
    MLC_SKIP_EMPTY,
    MLC_SKIP_COMMENT,
    MLC_SKIP_HEADING,
    MLC_SKIP_CHECKPOINT,
    MLC_SKIP_BAD,
    MLC_SKIP_READ,
    MLC_SKIP_WRITE,
    MLC_SKIP_DELETE,
    MLC_SKIP_OTHER_OP,
    MLC_SKIP_METHOD,
    MLC_SKIP_STATUS,
    MLC_SKIP_CUT_URL,
    MLC_SKIP_NO_COUNT,
    MLC_SKIP_SIZE_0,
    MLC_SKIP_EXPIRED_ADD,
    MLC_SKIP_UNSAMPLED,
    MLC_SKIP_COUNT,
} mlc_skip;

/* What is read, but may not be what the user thinks. */
typedef enum mlc_oddity {
    MLC_ODD_UNKNOWN_SIZE,
    MLC_ODD_LATE_TIME,
    MLC_ODD_ROUNDED_KEY,
    MLC_ODD_UNKNOWN_OP,
    MLC_ODD_EARLY_TIME,
    MLC_ODD_NEGATIVE_TTL,
    MLC_ODD_UNIX_TTL,
    MLC_ODD_UNPLACED_TTL,
    MLC_ODD_HUGE_TTL,
    MLC_ODD_TIMELESS_TTL,
    MLC_ODD_COUNT,
} mlc_oddity;

/* One line or record, as its format understands it. */
typedef struct mlc_record {
    mlc_request request;
    bool is_end;
    mlc_skip skip;
    mlc_op op;
    uint64_t repeats;
    /* For block I/O: the bytes that it covers on its device. The key is then made from these. */
    uint64_t offset_bytes, length_bytes;
    mlc_key device;
} mlc_record;

/* Requests on their way from a reader, which appends until it is full or the input ends. */
typedef struct mlc_chunk {
    mlc_request *requests;
    size_t count, capacity;
    mlc_kv_event *events; /* beside the requests, if the reader has details */
} mlc_chunk;

typedef struct mlc_reader {
    const struct mlc_format *format;
    const mlc_trace_options *options;
    mlc_source *source;
    mlc_lines lines; /* for a text format */
    bool was_detected;
    bool is_kv;
    bool has_details; /* formats then fill in `details` for each line */

    /* A format's `start` sets these. */
    void *state; /* freed with the reader */
    unsigned fields;
    uint64_t heading_lines; /* titles and headers, before the data */
    uint64_t block_bytes;   /* 0 leaves records whole */
    bool remembers_sizes; /* a request that lacks its size takes it from another for the same key */
    char description[400]; /* what was detected, and which columns and filters apply */

    unsigned ops;
    mlc_record current; /* what is left of a record that gives several requests */
    uint64_t next_block, blocks_left;
    mlc_ids sized_keys;
    mlc_array known_sizes;

    bool has_rejected;
    uint64_t records, skipped[MLC_SKIP_COUNT], oddities[MLC_ODD_COUNT];
    uint64_t unsampled_non_requests;
    /* What the lines carry that only a key-value replay would act on. */
    uint64_t write_lines, delete_lines, ttl_lines;
    bool names_kv_stores;
    mlc_error first_bad;

    mlc_details details;
    mlc_namespace_rows *namespaces; /* NULL unless `is_kv` */
} mlc_reader;

/* Takes over `source`. Close the reader afterwards, whatever the result. */
mlc_status mlc_reader_open(mlc_reader *reader, mlc_source *source, const mlc_trace_options *options,
                           mlc_error *error);
void mlc_reader_close(mlc_reader *reader);

/* A chunk that comes back empty is the end. In a key-value replay, each event has been noted in
 * `namespaces`. */
mlc_status mlc_reader_read(mlc_reader *reader, mlc_chunk *chunk, mlc_error *error);
/* Gives requests that lack a size the last one known for their key, which may be from a later line
 * than their own: a miss is followed by the set that says how large the object is. */
void mlc_reader_fill_sizes(mlc_reader *reader, mlc_request *requests, size_t count);
/* Lists what was left out, or leaves `text` empty. */
void mlc_reader_list_skipped(const mlc_reader *reader, char *text, size_t capacity);
void mlc_reader_notice_oddities(const mlc_reader *reader);
/* Says what a replay of reads passed over, unless the user asked for one. */
void mlc_reader_notice_unreplayed(const mlc_reader *reader);

/* For formats. */

/* Adds a clause to the description. */
MLC_PRINTF(2) void mlc_reader_describe(mlc_reader *reader, const char *format, ...);
/* Fails the current line or record, in a way that --skip-bad can pass over. */
#define mlc_reader_reject(reader, error, ...) \
    (mlc_error_set(error, __VA_ARGS__), mlc_reader_mark_rejected(reader, error), MLC_BAD_INPUT)
void mlc_reader_mark_rejected(mlc_reader *reader, mlc_error *error);
/* Takes up to `*count` whole binary records from the source, and says how many. */
mlc_status mlc_reader_take_records(mlc_reader *reader, size_t record_bytes, size_t *count,
                                   const char **records, mlc_error *error);
/* Takes the next line. If that is the end, or holds no data, it says so in `record`. */
mlc_status mlc_reader_take_line(mlc_reader *reader, mlc_record *record, mlc_line *line,
                                mlc_error *error);
void mlc_reader_classify_line(const mlc_reader *reader, mlc_line line, mlc_record *record);
mlc_status mlc_reader_key(mlc_reader *reader, mlc_text text, mlc_key *key, mlc_error *error);
uint32_t mlc_reader_seconds(mlc_reader *reader, uint64_t seconds);

#endif
