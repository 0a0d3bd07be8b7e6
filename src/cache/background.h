/* A thread that takes small steps of work for as long as there are any. It either stays, and looks
 * for more now and then, or is started for one job and ends with it. */
#ifndef MLC_CACHE_BACKGROUND_H
#define MLC_CACHE_BACKGROUND_H

#include "base/common.h"

#include <pthread.h>

/* Returns false if there was nothing to do. */
typedef bool mlc_step(void *context);

typedef struct mlc_background {
    mlc_step *step;
    void *context;
    bool stays;
    _Atomic bool must_stop;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t woken;
    pthread_t thread;
    bool has_thread, is_running, has_news;
} mlc_background;

void mlc_background_init(mlc_background *background, mlc_step *step, void *context, bool stays);
/* Stops the thread, whatever work is left. */
void mlc_background_free(mlc_background *background);
/* There is work. Returns 0, or the error with which the system refused a thread. */
int mlc_background_wake(mlc_background *background);

/* As pthread_create, for a thread that takes none of the program's signals. */
int mlc_start_quiet_thread(pthread_t *thread, void *(*run)(void *context), void *context);

#endif
