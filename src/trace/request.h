/* One request as a format gives it, before its key becomes a dense id. */
#ifndef MLC_TRACE_REQUEST_H
#define MLC_TRACE_REQUEST_H

#include "base/text.h"

/* 256 TiB: above any real object, and low enough that sums of sizes are easy to keep in range. */
#define MLC_OBJECT_MAX_BYTES ((uint64_t)1 << 48)

/* What a trace carries besides keys. */
typedef enum mlc_field {
    MLC_FIELD_SIZE = 1 << 0,
    MLC_FIELD_TIME = 1 << 1,
    MLC_FIELD_WRITE = 1 << 2,
    MLC_FIELD_NAMESPACE = 1 << 3,
    MLC_FIELD_TTL = 1 << 4,
    MLC_FIELD_FILL = 1 << 5,
} mlc_field;

/* A number is itself, with `check` 0. Any other text is 96 bits of its hash, with `check` never 0:
 * among a billion distinct keys, the odds that any two share these are under 1 in 10^11. */
typedef struct mlc_key {
    uint64_t value;
    uint32_t check;
} __attribute__((packed, aligned(4))) mlc_key;

typedef struct mlc_request {
    mlc_key key;
    uint32_t time_seconds;
    uint64_t size_bytes;
    uint32_t namespace_id; /* the part of a web application that it is for */
    bool is_write;
    bool lacks_size; /* `size_bytes` only stands in for a size that another request may give */
} mlc_request;

/* A request on its way to a file. */
typedef struct mlc_written {
    mlc_request request;
    unsigned fields;
    bool knows_next;
    uint64_t next_position;             /* from 0; UINT64_MAX for never */
    const struct mlc_kv_event *details; /* its line's own operation and TTL; may be NULL */
} mlc_written;

mlc_key mlc_key_hash(mlc_text text);

/* Only the plain spelling of a number counts as one, so 7, 07 and 0x7 are three keys. */
static inline mlc_key mlc_key_of_text(mlc_text text) {
    uint64_t number;
    if (text.length && (text.data[0] != '0' || text.length == 1) && mlc_parse_digits(text, &number))
        return (mlc_key){number, 0};
    return mlc_key_hash(text);
}

/* Keeps the keys of different hosts or disks apart. An all-zero `device` changes nothing. */
static inline mlc_key mlc_key_on_device(mlc_key key, mlc_key device) {
    if (device.check == 0)
        return key;
    uint32_t check = key.check * 31 + device.check;
    return (mlc_key){key.value + device.value * 0x9e3779b97f4a7c15, check ? check : 1};
}

#endif
