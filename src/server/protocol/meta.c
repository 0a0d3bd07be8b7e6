/* The meta commands: mg, ms, md, ma and me. */
#include "server/protocol/meta_flags.h"

#define LONG_OPAQUE "CLIENT_ERROR opaque token too long"
#define TOO_MANY_FLAGS "CLIENT_ERROR options flags too long"

static const char *const codes[] = {
    [SRV_DONE] = "HD", [SRV_NOT_STORED] = "NS", [SRV_EXISTS] = "EX", [SRV_NOT_FOUND] = "NF"};

/* Flags act in order, so a `t` sees only the `T` and `N` that came before it. */
static srv_ttl ttl_before(const srv_meta *meta, const mlc_text *end, srv_ttl ttl,
                          bool was_created) {
    for (const mlc_text *flag = meta->first; flag < end; flag++)
        ttl = flag->data[0] == 'T'                  ? meta->ttl
              : flag->data[0] == 'N' && was_created ? meta->created_ttl
                                                    : ttl;
    return ttl;
}

/* Answers those of the request's flags that are among `shown`, and the key and opaque always. */
static void add_flags(const srv_meta *meta, const char *shown, const mlc_item *item,
                      bool was_created) {
    srv_buffer *out = meta->line->session->out;
    for (const mlc_text *flag = meta->first; flag < meta->end; flag++) {
        char letter = flag->data[0];
        if (letter == 'k' || letter == 'O') {
            mlc_text echoed = letter == 'k' ? meta->line->words[1] : mlc_text_after(*flag, 1);
            srv_add(out, (char[]){' ', letter}, 2);
            srv_add(out, echoed.data, echoed.length);
            srv_add_string(out, letter == 'k' && srv_meta_has(meta, 'b') ? " b" : "");
        } else if (letter == 't' && strchr(shown, 't')) {
            srv_ttl ttl = ttl_before(meta, flag, item->ttl_seconds, was_created);
            srv_add_number(out, ttl ? " t" : " t-", ttl ? (uint64_t)MLC_MAX(ttl, 0) : 1);
        } else if (strchr(shown, letter)) {
            /* The time since the last access is not kept, so `l` is always 0. */
            srv_add_number(out, (char[]){' ', letter, 0},
                           letter == 'c'   ? item->version
                           : letter == 'f' ? (uint32_t)item->flags
                           : letter == 's' ? item->length
                                           : (uint64_t)(letter == 'h' && item->was_read));
        }
    }
}

static const char *answer(const srv_meta *meta, srv_result result, const char *shown,
                          uint64_t version) {
    if (result == SRV_NO_MEMORY || result == SRV_NOT_A_NUMBER)
        return result == SRV_NO_MEMORY ? SRV_OUT_OF_MEMORY : SRV_NON_NUMERIC;
    if (result == SRV_DONE && srv_meta_has(meta, 'q'))
        return NULL;
    srv_add_string(meta->line->session->out, codes[result]);
    add_flags(meta, shown, &(mlc_item){.version = version}, false);
    return "";
}

static const char *answer_with_item(const srv_meta *meta, const char *shown, const mlc_item *item,
                                    bool was_created, const char *marks) {
    srv_buffer *out = meta->line->session->out;
    if (srv_meta_has(meta, 'v'))
        srv_add_number(out, "VA ", item->length);
    else
        srv_add_string(out, "HD");
    add_flags(meta, shown, item, was_created);
    srv_add_string(out, marks);
    if (srv_meta_has(meta, 'v')) {
        srv_add_string(out, "\r\n");
        srv_add(out, item->data, item->length);
    }
    return "";
}

/* Whether this client is the one to refresh an item that is there. */
static bool wins(const srv_meta *meta, const mlc_item *item) {
    if (item->flags & (SRV_WON | SRV_STALE))
        return !(item->flags & SRV_WON);
    for (const mlc_text *flag = meta->first; flag < meta->end; flag++) {
        if (flag->data[0] == 'R') {
            srv_ttl ttl = ttl_before(meta, flag, item->ttl_seconds, false);
            return ttl && ttl < meta->recache_ttl;
        }
    }
    return false;
}

static const char *get_item(srv_thread *thread, const srv_meta *meta) {
    mlc_item *item = &thread->item;
    bool is_hit, has_won, peeks = srv_meta_has(meta, 'u');
    do {
        mlc_status status =
            (peeks ? mlc_cache_peek : mlc_cache_get)(thread->server->cache, meta->key, item, NULL);
        if (status == MLC_NO_MEMORY)
            return SRV_OUT_OF_MEMORY;
        is_hit = status == MLC_OK;
        has_won = is_hit ? wins(meta, item) : srv_meta_has(meta, 'N');
        if (!is_hit)
            *item = (mlc_item){.data = item->data, .capacity = item->capacity};
        peeks = true;
    } while (has_won && !srv_swap(thread, meta->key, is_hit, (mlc_bytes){item->data, item->length},
                                  item->flags | SRV_WON,
                                  is_hit ? SRV_SAME_TTL : ttl_before(meta, meta->end, 0, true)));
    srv_finish_get(thread, meta->key, is_hit, meta->ttl);
    if (is_hit || has_won) {
        static const char *const marks[2][3] = {{"", " W", " Z"}, {" X", " X W", " Z X"}};
        return answer_with_item(
            meta, "cfhlst", item, !is_hit,
            marks[!!(item->flags & SRV_STALE)][item->flags & SRV_WON ? 2 : has_won]);
    }
    if (srv_meta_has(meta, 'q'))
        return NULL;
    srv_add_string(meta->line->session->out, "EN");
    add_flags(meta, "", item, false);
    return "";
}

const char *srv_meta_get(srv_line *line, int variant) {
    (void)variant;
    srv_meta meta;
    const char *fault = line->words[1].length > SRV_MAX_KEY_BYTES ? SRV_BAD_FORMAT
                        : line->word_count == SRV_MAX_WORDS
                            ? "CLIENT_ERROR options flags are too long"
                            : srv_meta_parse(line, 2, &meta);
    if (fault || meta.has_long_opaque)
        return fault ? fault : LONG_OPAQUE;
    return get_item(line->thread, &meta);
}

const char *srv_meta_set(srv_line *line, int variant) {
    (void)variant;
    static const char modes[] = "SERAP"; /* in the order of srv_mode */
    srv_meta meta;
    size_t value_bytes;
    if (line->word_count == SRV_MAX_WORDS)
        return TOO_MANY_FLAGS;
    if (line->words[1].length > SRV_MAX_KEY_BYTES || line->word_count < 3 ||
        !srv_parse_length(line->words[2], &value_bytes))
        return SRV_BAD_FORMAT;
    const char *reply = srv_meta_parse(line, 3, &meta),
               *mode = meta.mode ? strchr(modes, meta.mode) : modes;
    if (reply || !mode || meta.has_long_opaque) {
        line->session->skipped_bytes = value_bytes + 2;
        return reply ? reply : mode ? LONG_OPAQUE : "CLIENT_ERROR invalid mode for ms M token";
    }
    srv_write write = {meta.key,
                       .mode = (srv_mode)(mode - modes),
                       .flags = (uint32_t)meta.flags,
                       .ttl = meta.ttl == SRV_SAME_TTL ? 0 : meta.ttl,
                       .guard = meta.guard,
                       .takes_older = srv_meta_has(&meta, 'I')};
    if (!srv_take_value(line, &write, value_bytes, &reply))
        return reply;
    srv_result result = srv_store(line->thread, &write);
    return answer(&meta, result, "c", write.version);
}

/* For md and ma, which have one reply for every bad flag. */
static const char *parse_tersely(const srv_line *line, srv_meta *meta) {
    if (line->words[1].length > SRV_MAX_KEY_BYTES)
        return SRV_BAD_FORMAT;
    if (line->word_count == SRV_MAX_WORDS)
        return TOO_MANY_FLAGS;
    if (srv_meta_parse(line, 2, meta))
        return "CLIENT_ERROR invalid or duplicate flag";
    return meta->has_long_opaque ? LONG_OPAQUE : NULL;
}

const char *srv_meta_delete(srv_line *line, int variant) {
    (void)variant;
    srv_meta meta;
    const char *fault = parse_tersely(line, &meta);
    if (fault)
        return fault;
    srv_result result = srv_meta_has(&meta, 'I')
                            ? srv_invalidate(line->thread, meta.key, meta.guard, meta.ttl)
                            : srv_delete(line->thread, meta.key, meta.guard);
    return answer(&meta, result, "", 0);
}

const char *srv_meta_arithmetic(srv_line *line, int variant) {
    (void)variant;
    srv_meta meta;
    const char *fault = parse_tersely(line, &meta);
    if (fault || !strchr("I+D-", meta.mode))
        return fault ? fault : "CLIENT_ERROR invalid mode for ma M token";
    srv_arithmetic sum = {meta.key,
                          meta.mode == 'D' || meta.mode == '-',
                          srv_meta_has(&meta, 'N'),
                          meta.delta,
                          meta.initial,
                          ttl_before(&meta, meta.end, 0, true),
                          meta.ttl,
                          meta.guard};
    srv_result result = srv_incr_decr(line->thread, &sum);
    if (result != SRV_DONE || (srv_meta_has(&meta, 'q') && !sum.was_created))
        return answer(&meta, result, "", 0);
    char digits[20];
    mlc_item item = {digits, (size_t)(mlc_spell_count(digits, sum.value) - digits),
                     .version = sum.version, .ttl_seconds = (uint32_t)sum.ttl_before};
    return answer_with_item(&meta, "ct", &item, sum.was_created, "");
}

const char *srv_meta_debug(srv_line *line, int variant) {
    (void)variant;
    srv_meta meta;
    const mlc_item *item = &line->thread->item;
    srv_buffer *out = line->session->out;
    if (line->word_count < 2 || parse_tersely(line, &meta))
        return SRV_BAD_FORMAT;
    srv_count(line->thread, SRV_cmd_meta, 1);
    if (mlc_cache_peek(line->thread->server->cache, meta.key, &line->thread->item, NULL) != MLC_OK)
        return "EN";
    srv_add_string(out, "ME ");
    srv_add(out, line->words[1].data, line->words[1].length);
    srv_add_number(out, item->ttl_seconds ? " exp=" : " exp=-", MLC_MAX(item->ttl_seconds, 1u));
    srv_add_number(out, " la=0 cas=", item->version);
    srv_add_string(out, item->was_read ? " fetch=yes" : " fetch=no");
    srv_add_number(out, " cls=1 size=", meta.key.length + item->length);
    return "";
}
