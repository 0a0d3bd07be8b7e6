/* Running one function on several threads. */
#ifndef MLC_BASE_THREADS_H
#define MLC_BASE_THREADS_H

#include "base/error.h"

enum { MLC_THREADS_MAX = 1024 };

/* Calls `work` on up to `threads` threads, the caller's among them, and waits for all. Fewer run if
 * the system refuses more, so `work` must be able to finish the job alone. */
void mlc_threads_run(unsigned threads, void *(*work)(void *context), void *context);

typedef mlc_status mlc_task(void *context, size_t index, mlc_error *error);

/* Runs task 0 to count - 1, each on the next free thread. After a failure no new task starts. */
mlc_status mlc_parallel_for(unsigned threads, size_t count, mlc_task *task, void *context,
                            mlc_error *error);

#endif
