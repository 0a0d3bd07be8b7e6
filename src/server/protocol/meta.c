/* The meta commands: mg, ms, md, ma, me and mn.
 *
 * Their marks let many clients share the work of refreshing one item, so that only one of them
 * goes to the database. Two marks are kept in the item's flags:
 *
 * - SRV_STALE: the value is out of date, but may be served until a new one comes. `md` with the
 *   `I` flag sets it, and so does an `ms` with `I` whose CAS value is too old. Replies show it as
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

static uint64_t number_for_flag(char letter, const srv_item *item) {
    switch (letter) {
    case 'c':
        return item->cas;
    case 'f':
        return (uint32_t)item->copy.flags;
    case 's':
        return item->length;
    case 'h':
        return item->copy.was_read ? 1 : 0;
    default:
        assert(letter == 'l');
        return mlc_idle_seconds(item->copy.flags);
    }
}

/* Answers those of the request's flags that are among `shown`, and the key and opaque always. */
static void add_flags(const srv_meta *meta, const char *shown, const srv_item *item,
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
            add_ttl(out, " t", ttl_before(meta, flag, item->copy.ttl_seconds, was_created));
        } else if (strchr(shown, letter)) {
            srv_add_number(out, (char[]){' ', letter, 0}, number_for_flag(letter, item));
        }
    }
}

static const char *answer(const srv_meta *meta, srv_result result, const char *shown,
                          const srv_item *item) {
    if (result == SRV_NO_MEMORY)
        return SRV_OUT_OF_MEMORY;
    if (result == SRV_NOT_A_NUMBER)
        return SRV_NON_NUMERIC;
    if (result == SRV_DONE && srv_meta_has(meta, 'q'))
        return NULL;
    srv_add_string(meta->line->session->out, codes[result]);
    add_flags(meta, shown, item, false);
    return "";
}

/* What a reply says of an item. */
typedef struct showing {
    const char *flags, *marks;
    bool has_value, was_created;
} showing;

static const char *answer_with_item(const srv_meta *meta, srv_item *item, showing shown) {
    srv_session *session = meta->line->session;
    if (shown.has_value)
        srv_add_number(session->out, "VA ", item->length);
    else
        srv_add_string(session->out, "HD");
    add_flags(meta, shown.flags, item, shown.was_created);
    srv_add_string(session->out, shown.marks);
    if (shown.has_value) {
        srv_add_string(session->out, "\r\n");
        srv_reply_add_value(session->reply, item);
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

/* Marks the item as won, or on a miss creates an empty one with that mark. It gives SRV_EXISTS if
 * another client came first, so of all that race for an item exactly one wins. */
static srv_result claim_win(srv_thread *thread, const srv_meta *meta, bool is_hit) {
    if (!is_hit)
        return srv_swap(thread, meta->key, false,
                        (srv_version){mlc_string(""), .flags = SRV_WON | SRV_WAS_READ,
                                      .ttl = ttl_before(meta, meta->end, 0, true),
                                      .cas = meta->new_cas});
    mlc_status status =
        mlc_cache_mark(thread->server->cache, meta->key, thread->item.copy.version, SRV_WON, NULL);
    if (status == MLC_NO_MEMORY)
        return SRV_NO_MEMORY;
    return status == MLC_OK ? SRV_DONE : SRV_EXISTS;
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
    srv_item *item = &thread->item;
    srv_result claim = SRV_EXISTS;
    bool is_hit = false;
    /* The policy must see one request, however often it is retried. */
    for (bool peeks = srv_meta_has(meta, 'u'); claim == SRV_EXISTS; peeks = true) {
        srv_result found = peeks ? srv_peek(thread, meta->key) : srv_get(thread, meta->key);
        if (found == SRV_NO_MEMORY)
            return SRV_OUT_OF_MEMORY;
        is_hit = found == SRV_DONE;
        bool may_win = is_hit ? wins(meta, &item->copy) : srv_meta_has(meta, 'N');
        claim = may_win ? claim_win(thread, meta, is_hit) : SRV_NOT_STORED;
    }
    srv_finish_get(thread, meta->key, is_hit, meta->ttl);
    bool has_won = claim == SRV_DONE;
    bool is_known = is_hit && meta->guard.is_set && item->cas && meta->guard.cas == item->cas;
    if (is_hit || has_won)
        return answer_with_item(meta, item,
                                (showing){"cfhlst", marks_of(item->copy.flags, has_won),
                                          srv_meta_has(meta, 'v') && !is_known, !is_hit});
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
    need.sends = srv_meta_has(&meta, 'v');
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
    bool creates = srv_mode_joins(mode) && srv_meta_has(&meta, 'N');
    srv_ttl ttl = creates ? meta.created_ttl : meta.ttl;
    srv_write write = {meta.key,
                       .mode = mode,
                       .flags = (uint32_t)meta.flags,
                       .ttl = ttl == SRV_SAME_TTL ? 0 : ttl,
                       .guard = meta.guard,
                       .new_cas = meta.new_cas,
                       .takes_older = srv_meta_has(&meta, 'I'),
                       .creates = creates};
    if (!srv_take_value(line, &write, value_bytes, &reply))
        return reply;
    srv_result result = srv_store(line->thread, &write);
    srv_item stored = {.length = write.stored_bytes, .cas = line->thread->item.cas};
    return result == SRV_NO_MEMORY ? SRV_NO_ROOM_TO_STORE : answer(&meta, result, "cs", &stored);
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
    srv_invalidation change = {meta.key,
                               meta.guard,
                               meta.new_cas,
                               meta.ttl,
                               .marks_stale = srv_meta_has(&meta, 'I'),
                               .drops_value = srv_meta_has(&meta, 'x')};
    /* As in memcached, what is left without a value is a new item, with no expiry of its own. */
    if (change.drops_value && change.ttl == SRV_SAME_TTL)
        change.ttl = 0;
    bool keeps_item = change.marks_stale || change.drops_value;
    if (!srv_may_go_on(line, meta.key,
                       keeps_item ? SRV_TO_CHANGE : srv_need_of_delete(line->thread, meta.guard)))
        return NULL;
    srv_result result = keeps_item ? srv_invalidate(line->thread, &change)
                                   : srv_delete(line->thread, meta.key, meta.guard, "md");
    return answer(&meta, result, "", &line->thread->item);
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
                             .guard = meta.guard,
                             .new_cas = meta.new_cas};
    srv_result result = srv_incr_decr(line->thread, &change);
    if (result != SRV_DONE || (srv_meta_has(&meta, 'q') && !change.was_created))
        return answer(&meta, result, "", &line->thread->item);
    char digits[SRV_MAX_DIGITS];
    srv_item item = {{digits, .ttl_seconds = (uint32_t)change.ttl_before},
                     .length = (size_t)(mlc_spell_count(digits, change.value) - digits),
                     .cas = line->thread->item.cas};
    return answer_with_item(&meta, &item,
                            (showing){"ct", "", srv_meta_has(&meta, 'v'), change.was_created});
}

const char *srv_meta_debug(srv_line *line) {
    srv_meta meta;
    const srv_item *item = &line->thread->item;
    srv_buffer *out = line->session->out;
    if (line->word_count < 2 || parse_tersely(line, &meta))
        return SRV_BAD_FORMAT;
    if (!srv_may_go_on(line, meta.key, SRV_TO_READ))
        return NULL;
    srv_count(line->thread, SRV_cmd_meta, 1);
    if (srv_peek(line->thread, meta.key) != SRV_DONE)
        return "EN";
    srv_add_string(out, "ME ");
    srv_add(out, line->words[1].data, line->words[1].length);
    add_ttl(out, " exp=", item->copy.ttl_seconds);
    srv_add_number(out, " la=", mlc_idle_seconds(item->copy.flags));
    srv_add_number(out, " cas=", item->cas);
    srv_add_string(out, item->copy.was_read ? " fetch=yes" : " fetch=no");
    srv_add_number(out, " cls=1 size=", meta.key.length + item->length);
    return "";
}

const char *srv_meta_no_op(srv_line *line) {
    (void)line;
    return "MN";
}
