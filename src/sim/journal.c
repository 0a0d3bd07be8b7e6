#include "sim/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAGIC "mlclock journal\n"

struct mlc_journal {
    char *path;
    int fd;
    bool resumes;
    mlc_ids index;
    mlc_array entries; /* by the number that `index` gives */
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

static mlc_key key_of(uint64_t job, uint64_t iteration) {
    return (mlc_key){mlc_mix64(job) + iteration, 0};
}

/* Stops at a torn or damaged entry, and says where the sound ones end. */
static mlc_status read_entries(mlc_journal *journal, off_t *end, mlc_error *error) {
    mlc_journal_entry entry;
    for (; pread(journal->fd, &entry, sizeof entry, *end) == sizeof entry &&
           entry.checksum == checksum_of(&entry);
         *end += (off_t)sizeof entry) {
        uint32_t number;
        if (!mlc_ids_assign_one(&journal->index, key_of(entry.job, entry.iteration), &number) ||
            !mlc_array_reserve(&journal->entries, journal->index.count, sizeof entry))
            return mlc_fail_memory(error);
        ((mlc_journal_entry *)journal->entries.data)[number] = entry;
    }
    return MLC_OK;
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
    MLC_TRY(read_entries(journal, &end, error));
    journal->resumes = resumes;
    if (bytes == 0 ? write(journal->fd, MAGIC, (size_t)end) != end
                   : ftruncate(journal->fd, end) != 0)
        return mlc_fail_errno(error, path, "write");
    return MLC_OK;
}

static void release(mlc_journal *journal) {
    if (journal->fd >= 0)
        close(journal->fd);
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
mlc_status mlc_journal_add(mlc_journal *journal, mlc_journal_entry entry, mlc_error *error) {
    entry.checksum = checksum_of(&entry);
    errno = ENOSPC; /* what a short write means */
    if (write(journal->fd, &entry, sizeof entry) != sizeof entry)
        return mlc_fail_errno(error, journal->path, "write");
    return MLC_OK;
}
