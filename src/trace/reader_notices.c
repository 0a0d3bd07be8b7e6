/* A reader's account, at the end of a trace, of what it left out or found odd. */
#include "base/size.h"
#include "trace/format.h"

#include <stdio.h>

void mlc_reader_list_skipped(const mlc_reader *reader, char *text, size_t capacity) {
    static const char *const reasons[MLC_SKIP_COUNT] = {
        [MLC_SKIP_EMPTY] = "empty",
        [MLC_SKIP_COMMENT] = "comment",
        [MLC_SKIP_HEADING] = "title or header",
        [MLC_SKIP_CHECKPOINT] = "checkpoint",
        [MLC_SKIP_BAD] = "malformed",
        [MLC_SKIP_READ] = "read",
        [MLC_SKIP_WRITE] = "write",
        [MLC_SKIP_DELETE] = "delete",
        [MLC_SKIP_OTHER_OP] = "with another operation",
        [MLC_SKIP_METHOD] = "with another method",
        [MLC_SKIP_STATUS] = "with another status",
        [MLC_SKIP_CUT_URL] = "with a URL cut at '?'",
        [MLC_SKIP_NO_COUNT] = "with a count of 0",
        [MLC_SKIP_SIZE_0] = "of size 0",
        [MLC_SKIP_EXPIRED_ADD] = "adding a value that has already expired",
        [MLC_SKIP_UNSAMPLED] = "outside the sample",
    };
    text[0] = '\0';
    for (int skip = MLC_SKIP_EMPTY; skip < MLC_SKIP_COUNT; skip++) {
        char item[400];
        snprintf(item, sizeof item, skip == MLC_SKIP_BAD ? "%s %s (first %.300s)" : "%s %s",
                 mlc_format_count(reader->skipped[skip]).text, reasons[skip],
                 reader->first_bad.message);
        if (reader->skipped[skip])
            mlc_list_append(text, capacity, item);
    }
}

void mlc_reader_notice_oddities(const mlc_reader *reader) {
    static const char *const oddities[MLC_ODD_COUNT] = {
        [MLC_ODD_UNKNOWN_SIZE] =
            "misses have no line nearby that gives their value's size, and weigh only their key",
        [MLC_ODD_LATE_TIME] = "times are too large to be seconds and were capped; give --time-unit",
        [MLC_ODD_UNKNOWN_OP] = "lines have an operation that is not a known read, write or delete",
        [MLC_ODD_ROUNDED_KEY] = "keys look like 1.2E+17, so a spreadsheet may have merged some",
        [MLC_ODD_EARLY_TIME] = "times run backwards; the replay's clock did not go back with them",
        [MLC_ODD_NEGATIVE_TTL] = "TTLs are negative, and were taken to have run out already",
        [MLC_ODD_UNIX_TTL] = "TTLs are Unix times and not durations, and were read as such",
        [MLC_ODD_UNPLACED_TTL] =
            "TTLs look like Unix times, but the trace's times do not, so they never run out",
        [MLC_ODD_HUGE_TTL] = "TTLs are too large for 32 bits, and never run out",
        [MLC_ODD_TIMELESS_TTL] = "TTLs never run out, since the trace has no times",
    };
    for (int odd = 0; odd < MLC_ODD_COUNT; odd++)
        if (reader->oddities[odd])
            mlc_observe_notice(reader->options->observer, "%s: %s %s", reader->source->name,
                               mlc_format_count(reader->oddities[odd]).text, oddities[odd]);
}

static void list_count(char *list, size_t capacity, uint64_t count, const char *noun) {
    char item[64];
    snprintf(item, sizeof item, "%s %s%s", mlc_format_count(count).text, noun,
             count == 1 ? "" : "s");
    if (count)
        mlc_list_append(list, capacity, item);
}

void mlc_reader_notice_unreplayed(const mlc_reader *reader) {
    const mlc_trace_options *options = reader->options;
    if (reader->is_kv)
        return;
    if (reader->format->is_recording && options->reason_for_reads) {
        mlc_observe_notice(options->observer,
                           "%s: taken as reads and not as key-value traffic, since %s",
                           reader->source->name, options->reason_for_reads);
        return;
    }
    /* A disk's writes pass through its cache as its reads do, so as requests they are replayed. */
    uint64_t writes =
        reader->names_kv_stores ? reader->write_lines : reader->skipped[MLC_SKIP_WRITE];
    char list[200] = "";
    list_count(list, sizeof list, writes, "write");
    list_count(list, sizeof list, MLC_MAX(reader->delete_lines, reader->skipped[MLC_SKIP_DELETE]),
               "delete");
    list_count(list, sizeof list, reader->ttl_lines, "TTL");
    if (*list && options->replay == MLC_REPLAY_BY_FORMAT)
        mlc_observe_notice(
            options->observer,
            "%s: it has %s, which a replay of reads does not follow; --replay kv does",
            reader->source->name, list);
}
