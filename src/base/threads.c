#include "base/threads.h"

#include <locale.h>
#include <pthread.h>
#include <stdatomic.h>

typedef struct errand {
    void *(*work)(void *context);
    void *context;
    locale_t locale;
} errand;

/* A helper formats numbers as the thread that started it does. */
static void *run_errand(void *argument) {
    const errand *own = argument;
    uselocale(own->locale);
    return own->work(own->context);
}

void mlc_threads_run(unsigned threads, void *(*work)(void *context), void *context) {
    pthread_t helpers[MLC_THREADS_MAX];
    errand shared = {work, context, uselocale((locale_t)0)};
    unsigned started = 0;
    while (started + 1 < MLC_MIN(threads, (unsigned)MLC_THREADS_MAX) &&
           pthread_create(&helpers[started], NULL, run_errand, &shared) == 0)
        started++;
    work(context);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
}

typedef struct task_list {
    mlc_task *task;
    void *context;
    size_t count;
    atomic_size_t next;
    atomic_bool failed; /* whoever sets it first owns the two fields below */
    mlc_status status;
    mlc_error *error;
} task_list;

static void *run_tasks(void *context) {
    task_list *list = context;
    for (size_t index = list->next++; index < list->count && !list->failed; index = list->next++) {
        mlc_error error;
        mlc_status status = list->task(list->context, index, &error);
        if (status != MLC_OK && !atomic_exchange(&list->failed, true)) {
            list->status = status;
            *list->error = error;
        }
    }
    return NULL;
}

mlc_status mlc_parallel_for(unsigned threads, size_t count, mlc_task *task, void *context,
                            mlc_error *error) {
    task_list list = {.task = task, .context = context, .count = count, .error = error};
    mlc_threads_run((unsigned)MLC_MIN((size_t)threads, count), run_tasks, &list);
    return list.status;
}
