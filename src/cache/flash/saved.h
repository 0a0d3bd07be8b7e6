/* A tier's part of the saved state: its gate, and then its segments and its index. */
#ifndef MLC_CACHE_FLASH_SAVED_H
#define MLC_CACHE_FLASH_SAVED_H

#include "cache/flash/flash.h"
#include "cache/state/stream.h"

/* It must have no work left, and no open segment. */
void mlc_flash_save(mlc_stream *stream, const mlc_flash *flash);
/* Into a new tier with the same layout, or else past it if `flash` is NULL. No item counts as being
 * in memory. If the stream fails, the tier is sound and holds a part of them. A record that may
 * be larger than `max_record_bytes` is left out. */
void mlc_flash_load(mlc_stream *stream, mlc_flash *flash, int64_t expiry_shift,
                    uint32_t max_record_bytes);

#endif
