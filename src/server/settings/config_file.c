/* A file of options, in the syntax of Debian's /etc/memcached.conf. A line holds options as they
 * would be typed, and # starts a comment. */
#include "server/lines.h"
#include "server/settings/parts.h"

#include <stdio.h>

enum { MAX_WORDS = 64 };

/* Takes one word from `*rest` and rewrites it in place, without its quotes and backslashes. */
static mlc_status take_word(char **rest, mlc_error *error) {
    char *from = *rest, *to = *rest, quote = 0;
    for (; *from && (quote || (!mlc_is_blank(*from) && *from != '#')); from++) {
        if (*from == quote)
            quote = 0;
        else if (!quote && (*from == '"' || *from == '\''))
            quote = *from;
        else if (*from == '\\' && from[1] && quote != '\'')
            *to++ = *++from;
        else
            *to++ = *from;
    }
    *rest = mlc_is_blank(*from) ? from + 1 : from + strlen(from);
    *to = '\0';
    return quote ? mlc_fail(error, MLC_BAD_ARGUMENT, "a quotation is not closed") : MLC_OK;
}

static mlc_status apply_line(void *settings, mlc_text line, mlc_error *error) {
    char *words[MAX_WORDS + 1] = {"mlclockd"}, *rest = srv_keep_text(settings, line);
    int count = 1;
    if (!rest)
        return mlc_fail_memory(error);
    while (*(rest += strspn(rest, " \t")) && *rest != '#') {
        if (count == MAX_WORDS)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "the line has too many words");
        words[count++] = rest;
        MLC_TRY(take_word(&rest, error));
    }
    /* The log is standard error, which systemd keeps. It passes over this line for memcached too.
     */
    if (count > 1 && strcmp(words[1], "logfile") == 0)
        return MLC_OK;
    return srv_apply_flags(count, words, true, settings, error);
}

mlc_status srv_apply_config_file(const char *path, srv_settings *settings, mlc_error *error) {
    return srv_read_lines(path, apply_line, settings, error);
}
