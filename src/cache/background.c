#include "cache/background.h"

#include <signal.h>
#include <time.h>

enum { NAP_SECONDS = 1 };

int mlc_start_quiet_thread(pthread_t *thread, void *(*run)(void *context), void *context) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(thread, NULL, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return failure;
}

void mlc_background_init(mlc_background *background, mlc_step *step, void *context, bool stays) {
    *background = (mlc_background){step, context, stays};
    pthread_mutex_init(&background->lock, NULL);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&background->woken, &attributes);
    pthread_condattr_destroy(&attributes);
}

static void nap(mlc_background *background) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec += NAP_SECONDS;
    pthread_cond_timedwait(&background->woken, &background->lock, &until);
}

static void *run(void *context) {
    mlc_background *background = context;
    pthread_mutex_lock(&background->lock);
    while (!background->must_stop && (background->has_news || background->stays)) {
        background->has_news = false;
        pthread_mutex_unlock(&background->lock);
        while (!background->must_stop && background->step(background->context)) {
        }
        pthread_mutex_lock(&background->lock);
        if (background->stays && !background->has_news && !background->must_stop)
            nap(background);
    }
    background->is_running = false;
    pthread_mutex_unlock(&background->lock);
    return NULL;
}

int mlc_background_wake(mlc_background *background) {
    int failure = 0;
    pthread_mutex_lock(&background->lock);
    background->has_news = true;
    if (background->is_running) {
        pthread_cond_signal(&background->woken);
    } else {
        if (background->has_thread)
            pthread_join(background->thread, NULL);
        failure = mlc_start_quiet_thread(&background->thread, run, background);
        background->has_thread = background->is_running = failure == 0;
    }
    pthread_mutex_unlock(&background->lock);
    return failure;
}

void mlc_background_free(mlc_background *background) {
    pthread_mutex_lock(&background->lock);
    background->must_stop = true;
    pthread_cond_signal(&background->woken);
    pthread_mutex_unlock(&background->lock);
    if (background->has_thread)
        pthread_join(background->thread, NULL);
    pthread_cond_destroy(&background->woken);
    pthread_mutex_destroy(&background->lock);
}
