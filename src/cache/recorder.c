/* The ring has many writers and one reader. A writer claims the next slot by raising `claimed`,
 * fills it in, and sets its operation last. The recorder's thread takes the slots in order, stops
 * at one that is not yet filled in, and raises `taken` to free them. If the ring is full, the
 * record is dropped and counted: a request never waits for the disk. */
#include "cache/recorder.h"

#include "base/random.h"
#include "base/text.h"
#include "cache/background.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define HEADER "time,key,key_size,value_size,op,ms,ttl,namespace,fill\n"

enum {
    TEXT_BYTES = 32768,
    FRAME_BYTES = TEXT_BYTES + TEXT_BYTES / 8,
    MAX_LINE_BYTES = 112,
    NAP_NANOSECONDS = 2000000,
    /* A short frame compresses badly, so lines wait for more. A crash loses this long of them. */
    MAX_NAPS_PER_FRAME = 500,
};

typedef struct slot {
    uint64_t hash;
    uint32_t time_ms; /* by the monotonic clock; it wraps round */
    uint32_t value_bytes, ttl_seconds;
    mlc_namespace_id namespace_id;
    uint8_t key_bytes;
    bool has_ttl, is_fill;
    _Atomic uint8_t op_plus_1; /* 0 until the rest is written */
} slot;

struct mlc_recorder {
    mlc_recorder_settings settings; /* without the path */
    pthread_t thread;
    _Atomic bool is_stopping;
    _Atomic uint64_t taken, records;

    /* The thread's own. They also keep the two ends of the ring apart. */
    char text[TEXT_BYTES];
    size_t text_bytes, text_lines;
    char *frame; /* NULL without a compressor */
    int fd;
    off_t file_bytes;
    uint64_t epoch_ms;     /* the Unix time at which the monotonic clock showed 0 */
    uint64_t last_line_ms; /* by the monotonic clock */

    _Atomic uint64_t claimed, drops;
    char padding[64];
    slot slots[];
};

size_t mlc_recorder_bytes(uint32_t slots, bool compresses) {
    return slots ? sizeof(mlc_recorder) + slots * sizeof(slot) + (compresses ? FRAME_BYTES : 0) : 0;
}

static uint64_t milliseconds_by(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

/* The clock by which items expire. */
static uint64_t monotonic_ms(void) {
    return milliseconds_by(CLOCK_MONOTONIC_COARSE);
}

void mlc_recorder_add(mlc_recorder *recorder, const mlc_hashed_key *key, mlc_traced_call call) {
    const mlc_recorder_settings *settings = &recorder->settings;
    if (call.op != MLC_TRACED_FLUSH && mlc_unit64(mlc_mix64(key->hash)) >= settings->sample_rate)
        return;
    uint64_t number = atomic_load(&recorder->claimed);
    do {
        if (number >= atomic_load(&recorder->taken) + settings->slots) {
            atomic_fetch_add(&recorder->drops, 1);
            return;
        }
    } while (!atomic_compare_exchange_weak(&recorder->claimed, &number, number + 1));
    slot *own = &recorder->slots[number & (settings->slots - 1)];
    own->hash = key->hash;
    own->time_ms = (uint32_t)monotonic_ms();
    own->value_bytes = call.value_bytes;
    own->ttl_seconds = call.ttl_seconds;
    own->namespace_id = mlc_namespace_id_of(key->bytes, settings->hash_seed);
    own->key_bytes = (uint8_t)key->bytes.length;
    own->has_ttl = call.has_ttl;
    own->is_fill = call.is_fill;
    atomic_store_explicit(&own->op_plus_1, (uint8_t)(call.op + 1), memory_order_release);
}

/* After a failure the file is cut back, so that it always ends with a whole line or frame. */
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

/* Writes out the lines that have been gathered. */
static bool flush_text(mlc_recorder *recorder) {
    mlc_bytes out = {recorder->text, recorder->text_bytes};
    if (recorder->frame)
        out = (mlc_bytes){recorder->frame,
                          recorder->settings.compress(recorder->frame, FRAME_BYTES, out)};
    errno = EIO; /* for a compressor that failed */
    bool is_written =
        out.length > 0 && out.length <= FRAME_BYTES && append(recorder, out.data, out.length);
    atomic_fetch_add(is_written ? &recorder->records : &recorder->drops, recorder->text_lines);
    recorder->text_bytes = 0;
    recorder->text_lines = 0;
    return is_written;
}

/* Threads read the clock after they have claimed their slots, and so not quite in order. The times
 * in the file never run backwards, whatever is done to the system's date. */
static uint64_t unix_ms_of(mlc_recorder *recorder, const slot *record) {
    uint64_t now_ms = monotonic_ms();
    uint64_t made_ms = now_ms - (uint32_t)((uint32_t)now_ms - record->time_ms);
    recorder->last_line_ms = MLC_MAX(recorder->last_line_ms, made_ms);
    return recorder->epoch_ms + recorder->last_line_ms;
}

static char *put_number(char *at, uint64_t number) {
    return stpcpy(mlc_spell_count(at, number), ",");
}

static void add_line(mlc_recorder *recorder, const slot *record, mlc_traced_op op) {
    static const char *const names[] = {
        [MLC_TRACED_GET] = "get,",       [MLC_TRACED_TOUCH] = "touch,",
        [MLC_TRACED_INCR] = "incr,",     [MLC_TRACED_SET] = "set,",
        [MLC_TRACED_ADD] = "add,",       [MLC_TRACED_REPLACE] = "replace,",
        [MLC_TRACED_APPEND] = "append,", [MLC_TRACED_EXPIRE] = "expire,",
        [MLC_TRACED_DELETE] = "delete,", [MLC_TRACED_FLUSH] = "flush,"};
    uint64_t unix_ms = unix_ms_of(recorder, record);
    char *at = put_number(recorder->text + recorder->text_bytes, unix_ms / 1000);
    at = put_number(at, record->hash);
    at = put_number(at, record->key_bytes + recorder->settings.overhead_bytes);
    at = put_number(at, record->value_bytes);
    at = put_number(stpcpy(at, names[op]), unix_ms % 1000);
    at = record->has_ttl ? put_number(at, record->ttl_seconds) : stpcpy(at, ",");
    at = put_number(at, record->namespace_id);
    at = stpcpy(at, record->is_fill ? "1\n" : "0\n");
    recorder->text_bytes = (size_t)(at - recorder->text);
    recorder->text_lines++;
}

static bool has_room_for_line(const mlc_recorder *recorder) {
    return recorder->text_bytes + MAX_LINE_BYTES <= TEXT_BYTES;
}

/* Turns slots into lines, until the ring is empty or the text is full. */
static void take_slots(mlc_recorder *recorder) {
    uint64_t number = atomic_load(&recorder->taken);
    for (; has_room_for_line(recorder); number++) {
        slot *next = &recorder->slots[number & (recorder->settings.slots - 1)];
        uint8_t op_plus_1 = atomic_load_explicit(&next->op_plus_1, memory_order_acquire);
        if (!op_plus_1)
            break;
        add_line(recorder, next, (mlc_traced_op)(op_plus_1 - 1));
        atomic_store_explicit(&next->op_plus_1, 0, memory_order_relaxed);
    }
    atomic_store(&recorder->taken, number);
}

static void *write_all(void *context) {
    mlc_recorder *recorder = context;
    for (unsigned naps = 1;; naps++) {
        /* Read first, so that whatever was recorded before the stop is still written. */
        bool is_stopping = atomic_load(&recorder->is_stopping);
        for (take_slots(recorder); !has_room_for_line(recorder); take_slots(recorder))
            flush_text(recorder);
        bool is_due = is_stopping || !recorder->frame || naps % MAX_NAPS_PER_FRAME == 0;
        if (is_due && recorder->text_lines)
            flush_text(recorder);
        if (is_stopping)
            return NULL;
        nanosleep(&(struct timespec){.tv_nsec = NAP_NANOSECONDS}, NULL);
    }
}

static bool start_thread(mlc_recorder *recorder) {
    int failure = mlc_start_quiet_thread(&recorder->thread, write_all, recorder);
    errno = failure;
    return !failure;
}

mlc_status mlc_recorder_start(const mlc_recorder_settings *settings, mlc_recorder **recorder,
                              mlc_error *error) {
    assert(settings->slots > 0);
    const char *path = settings->path;
    mlc_recorder *made = calloc(1, mlc_recorder_bytes(settings->slots, settings->compress));
    if (!made)
        return mlc_fail_memory(error);
    made->settings = *settings;
    made->settings.path = NULL;
    made->frame = settings->compress ? (char *)(made->slots + settings->slots) : NULL;
    made->epoch_ms = milliseconds_by(CLOCK_REALTIME) - monotonic_ms();
    made->text_bytes = (size_t)(stpcpy(made->text, HEADER) - made->text);
    made->fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (made->fd >= 0 && flush_text(made) && start_thread(made)) {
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
