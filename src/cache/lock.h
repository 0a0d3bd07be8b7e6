/* The writers' locks. */
#ifndef MLC_CACHE_LOCK_H
#define MLC_CACHE_LOCK_H

#include <pthread.h>

static inline void mlc_spin_pause(void) {
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* It first spins for about as long as emptying a segment takes, which is less than going to sleep
 * and being woken would. */
static inline void mlc_lock(pthread_mutex_t *lock) {
    enum { TRIES = 400, PAUSES_BETWEEN_TRIES = 2 };
    for (int tries = 0; tries < TRIES; tries++) {
        if (pthread_mutex_trylock(lock) == 0)
            return;
        for (int i = 0; i < PAUSES_BETWEEN_TRIES; i++)
            mlc_spin_pause();
    }
    pthread_mutex_lock(lock);
}

/* As pthread_cond_wait. A thread that was cancelled in that would die with the lock held. */
static inline void mlc_wait_for(pthread_cond_t *condition, pthread_mutex_t *lock) {
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_cond_wait(condition, lock);
    pthread_setcancelstate(cancel_state, NULL);
}

#endif
