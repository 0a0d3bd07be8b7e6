/* The meta commands: mg, ms, md, ma, me and mn.
 *
 * Their marks let many clients share the work of refreshing one item, so that only one of them
 * goes to the database. Two marks are kept in the item's flags:
 *
 * - SRV_STALE: the value is out of date, but may be served until a new one comes. `md` with the
 *   `I` flag sets it, and so does an `ms` with `I` whose version is too old. Replies show it as
 *   X.
 * - SRV_WON: some client has been told to refresh the item. That client's reply shows W, and
 *   later replies show Z.
 *
 * An `mg` wins if nobody has won yet and the item is stale, or has less time left than the `R`
 * flag names, or is missing and the `N` flag asks to create it. Storing a new value clears both
 * marks. */
#include "server/protocol/commands.h"
#include "server/protocol/meta_flags.h"

#define LONG_OPAQUE "CLIENT_ERROR opaque token too long"
#define TOO_MANY_FLAGS "CLIENT_ERROR options flags too long"

static const char *const codes[] = {
    [SRV_DONE] = "HD", [SRV_NOT_STORED] = "NS", [SRV_EXISTS] = "EX", [SRV_NOT_FOUND] = "NF"};

/* Flags act in order, so a `t` sees only the `T` and `N` that came before it. */
static srv_ttl ttl_before(const srv_meta *meta, const mlc_text *end, srv_ttl ttl,
                          bool was_created) {
    for (const mlc_text *flag = meta->first; flag < end; flag++) {
        if (flag->data[0] == 'T')
            ttl = meta->ttl;
        else if (flag->data[0] == 'N' && was_created)
            ttl = meta->created_ttl;
    }
    return ttl;
}

/* The protocol spells "for ever" as -1. */
static void add_ttl(srv_buffer *out, const char *name, srv_ttl ttl) {
    srv_add_string(out, name);
    if (ttl == 0)
        srv_add_string(out, "-1");
    else
        srv_add_number(out, "", (uint64_t)MLC_MAX(ttl, 0));
}

static uint64_t number_for_flag(char letter, const mlc_item *item) {
    switch (letter) {
    case 'c':
        return item->version;
    case 'f':
        return (uint32_t)item->flags;
    case 's':
        return item->length;
    case 'h':
        return item->was_read ? 1 : 0;
    default:
        assert(letter == 'l'); /* the time since the last access, which is not kept */
        return 0;
    }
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
            add_ttl(out, " t", ttl_before(meta, flag, item->ttl_seconds, was_created));
        } else if (strchr(shown, letter)) {
            srv_add_number(out, (char[]){' ', letter, 0}, number_for_flag(letter, item));
        }
    }
}

static const char *answer(const srv_meta *meta, srv_result result, const char *shown,
                          uint64_t version) {
    if (result == SRV_NO_MEMORY)
        return SRV_OUT_OF_MEMORY;
    if (result == SRV_NOT_A_NUMBER)
        return SRV_NON_NUMERIC;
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
    if (item->flags & SRV_WON)
        return false;
    if (item->flags & SRV_STALE)
        return true;
    for (const mlc_text *flag = meta->first; flag < meta->end; flag++) {
        if (flag->data[0] == 'R') {
            srv_ttl ttl = ttl_before(meta, flag, item->ttl_seconds, false);
            return ttl && ttl < meta->recache_ttl;
        }
    }
    return false;
}

/* Marks the item as won, or on a miss creates an empty one with that mark. False if another client
 * wrote first, so of all that race for an item exactly one wins. */
static bool claim_win(srv_thread *thread, const srv_meta *meta, bool is_hit) {
    const mlc_item *item = &thread->item;
    srv_ttl ttl = is_hit ? SRV_SAME_TTL : ttl_before(meta, meta->end, 0, true);
    return srv_swap(thread, meta->key, is_hit, (mlc_bytes){item->data, item->length},
                    item->flags | SRV_WON, ttl);
}

/* `flags` are the item's from before this request. */
static const char *marks_of(uint64_t flags, bool has_won) {
    bool is_stale = flags & SRV_STALE;
    if (flags & SRV_WON)
        return is_stale ? " Z X" : " Z";
    if (has_won)
        return is_stale ? " X W" : " W";
    return is_stale ? " X" : "";
}

static const char *get_item(srv_thread *thread, const srv_meta *meta) {
    mlc_cache *cache = thread->server->cache;
    mlc_item *item = &thread->item;
    bool is_hit, has_won, peeks = srv_meta_has(meta, 'u');
    for (;;) {
        mlc_status status = peeks ? mlc_cache_peek(cache, meta->key, item, NULL)
                                  : mlc_cache_get(cache, meta->key, item, NULL);
        if (status == MLC_NO_MEMORY)
            return SRV_OUT_OF_MEMORY;
        is_hit = status == MLC_OK;
        has_won = is_hit ? wins(meta, item) : srv_meta_has(meta, 'N');
        if (!is_hit)
            *item = (mlc_item){.data = item->data, .capacity = item->capacity};
        if (!has_won || claim_win(thread, meta, is_hit))
            break;
        peeks = true; /* the policy must see one request, however often it is retried */
    }
    srv_finish_get(thread, meta->key, is_hit, meta->ttl);
    if (is_hit || has_won)
        return answer_with_item(meta, "cfhlst", item, !is_hit, marks_of(item->flags, has_won));
    if (srv_meta_has(meta, 'q'))
        return NULL;
    srv_add_string(meta->line->session->out, "EN");
    add_flags(meta, "", item, false);
    return "";
}

/* mg KEY FLAG... */
const char *srv_meta_get(srv_line *line) {
    srv_meta meta;
    if (srv_has_long_key(line))
        return SRV_BAD_FORMAT;
    if (line->word_count == SRV_MAX_WORDS)
        return "CLIENT_ERROR options flags are too long";
    const char *fault = srv_meta_parse(line, 2, &meta);
    if (fault)
        return fault;
    if (meta.has_long_opaque)
        return LONG_OPAQUE;
    srv_need need = meta.ttl == SRV_SAME_TTL ? SRV_TO_READ : SRV_TO_CHANGE;
    if (srv_meta_has(&meta, 'N') || srv_meta_has(&meta, 'R'))
        need = SRV_TO_CREATE;
    return srv_may_go_on(line, meta.key, need) ? get_item(line->thread, &meta) : NULL;
}

static const char *parse_set_flags(const srv_line *line, srv_meta *meta, srv_mode *mode) {
    static const char letters[] = "SERAP"; /* in the order of srv_mode */
    const char *fault = srv_meta_parse(line, 3, meta);
    if (fault)
        return fault;
    const char *letter = meta->mode ? strchr(letters, meta->mode) : letters;
    if (!letter)
        return "CLIENT_ERROR invalid mode for ms M token";
    *mode = (srv_mode)(letter - letters);
    return meta->has_long_opaque ? LONG_OPAQUE : NULL;
}

/* ms KEY BYTES FLAG..., and then the value. */
const char *srv_meta_set(srv_line *line) {
    srv_mode mode = SRV_SET;
    srv_meta meta;
    size_t value_bytes;
    if (line->word_count == SRV_MAX_WORDS)
        return TOO_MANY_FLAGS;
    if (srv_has_long_key(line) || line->word_count < 3 ||
        !srv_parse_length(line->words[2], &value_bytes))
        return SRV_BAD_FORMAT;
    const char *reply = parse_set_flags(line, &meta, &mode);
    if (reply) {
        /* The length is known, so the value can be skipped and not mistaken for commands. */
        line->session->skipped_bytes = value_bytes + SRV_CRLF_BYTES;
        return reply;
    }
    srv_write write = {meta.key,
                       .mode = mode,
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
    if (srv_has_long_key(line))
        return SRV_BAD_FORMAT;
    if (line->word_count == SRV_MAX_WORDS)
        return TOO_MANY_FLAGS;
    if (srv_meta_parse(line, 2, meta))
        return "CLIENT_ERROR invalid or duplicate flag";
    return meta->has_long_opaque ? LONG_OPAQUE : NULL;
}

const char *srv_meta_delete(srv_line *line) {
    srv_meta meta;
    const char *fault = parse_tersely(line, &meta);
    if (fault)
        return fault;
    if (!srv_may_go_on(line, meta.key, srv_meta_has(&meta, 'I') ? SRV_TO_CHANGE : SRV_TO_READ))
        return NULL;
    srv_result result = srv_meta_has(&meta, 'I')
                            ? srv_invalidate(line->thread, meta.key, meta.guard, meta.ttl)
                            : srv_delete(line->thread, meta.key, meta.guard);
    return answer(&meta, result, "", 0);
}

const char *srv_meta_arithmetic(srv_line *line) {
    srv_meta meta;
    const char *fault = parse_tersely(line, &meta);
    if (fault)
        return fault;
    if (meta.mode && !strchr("I+D-", meta.mode))
        return "CLIENT_ERROR invalid mode for ma M token";
    if (!srv_may_go_on(line, meta.key, SRV_TO_CREATE))
        return NULL;
    bool is_decrement = meta.mode == 'D' || meta.mode == '-';
    srv_arithmetic change = {.key = meta.key,
                             .direction = is_decrement ? SRV_DECREMENT : SRV_INCREMENT,
                             .creates = srv_meta_has(&meta, 'N'),
                             .delta = meta.delta,
                             .initial = meta.initial,
                             .created_ttl = ttl_before(&meta, meta.end, 0, true),
                             .ttl = meta.ttl,
                             .guard = meta.guard};
    srv_result result = srv_incr_decr(line->thread, &change);
    if (result != SRV_DONE || (srv_meta_has(&meta, 'q') && !change.was_created))
        return answer(&meta, result, "", 0);
    char digits[SRV_MAX_DIGITS];
    mlc_item item = {digits, (size_t)(mlc_spell_count(digits, change.value) - digits),
                     .version = change.version, .ttl_seconds = (uint32_t)change.ttl_before};
    return answer_with_item(&meta, "ct", &item, change.was_created, "");
}

const char *srv_meta_debug(srv_line *line) {
    srv_meta meta;
    const mlc_item *item = &line->thread->item;
    srv_buffer *out = line->session->out;
    if (line->word_count < 2 || parse_tersely(line, &meta))
        return SRV_BAD_FORMAT;
    if (!srv_may_go_on(line, meta.key, SRV_TO_READ))
        return NULL;
    srv_count(line->thread, SRV_cmd_meta, 1);
    if (mlc_cache_peek(line->thread->server->cache, meta.key, &line->thread->item, NULL) != MLC_OK)
        return "EN";
    srv_add_string(out, "ME ");
    srv_add(out, line->words[1].data, line->words[1].length);
    add_ttl(out, " exp=", item->ttl_seconds);
    srv_add_number(out, " la=0 cas=", item->version);
    srv_add_string(out, item->was_read ? " fetch=yes" : " fetch=no");
    srv_add_number(out, " cls=1 size=", meta.key.length + item->length);
    return "";
}

const char *srv_meta_no_op(srv_line *line) {
    (void)line;
    return "MN";
}
