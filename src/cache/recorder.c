/* The ring has many writers and one reader. A writer claims the next slot by raising `claimed`,
 * fills it in, and sets its operation last. The recorder's thread takes the slots in order, stops
 * at one that is not yet filled in, and raises `taken` to free them. If the ring is full, the
 * record is dropped and counted: a request never waits for the disk. */
#include "cache/recorder.h"

#include "base/random.h"
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define HEADER "time,key,key_size,value_size,op\n"

enum { TEXT_BYTES = 32768, MAX_LINE_BYTES = 80, NAP_NANOSECONDS = 2000000 };

typedef struct slot {
    uint64_t hash;
    uint32_t value_bytes;
    uint16_t key_bytes;
    _Atomic uint8_t op_plus_1; /* 0 until the rest is written */
} slot;

struct mlc_recorder {
    int fd;
    off_t file_bytes;
    double sample_rate;
    uint32_t slot_count;
    pthread_t thread;
    _Atomic bool is_stopping;
    _Atomic uint64_t taken, records;
    char text[TEXT_BYTES]; /* which also keeps the two ends of the ring apart */
    _Atomic uint64_t claimed, drops;
    char padding[64];
    slot slots[];
};

size_t mlc_recorder_bytes(uint32_t slots) {
    return slots ? sizeof(mlc_recorder) + slots * sizeof(slot) : 0;
}

void mlc_recorder_add(mlc_recorder *recorder, mlc_traced_op op, uint64_t hash, uint32_t key_bytes,
                      uint32_t value_bytes) {
    if (mlc_unit64(mlc_mix64(hash)) >= recorder->sample_rate)
        return;
    uint64_t number = atomic_load(&recorder->claimed);
    do {
        if (number >= atomic_load(&recorder->taken) + recorder->slot_count) {
            atomic_fetch_add(&recorder->drops, 1);
            return;
        }
    } while (!atomic_compare_exchange_weak(&recorder->claimed, &number, number + 1));
    slot *own = &recorder->slots[number & (recorder->slot_count - 1)];
    own->hash = hash;
    own->key_bytes = (uint16_t)key_bytes;
    own->value_bytes = value_bytes;
    atomic_store_explicit(&own->op_plus_1, (uint8_t)(op + 1), memory_order_release);
}

/* After a failure the file is cut back, so that it always ends with a whole line. */
static bool append(mlc_recorder *recorder, const char *text, size_t bytes) {
    errno = ENOSPC; /* what a short write means */
    if (pwrite(recorder->fd, text, bytes, recorder->file_bytes) == (ssize_t)bytes) {
        recorder->file_bytes += (off_t)bytes;
        return true;
    }
    int cause = errno;
    if (ftruncate(recorder->fd, recorder->file_bytes) == 0)
        errno = cause;
    return false;
}

static char *put_number(char *at, uint64_t number) {
    return stpcpy(mlc_spell_count(at, number), ",");
}

/* Returns the end of the line. */
static char *put_line(char *at, uint64_t seconds, const slot *record, mlc_traced_op op) {
    static const char *const endings[] = {
        [MLC_TRACED_GET] = "get\n", [MLC_TRACED_SET] = "set\n", [MLC_TRACED_DELETE] = "delete\n"};
    at = put_number(at, seconds);
    at = put_number(at, record->hash);
    at = put_number(at, record->key_bytes);
    at = put_number(at, record->value_bytes);
    return stpcpy(at, endings[op]);
}

/* Writes one buffer of lines. Returns false if there was nothing to write. */
static bool write_some(mlc_recorder *recorder) {
    uint64_t first = atomic_load(&recorder->taken), number = first, seconds = (uint64_t)time(NULL);
    char *at = recorder->text;
    for (; at + MAX_LINE_BYTES <= recorder->text + TEXT_BYTES; number++) {
        slot *next = &recorder->slots[number & (recorder->slot_count - 1)];
        uint8_t op_plus_1 = atomic_load_explicit(&next->op_plus_1, memory_order_acquire);
        if (!op_plus_1)
            break;
        at = put_line(at, seconds, next, (mlc_traced_op)(op_plus_1 - 1));
        atomic_store_explicit(&next->op_plus_1, 0, memory_order_relaxed);
    }
    if (number == first)
        return false;
    atomic_store(&recorder->taken, number);
    if (append(recorder, recorder->text, (size_t)(at - recorder->text)))
        atomic_fetch_add(&recorder->records, number - first);
    else
        atomic_fetch_add(&recorder->drops, number - first);
    return true;
}

static void *write_all(void *context) {
    mlc_recorder *recorder = context;
    for (;;) {
        /* Read first, so that whatever was recorded before the stop is still written. */
        bool is_stopping = atomic_load(&recorder->is_stopping);
        while (write_some(recorder)) {
        }
        if (is_stopping)
            return NULL;
        nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    }
}

/* The thread takes none of the program's signals. */
static bool start_thread(mlc_recorder *recorder) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int failure = pthread_create(&recorder->thread, NULL, write_all, recorder);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = failure;
    return !failure;
}

mlc_status mlc_recorder_start(const char *path, uint32_t slots, double sample_rate,
                              mlc_recorder **recorder, mlc_error *error) {
    mlc_recorder *made = calloc(1, sizeof *made + slots * sizeof(slot));
    if (!made)
        return mlc_fail_memory(error);
    made->slot_count = slots;
    made->sample_rate = sample_rate;
    made->fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (made->fd >= 0 && append(made, HEADER, strlen(HEADER)) && start_thread(made)) {
        *recorder = made;
        return MLC_OK;
    }
    mlc_error_set_errno(error, path, "create the trace");
    if (made->fd >= 0) {
        close(made->fd);
        unlink(path);
    }
    free(made);
    return MLC_IO_FAILED;
}

void mlc_recorder_stop(mlc_recorder *recorder) {
    if (!recorder)
        return;
    atomic_store(&recorder->is_stopping, true);
    pthread_join(recorder->thread, NULL);
    close(recorder->fd);
    free(recorder);
}

void mlc_recorder_count(mlc_recorder *recorder, uint64_t *records, uint64_t *drops) {
    *records = atomic_load(&recorder->records);
    *drops = atomic_load(&recorder->drops);
}
