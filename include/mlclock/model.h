/* A trained ONNX model for the cache's ml-clock policy. These two functions are in a library of
 * their own, mlclock-model, so that other users of the cache do not depend on a model loader. */
#ifndef MLCLOCK_MODEL_H
#define MLCLOCK_MODEL_H

#include "cache.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* The file must name its features, as those from `mlclock train` and `mlclock.export` do. On
 * success you own `*model`, and any number of caches and threads may share it. `error` may be
 * NULL. */
mlc_status mlc_cache_model_load(const char *path, mlc_cache_model **model, mlc_error *error);
/* After the last cache that uses it. NULL is allowed. */
void mlc_cache_model_free(mlc_cache_model *model);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
