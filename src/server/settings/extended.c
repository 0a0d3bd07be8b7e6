/* The options of -o. Every name that memcached knows is here, so any other is a mistake. */
#include "server/settings/parts.h"

#include <stdio.h>

enum { MAX_BUFFER_MIB = 1 << 20, MAX_WATCHER_KIB = 1 << 16 };

typedef enum effect {
    IDLE_TIMEOUT,
    BUFFER_LIMIT,
    WATCHER_BUFFER,
    NO_SIZING,
    EXT_PATH,
    TLS_CHAIN, /* the options of TLS are from here on */
    TLS_KEY,
    TLS_KEY_FORMAT,
    TLS_AUTHORITY,
    TLS_VERIFICATION,
    TLS_CIPHERS,
    TLS_MIN_VERSION,
    TLS_SESSIONS,
} effect;

static const char *const names[] = {[IDLE_TIMEOUT] = "idle_timeout",
                                    [BUFFER_LIMIT] = "read_buf_mem_limit",
                                    [WATCHER_BUFFER] = "watcher_logbuf_size",
                                    [NO_SIZING] = "no_sizing",
                                    [EXT_PATH] = "ext_path",
                                    [TLS_CHAIN] = "ssl_chain_cert",
                                    [TLS_KEY] = "ssl_key",
                                    [TLS_KEY_FORMAT] = "ssl_keyformat",
                                    [TLS_AUTHORITY] = "ssl_ca_cert",
                                    [TLS_VERIFICATION] = "ssl_verify_mode",
                                    [TLS_CIPHERS] = "ssl_ciphers",
                                    [TLS_MIN_VERSION] = "ssl_min_version",
                                    [TLS_SESSIONS] = "ssl_session_cache"};

/* These tune parts that only memcached has. They are ignored, so that its start-up scripts work. */
static const char ignored_names[] =
    "maxconns_fast|no_maxconns_fast|hashpower|no_hashexpand|hash_algorithm|tail_repair_time|"
    "slab_reassign|no_slab_reassign|slab_automove|no_slab_automove|slab_automove_ratio|"
    "slab_automove_window|slab_automove_freeratio|slab_sizes|slab_chunk_max|no_chunked_items|"
    "lru_crawler|no_lru_crawler|lru_crawler_sleep|lru_crawler_tocrawl|lru_maintainer|"
    "no_lru_maintainer|hot_lru_pct|warm_lru_pct|hot_max_factor|warm_max_factor|temporary_ttl|"
    "expirezero_does_not_evict|worker_logbuf_size|track_sizes|inline_ascii_resp|"
    "no_inline_ascii_resp|modern|no_modern|no_drop_privileges|relaxed_privileges|"
    "resp_obj_mem_limit|ssl_wbuf_size|ssl_kernel_tls|ext_page_size|ext_wbuf_size|ext_threads|"
    "ext_io_depth|ext_item_size|ext_item_age|ext_low_ttl|ext_recache_rate|ext_compact_under|"
    "ext_drop_under|ext_max_sleep|ext_max_frag|ext_drop_unread|proxy_config|proxy_arg|proxy_uring|"
    "proxy_memprofile";
static const char unsafe_names[] = "drop_privileges|sock_cookie_id";

/* FILE:SIZE, and perhaps the kind of pages that memcached would keep there. */
static mlc_status read_ext_path(char *text, mlc_cache_options *cache, mlc_error *error) {
    char *size = strchr(text, ':');
    if (!size || size == text)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "-o ext_path must be FILE:SIZE, not '%s'", text);
    if (cache->flash_path)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "-o ext_path: the SSD tier has only one file");
    *size++ = '\0';
    size[strcspn(size, ":")] = '\0';
    cache->flash_path = text;
    return srv_read_size("the size in -o ext_path", size, 0, &cache->flash_bytes, error);
}

/* One of the words, or its number, which starts from `first_number`. */
static mlc_status read_choice(const char *name, const char *text, const char *words,
                              unsigned first_number, unsigned *choice, mlc_error *error) {
    size_t index, count = 1;
    uint64_t number;
    for (const char *at = words; (at = strchr(at, '|')); at++)
        count++;
    if (mlc_parse_digits(mlc_text_of(text), &number) && number - first_number < count)
        index = (size_t)number - first_number;
    else if (!mlc_name_in(mlc_text_of(text), words, &index))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s must be one of %s, not '%s'", name, words,
                        text);
    *choice = (unsigned)index;
    return MLC_OK;
}

static mlc_status apply_to_tls(effect what, const char *name, const char *text,
                               srv_tls_settings *tls, mlc_error *error) {
    const char **strings[] = {[TLS_CHAIN] = &tls->chain_path,
                              [TLS_KEY] = &tls->key_path,
                              [TLS_AUTHORITY] = &tls->authority_path,
                              [TLS_CIPHERS] = &tls->ciphers};
    unsigned number;
    tls->has_options = true;
    switch (what) {
    case TLS_SESSIONS:
        tls->resumes_sessions = true;
        return MLC_OK;
    case TLS_MIN_VERSION:
        return read_choice(name, text, SRV_TLS_VERSIONS, 0, &tls->min_version, error);
    case TLS_KEY_FORMAT:
        MLC_TRY(read_choice(name, text, "pem|der", 1, &number, error));
        tls->key_is_der = number;
        return MLC_OK;
    case TLS_VERIFICATION:
        MLC_TRY(srv_read_count(name, text, 0, SRV_VERIFY_ONCE, &number, error));
        tls->verification = (srv_verification)number;
        return MLC_OK;
    default:
        *strings[what] = text;
        return *text ? MLC_OK : mlc_fail(error, MLC_BAD_ARGUMENT, "%s needs a value", name);
    }
}

static mlc_status apply(effect what, char *text, srv_settings *settings, mlc_error *error) {
    char name[32];
    unsigned number;
    snprintf(name, sizeof name, "-o %s", names[what]);
    switch (what) {
    case IDLE_TIMEOUT:
        return srv_read_count(name, text, 0, INT32_MAX, &settings->idle_seconds, error);
    case BUFFER_LIMIT:
        MLC_TRY(srv_read_count(name, text, 0, MAX_BUFFER_MIB, &number, error));
        settings->buffer_limit_bytes = (uint64_t)number << SRV_MIB_SHIFT;
        return MLC_OK;
    case WATCHER_BUFFER:
        MLC_TRY(srv_read_count(name, text, 1, MAX_WATCHER_KIB, &number, error));
        settings->watcher_buffer_bytes = number << SRV_KIB_SHIFT;
        return MLC_OK;
    case NO_SIZING:
        settings->predicts_sizes = false;
        return MLC_OK;
    case EXT_PATH:
        return read_ext_path(text, &settings->cache, error);
    default:
        return apply_to_tls(what, name, text, &settings->tls, error);
    }
}

static mlc_status pass_over(mlc_text name, mlc_error *error) {
    if (mlc_name_in(name, unsafe_names, NULL))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "-o %.*s is not supported, and going on without it would be less secure "
                        "than you asked",
                        MLC_QUOTE(name));
    if (mlc_name_in(name, ignored_names, NULL)) {
        fprintf(stderr, "mlclockd: -o %.*s has no meaning here, and is ignored\n", MLC_QUOTE(name));
        return MLC_OK;
    }
    mlc_suggestion nearest = {name};
    for (size_t i = 0; i < MLC_COUNT(names); i++)
        mlc_suggestion_offer(&nearest, names[i]);
    if (nearest.best)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "-o %.*s is not an option; did you mean %s?",
                        MLC_QUOTE(name), nearest.best);
    return mlc_fail(error, MLC_BAD_ARGUMENT, "-o %.*s is not an option; see man 8 mlclockd",
                    MLC_QUOTE(name));
}

mlc_status srv_apply_extended(const char *list, srv_settings *settings, mlc_error *error) {
    for (mlc_text rest = mlc_text_of(list), value, name; mlc_text_split(&rest, ',', &value);) {
        if (value.length == 0)
            continue;
        mlc_text_split(&value, '=', &name);
        size_t what = 0;
        while (what < MLC_COUNT(names) && !mlc_name_is(name, names[what]))
            what++;
        char *text = srv_keep_text(settings, value);
        if (!text)
            return mlc_fail_memory(error);
        MLC_TRY(what < MLC_COUNT(names) ? apply((effect)what, text, settings, error)
                                        : pass_over(name, error));
    }
    return MLC_OK;
}
