/* Warm restart. A cache keeps two files for it: the saved state, and beside that a small one that
 * says which state is the current one. README.md in this folder has the order of the steps. */
#ifndef MLC_CACHE_STATE_STATE_H
#define MLC_CACHE_STATE_STATE_H

#include "cache/plan.h"
#include "cache/state/format.h"
#include "cache/state/stream.h"

/* All zero is a cache without warm restart. */
typedef struct mlc_state {
    mlc_own_file file, witness;
    bool is_running; /* it has started, and so must be saved */
    bool has_resumed;
    mlc_error note;
} mlc_state;

/* A start that is under way. */
typedef struct mlc_resumption {
    bool is_possible; /* then the rest is set, and the stream stands after the summary */
    mlc_stream stream;
    mlc_saved_summary summary;
    int64_t expiry_shift;
    bool keeps_flash;
} mlc_resumption;

/* These three are the start's steps, in order. Only the last changes a file. */

/* Claims the files, and fits the plan to what is saved. Free the stream afterwards. */
mlc_status mlc_state_open(mlc_state *state, const mlc_cache_options *options, mlc_cache_plan *plan,
                          mlc_resumption *resumption, mlc_error *error);
void mlc_state_check_flash(mlc_state *state, const mlc_own_file *flash_file,
                           mlc_resumption *resumption);
/* A state that turns out to be damaged is no failure. */
mlc_status mlc_state_resume(mlc_cache *cache, mlc_resumption *resumption, mlc_error *error);

/* The cache's threads must have been stopped. */
mlc_status mlc_state_save(mlc_cache *cache, mlc_error *error);
void mlc_state_close(mlc_state *state);

/* For the files in this folder. */
mlc_saved_moment mlc_moment_now(void);
/* Gives the resumption up. The note must say why. */
void mlc_state_start_empty(mlc_state *state, mlc_resumption *resumption);

#endif
