#include "server/monitor/sink.h"

#include <inttypes.h>
#include <stdio.h>

void srv_put(srv_sink to, const char *name, const char *value) {
    char full_name[64];
    snprintf(full_name, sizeof full_name, "%s%s", to.prefix, name);
    to.write(to.context, full_name, value);
}

void srv_put_count(srv_sink to, const char *name, uint64_t count) {
    char text[24];
    snprintf(text, sizeof text, "%" PRIu64, count);
    srv_put(to, name, text);
}

void srv_put_real(srv_sink to, const char *name, double value) {
    char text[40];
    snprintf(text, sizeof text, "%.6f", value);
    srv_put(to, name, text);
}

srv_sink srv_sink_for_row(srv_sink to, size_t row) {
    snprintf(to.prefix, sizeof to.prefix, "%zu:", row);
    return to;
}
