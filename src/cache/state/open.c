/* Deciding whether a saved state may be resumed. */
#include "cache/state/state.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

static const char state_label[] = "mlclock saved cache state\n";
static const char witness_label[] = "mlclock: names the saved state beside this file\n";

mlc_saved_moment mlc_moment_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    mlc_saved_moment moment = {(int64_t)now.tv_sec * MLC_UPTIME_PER_SECOND +
                                   now.tv_nsec / (1000000000 / MLC_UPTIME_PER_SECOND),
                               mlc_uptime_now()};
    int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return moment;
    if (read(fd, moment.boot_id, sizeof moment.boot_id) != sizeof moment.boot_id)
        memset(moment.boot_id, 0, sizeof moment.boot_id);
    close(fd);
    return moment;
}

/* The calendar can be set back, so within one boot the uptime is believed if it says more. The
 * result is negative if neither can be believed. */
static int64_t time_between(const mlc_saved_moment *then, const mlc_saved_moment *now) {
    int64_t by_calendar = now->unix_time - MLC_MAX(then->unix_time, 0);
    bool is_same_boot = now->boot_id[0] && now->uptime >= then->uptime &&
                        memcmp(now->boot_id, then->boot_id, sizeof now->boot_id) == 0;
    return is_same_boot ? MLC_MAX(by_calendar, (int64_t)(now->uptime - then->uptime)) : by_calendar;
}

void mlc_state_start_empty(mlc_state *state, mlc_resumption *resumption) {
    size_t length = strlen(state->note.message);
    snprintf(state->note.message + length, sizeof state->note.message - length,
             ", so the cache starts empty");
    resumption->is_possible = resumption->keeps_flash = false;
}

/* A state with no witness has been copied to a place where no cache has run. */
static mlc_status check_stamps(const mlc_state *state, mlc_error *why) {
    const mlc_own_file *file = &state->file, *witness = &state->witness;
    if (file->was_empty)
        return mlc_fail(why, MLC_NOT_FOUND, "%s: there is no saved state", file->path);
    if (!file->stamp || (!witness->was_empty && !witness->stamp))
        return mlc_fail(why, MLC_BAD_INPUT, "%s: the last run ended without saving its state",
                        file->path);
    if (!witness->was_empty && witness->stamp != file->stamp)
        return mlc_fail(why, MLC_BAD_INPUT, "%s: this is not the state that was last saved here",
                        file->path);
    return MLC_OK;
}

static mlc_status read_summary(const mlc_state *state, mlc_resumption *resumption, mlc_error *why) {
    mlc_saved_summary *summary = &resumption->summary;
    mlc_stream *stream = &resumption->stream;
    MLC_TRY(check_stamps(state, why));
    mlc_stream_start(stream, &state->file, state->file.stamp);
    if (MLC_GET(stream, *summary) && summary->version != MLC_STATE_VERSION)
        return mlc_fail(why, MLC_UNSUPPORTED,
                        "%s: the state has version %u, and this release reads version %d",
                        state->file.path, summary->version, MLC_STATE_VERSION);
    if (!mlc_stream_expect(stream, summary->shards >= 1 && summary->shards <= MLC_MAX_SHARDS))
        return mlc_fail(why, stream->status, "%s", stream->error.message);
    mlc_saved_moment now = mlc_moment_now();
    int64_t elapsed = time_between(&summary->moment, &now);
    if (elapsed < 0)
        return mlc_fail(why, MLC_BAD_INPUT,
                        "%s: by this machine's clock, it was saved in the future",
                        state->file.path);
    resumption->expiry_shift = (int64_t)now.uptime - summary->moment.uptime - elapsed;
    return MLC_OK;
}

/* The flash index holds hashes, and each shard has its own part of the file. So the tier can be
 * kept only with the same seed, shards and layout. */
static void inherit_plan(const mlc_cache_options *options, mlc_cache_plan *plan,
                         mlc_resumption *resumption) {
    const mlc_saved_summary *summary = &resumption->summary;
    mlc_cache_options seeded = *options;
    seeded.seed = plan->policy.seed = options->seed ? options->seed : summary->seed;
    if (!options->flash_path || options->flash_bytes != summary->flash_bytes ||
        seeded.seed != summary->seed || (options->shards && options->shards != summary->shards))
        return;
    mlc_inheritance inheritance = {summary->shards, summary->block_count, summary->block_pages,
                                   summary->part_bits};
    mlc_cache_plan inherited;
    resumption->keeps_flash = mlc_cache_plan_for(&seeded, &inheritance, &inherited, NULL) == MLC_OK;
    if (resumption->keeps_flash)
        *plan = inherited;
}

mlc_status mlc_state_open(mlc_state *state, const mlc_cache_options *options, mlc_cache_plan *plan,
                          mlc_resumption *resumption, mlc_error *error) {
    char witness_path[PATH_MAX + 8];
    MLC_TRY(mlc_own_file_claim(&state->file, options->state_path, state_label, error));
    snprintf(witness_path, sizeof witness_path, "%s.stamp", state->file.path);
    MLC_TRY(mlc_own_file_claim(&state->witness, witness_path, witness_label, error));
    resumption->is_possible = read_summary(state, resumption, &state->note) == MLC_OK;
    if (resumption->is_possible)
        inherit_plan(options, plan, resumption);
    else
        mlc_state_start_empty(state, resumption);
    return MLC_OK;
}

/* A cache may have run with this file since, and without the state. What that one deleted would
 * come back, from memory too. */
void mlc_state_check_flash(mlc_state *state, const mlc_own_file *flash_file,
                           mlc_resumption *resumption) {
    if (!resumption->is_possible || !resumption->summary.flash_bytes ||
        flash_file->stamp == state->file.stamp)
        return;
    mlc_error_set(&state->note, "%s: this is not the flash file that the state was saved with",
                  flash_file->path);
    mlc_state_start_empty(state, resumption);
}

void mlc_state_close(mlc_state *state) {
    mlc_own_file_close(&state->witness);
    mlc_own_file_close(&state->file);
}
