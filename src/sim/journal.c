/* After its first line, the file is a run of records of two kinds: entries, and the breakdowns of
 * key-value replays. Both begin with a job and an iteration. Iterations count from 1, so 0 marks a
 * breakdown. */
#include "sim/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAGIC "mlclock journal\n"

enum { BREAKDOWN_ITERATION = 0 };

/* Only the first `count` tallies are in the file. */
typedef struct breakdown_record {
    uint64_t job, iteration, count;
    uint64_t checksum;
    mlc_named_tally tallies[MLC_NAMESPACE_ROWS];
} breakdown_record;

struct mlc_journal {
    char *path;
    int fd;
    bool resumes;
    mlc_ids index, breakdown_index;
    mlc_array entries;    /* by the number that `index` gives */
    mlc_array breakdowns; /* of mlc_tallies, by the number that `breakdown_index` gives */
};

uint64_t mlc_journal_stir(uint64_t hash, const char *text) {
    return mlc_mix64(hash) ^ mlc_key_hash(mlc_text_of(text)).value;
}

uint64_t mlc_journal_stir_file(uint64_t hash, const char *path) {
    struct stat file;
    if (strcmp(path, "-") == 0 || stat(path, &file) != 0 || !S_ISREG(file.st_mode))
        return 0;
    hash = mlc_mix64(mlc_journal_stir(hash, path) + (uint64_t)file.st_size);
    return mlc_mix64(hash + (uint64_t)file.st_mtim.tv_sec) + (uint64_t)file.st_mtim.tv_nsec;
}

static uint64_t checksum_of(const mlc_journal_entry *entry) {
    return mlc_key_hash((mlc_text){(const char *)entry, offsetof(mlc_journal_entry, checksum)})
        .value;
}

static size_t bytes_of(const breakdown_record *record) {
    return offsetof(breakdown_record, tallies) + record->count * sizeof *record->tallies;
}

static uint64_t breakdown_checksum_of(const breakdown_record *record) {
    mlc_text tallies = {(const char *)record->tallies, record->count * sizeof *record->tallies};
    return mlc_mix64(record->job) ^ mlc_key_hash(tallies).value;
}

static mlc_key key_of(uint64_t job, uint64_t iteration) {
    return (mlc_key){mlc_mix64(job) + iteration, 0};
}

static bool read_entry(const mlc_journal *journal, off_t offset, mlc_journal_entry *entry) {
    return pread(journal->fd, entry, sizeof *entry, offset) == sizeof *entry &&
           entry->checksum == checksum_of(entry);
}

static bool read_breakdown(const mlc_journal *journal, off_t offset, breakdown_record *record) {
    ssize_t bytes = pread(journal->fd, record, sizeof *record, offset);
    return bytes >= (ssize_t)offsetof(breakdown_record, tallies) &&
           record->iteration == BREAKDOWN_ITERATION && record->count <= MLC_NAMESPACE_ROWS &&
           (size_t)bytes >= bytes_of(record) && record->checksum == breakdown_checksum_of(record);
}

static mlc_status keep_entry(mlc_journal *journal, const mlc_journal_entry *entry,
                             mlc_error *error) {
    uint32_t number;
    if (!mlc_ids_assign_one(&journal->index, key_of(entry->job, entry->iteration), &number) ||
        !mlc_array_reserve(&journal->entries, journal->index.count, sizeof *entry))
        return mlc_fail_memory(error);
    ((mlc_journal_entry *)journal->entries.data)[number] = *entry;
    return MLC_OK;
}

static mlc_tallies *breakdown_at(const mlc_journal *journal, uint32_t number) {
    return (mlc_tallies *)journal->breakdowns.data + number;
}

static mlc_status keep_breakdown(mlc_journal *journal, const breakdown_record *record,
                                 mlc_error *error) {
    mlc_ids *index = &journal->breakdown_index;
    uint32_t number;
    if (!mlc_array_reserve(&journal->breakdowns, index->count + 1, sizeof(mlc_tallies)) ||
        !mlc_ids_assign_one(index, key_of(record->job, BREAKDOWN_ITERATION), &number))
        return mlc_fail_memory(error);
    mlc_tallies_free(breakdown_at(journal, number));
    return mlc_tallies_copy(record->tallies, record->count, breakdown_at(journal, number), error);
}

/* Stops at a torn or damaged record, and says where the sound ones end. */
static mlc_status read_records(mlc_journal *journal, off_t *end, mlc_error *error) {
    mlc_journal_entry entry;
    breakdown_record breakdown;
    for (;;) {
        if (read_entry(journal, *end, &entry)) {
            MLC_TRY(keep_entry(journal, &entry, error));
            *end += (off_t)sizeof entry;
        } else if (read_breakdown(journal, *end, &breakdown)) {
            MLC_TRY(keep_breakdown(journal, &breakdown, error));
            *end += (off_t)bytes_of(&breakdown);
        } else {
            return MLC_OK;
        }
    }
}

static mlc_status attach(mlc_journal *journal, bool resumes, mlc_error *error) {
    const char *path = journal->path;
    char magic[sizeof MAGIC] = "";
    off_t end = (off_t)strlen(MAGIC);
    journal->fd = open(path, O_RDWR | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (journal->fd < 0)
        return mlc_fail_errno(error, path, "write");
    if (flock(journal->fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return mlc_fail(error, MLC_IO_FAILED, "%s: another run is writing these results", path);
    ssize_t bytes = pread(journal->fd, magic, (size_t)end, 0);
    if (bytes != 0 && strcmp(magic, MAGIC) != 0)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: not a journal of mlclock's; move it away", path);
    MLC_TRY(read_records(journal, &end, error));
    journal->resumes = resumes;
    if (bytes == 0 ? write(journal->fd, MAGIC, (size_t)end) != end
                   : ftruncate(journal->fd, end) != 0)
        return mlc_fail_errno(error, path, "write");
    return MLC_OK;
}

static void release(mlc_journal *journal) {
    if (journal->fd >= 0)
        close(journal->fd);
    for (uint32_t i = 0; i < journal->breakdown_index.count; i++)
        mlc_tallies_free(breakdown_at(journal, i));
    mlc_ids_free(&journal->breakdown_index);
    mlc_array_free(&journal->breakdowns);
    mlc_ids_free(&journal->index);
    mlc_array_free(&journal->entries);
    free(journal->path);
    free(journal);
}

mlc_status mlc_journal_open(const char *path, bool resumes, mlc_journal **journal,
                            mlc_error *error) {
    mlc_journal *opened = malloc(sizeof *opened);
    if (!opened)
        return mlc_fail_memory(error);
    *opened = (mlc_journal){.path = strdup(path), .fd = -1};
    mlc_status status = opened->path ? attach(opened, resumes, error) : mlc_fail_memory(error);
    if (status == MLC_OK)
        *journal = opened;
    else
        release(opened);
    return status;
}

void mlc_journal_close(mlc_journal *journal, bool keeps_file) {
    if (!journal)
        return;
    if (!keeps_file || lseek(journal->fd, 0, SEEK_END) < (off_t)sizeof(mlc_journal_entry))
        unlink(journal->path);
    release(journal);
}

const mlc_journal_entry *mlc_journal_find(mlc_journal *journal, uint64_t job, unsigned iteration) {
    uint32_t number;
    if (!journal->resumes || !mlc_ids_find(&journal->index, key_of(job, iteration), &number))
        return NULL;
    return (const mlc_journal_entry *)journal->entries.data + number;
}

/* One append is atomic among threads. Syncing is left to the system: a killed process loses
 * nothing, and a crashed machine only the last few jobs. */
static mlc_status append(const mlc_journal *journal, const void *record, size_t bytes,
                         mlc_error *error) {
    errno = ENOSPC; /* what a short write means */
    if (write(journal->fd, record, bytes) != (ssize_t)bytes)
        return mlc_fail_errno(error, journal->path, "write");
    return MLC_OK;
}

mlc_status mlc_journal_add(mlc_journal *journal, mlc_journal_entry entry, mlc_error *error) {
    entry.checksum = checksum_of(&entry);
    return append(journal, &entry, sizeof entry, error);
}

mlc_status mlc_journal_add_breakdown(mlc_journal *journal, uint64_t job,
                                     const mlc_breakdown *breakdown, const mlc_trace_summary *trace,
                                     mlc_error *error) {
    if (!breakdown)
        return MLC_OK;
    mlc_tallies tallies;
    MLC_TRY(mlc_tallies_make(breakdown, trace, &tallies, error));
    breakdown_record record = {
        .job = job, .iteration = BREAKDOWN_ITERATION, .count = tallies.count};
    for (size_t i = 0; i < tallies.count; i++)
        record.tallies[i] = tallies.items[i];
    mlc_tallies_free(&tallies);
    record.checksum = breakdown_checksum_of(&record);
    return append(journal, &record, bytes_of(&record), error);
}

mlc_status mlc_journal_restore_breakdown(mlc_journal *journal, uint64_t job, mlc_row *row,
                                         mlc_error *error) {
    uint32_t number;
    if (!mlc_ids_find(&journal->breakdown_index, key_of(job, BREAKDOWN_ITERATION), &number))
        return MLC_OK;
    const mlc_tallies *kept = breakdown_at(journal, number);
    mlc_tallies tallies;
    MLC_TRY(mlc_tallies_copy(kept->items, kept->count, &tallies, error));
    mlc_row_adopt_tallies(row, tallies);
    return MLC_OK;
}
