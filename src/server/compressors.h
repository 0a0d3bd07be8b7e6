/* How a recording is compressed, by the ending of its name. */
#ifndef MLC_SERVER_COMPRESSORS_H
#define MLC_SERVER_COMPRESSORS_H

#include "mlclock/cache.h"

/* NULL for a name that ends in neither .zst nor .gz. */
mlc_compressor *srv_compressor_for(const char *path);

#endif
