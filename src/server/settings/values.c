/* The values that options take. */
#include "server/settings/parts.h"

#include <ctype.h>
#include <stdlib.h>

struct srv_kept_text {
    struct srv_kept_text *next;
    char text[];
};

mlc_status srv_read_count(const char *name, const char *text, unsigned min, unsigned max,
                          unsigned *count, mlc_error *error) {
    uint64_t number;
    if (!mlc_parse_digits(mlc_text_of(text), &number) || number < min || number > max)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s must be from %u to %u, not '%s'", name, min,
                        max, text);
    *count = (unsigned)number;
    return MLC_OK;
}

mlc_status srv_read_size(const char *name, const char *text, unsigned shift, uint64_t *bytes,
                         mlc_error *error) {
    static const char units[] = "kmgt";
    size_t digits = strspn(text, "0123456789");
    const char *rest = text + digits;
    const char *unit = *rest ? strchr(units, tolower((unsigned char)*rest)) : NULL;
    if (unit) {
        shift = SRV_KIB_SHIFT * (unsigned)(unit - units + 1);
        rest++;
    }
    if (!mlc_parse_digits((mlc_text){text, digits}, bytes) || !*bytes ||
        *bytes > UINT64_MAX >> shift ||
        (*rest && !(unit && mlc_name_in(mlc_text_of(rest), "b|ib", NULL))))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s must be a size such as 64m or 2g, not '%s'",
                        name, text);
    *bytes <<= shift;
    return MLC_OK;
}

char *srv_keep_text(srv_settings *settings, mlc_text text) {
    struct srv_kept_text *kept = calloc(1, sizeof *kept + text.length + 1);
    if (!kept)
        return NULL;
    kept->next = settings->kept;
    settings->kept = kept;
    return text.length ? memcpy(kept->text, text.data, text.length) : kept->text;
}

void srv_settings_free(srv_settings *settings) {
    while (settings->kept) {
        struct srv_kept_text *kept = settings->kept;
        settings->kept = kept->next;
        free(kept);
    }
}
