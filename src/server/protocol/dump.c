#include "server/protocol/dump.h"

#include "server/monitor/escape.h"
#include "server/protocol/base64.h"

enum { STEP_BYTES = 8192, MAX_SCANS_PER_STEP = 64 };

/* It is after the value, which a scan does not give. */
static uint64_t cas_of(const srv_server *server, const mlc_key_info *info) {
    if (server->settings.hides_cas)
        return 0;
    if (!(info->flags & SRV_HAS_OWN_CAS))
        return info->version;
    srv_item item;
    srv_item_init(&item, false);
    if (mlc_cache_peek(server->cache, info->key, &item.copy, NULL) == MLC_OK)
        srv_item_settle(&item);
    uint64_t cas = item.cas;
    srv_item_free(&item);
    return cas;
}

static void add_metadata(srv_dump *dump, const mlc_key_info *info) {
    srv_buffer *out = &dump->lines;
    uint64_t now = (uint64_t)time(NULL);
    srv_escaped_key escaped;
    srv_add_string(out, "key=");
    srv_add_string(out, srv_escape_key(info->key, &escaped));
    if (info->ttl_seconds)
        srv_add_number(out, " exp=", now + info->ttl_seconds);
    else
        srv_add_string(out, " exp=-1");
    srv_add_number(out, " la=", now - mlc_idle_seconds(info->flags));
    srv_add_number(out, " cas=", cas_of(dump->server, info));
    srv_add_string(out, info->was_read || info->flags & SRV_WAS_READ ? " fetch=yes" : " fetch=no");
    srv_add_number(out,
                   " cls=1 size=", info->key.length + srv_value_bytes(info->length, info->flags));
    srv_add_number(out, " flags=", (uint32_t)info->flags);
    srv_add_string(out, "\n");
}

static void add_meta_get(srv_buffer *out, mlc_bytes key) {
    bool is_one_word = srv_is_one_word(key);
    srv_add_string(out, "mg ");
    if (is_one_word)
        srv_add(out, key.data, key.length);
    else
        srv_add_base64(out, (mlc_text){key.data, key.length});
    srv_add_string(out, is_one_word ? "\r\n" : " b\r\n");
}

static void add_item(srv_buffer *out, const mlc_key_info *info) {
    srv_add_string(out, "ITEM ");
    srv_add(out, info->key.data, info->key.length);
    srv_add_number(out, " [", srv_value_bytes(info->length, info->flags));
    srv_add_number(out, " b; ", info->ttl_seconds ? (uint64_t)time(NULL) + info->ttl_seconds : 0);
    srv_add_string(out, " s]\r\n");
}

/* A cachedump has no way to spell a key that is not one word, and leaves it out as memcached does.
 */
static void add_key(void *context, const mlc_key_info *info) {
    srv_dump *dump = context;
    if (dump->keys_left == 0 || (dump->kind == SRV_CACHEDUMP && !srv_is_one_word(info->key)))
        return;
    dump->keys_left--;
    if (dump->kind == SRV_METADUMP)
        add_metadata(dump, info);
    else if (dump->kind == SRV_MGDUMP)
        add_meta_get(&dump->lines, info->key);
    else
        add_item(&dump->lines, info);
}

void srv_dump_advance(srv_dump *dump) {
    for (int scans = 0; scans < MAX_SCANS_PER_STEP && dump->lines.length < STEP_BYTES; scans++) {
        if (dump->keys_left > 0)
            dump->cursor = mlc_cache_scan(dump->server->cache, dump->cursor, add_key, dump);
        dump->has_ended = dump->cursor == 0 || dump->keys_left == 0;
        if (dump->has_ended) {
            srv_add_string(&dump->lines, dump->kind == SRV_MGDUMP ? "EN\r\n" : "END\r\n");
            return;
        }
    }
}
