#include "cli/console.h"

#include "base/monotonic.h"

#include "base/size.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { BAR_CELLS = 24 };
#define REDRAW_SECONDS 0.1

static struct {
    pthread_mutex_t lock;
    double drawn_at_seconds;
    bool is_drawn;
} bar = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void draw(const char *stage, double share_done, uint64_t requests) {
    char gauge[BAR_CELLS + 16] = "", cells[BAR_CELLS + 1] = "";
    if (share_done >= 0) {
        share_done = MLC_MIN(share_done, 1.0);
        memset(cells, '=', (size_t)(share_done * BAR_CELLS));
        snprintf(gauge, sizeof gauge, "[%-*s] %3.0f%% ", BAR_CELLS, cells, 100 * share_done);
    }
    fprintf(stderr, "\r%-10s %s %s requests\033[K", stage, gauge, mlc_format_count(requests).text);
    bar.is_drawn = true;
}

static void show_progress(void *context, const char *stage, double share_done, uint64_t requests) {
    (void)context;
    if (pthread_mutex_trylock(&bar.lock) != 0)
        return;
    double now = mlc_monotonic_seconds();
    if (now - bar.drawn_at_seconds >= REDRAW_SECONDS) {
        bar.drawn_at_seconds = now;
        draw(stage, share_done, requests);
    }
    pthread_mutex_unlock(&bar.lock);
}

void cli_console_clear(void) {
    pthread_mutex_lock(&bar.lock);
    if (bar.is_drawn)
        fputs("\r\033[K", stderr);
    bar.is_drawn = false;
    pthread_mutex_unlock(&bar.lock);
}

static void show_notice(void *context, const char *message) {
    (void)context;
    cli_console_clear();
    fprintf(stderr, "%s\n", message);
}

const mlc_observer *cli_console(void) {
    static const mlc_observer with_bar = {show_progress, show_notice, NULL};
    static const mlc_observer without_bar = {NULL, show_notice, NULL};
    const char *terminal = getenv("TERM");
    /* Short jobs end before the first redraw is due, and so never show a bar. */
    bar.drawn_at_seconds = mlc_monotonic_seconds();
    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0) ? &with_bar
                                                                                 : &without_bar;
}
