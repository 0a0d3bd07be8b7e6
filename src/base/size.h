/* Sizes as users write and read them. */
#ifndef MLC_BASE_SIZE_H
#define MLC_BASE_SIZE_H

#include "base/error.h"
#include "base/text.h"

/* Leaves room to add an object's size to a capacity without overflow. */
#define MLC_SIZE_MAX ((uint64_t)1 << 60)

typedef enum mlc_size_kind {
    MLC_SIZE_PLAIN, /* 4897: bytes, or objects when every object weighs 1 */
    MLC_SIZE_BYTES, /* 128MiB */
    MLC_SIZE_SHARE, /* 10% or 0.1 of the working set */
} mlc_size_kind;

/* A share is kept as a decimal fraction, since 0.29 x 100 is 28 in binary floating point. */
typedef struct mlc_size {
    mlc_size_kind kind;
    uint64_t numerator, denominator;
    char label[32];
} mlc_size;

typedef struct mlc_size_list {
    mlc_size *items;
    size_t count;
} mlc_size_list;

mlc_status mlc_size_parse(mlc_text text, mlc_size *size, mlc_error *error);
/* Rounds down. `working_set` matters only for a share. */
uint64_t mlc_size_resolve(const mlc_size *size, uint64_t working_set);

/* Parses "1%,4897,128MiB". The caller frees `list->items`, also after a failure. */
mlc_status mlc_size_list_parse(const char *text, mlc_size_list *list, mlc_error *error);
bool mlc_size_list_has_share(const mlc_size_list *list);

/* Returned by value, so that several can be arguments of one printf. */
typedef struct mlc_label {
    char text[48];
} mlc_label;

mlc_label mlc_format_count(uint64_t count); /* 1,234,567 */
mlc_label mlc_format_bytes(uint64_t bytes); /* 1.18 MiB */
/* "4,897 objects" or "128 MiB". */
mlc_label mlc_format_capacity(uint64_t capacity, bool in_bytes);

#endif
