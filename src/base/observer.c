#include "base/observer.h"

#include <stdarg.h>
#include <stdio.h>

mlc_status mlc_observe_progress(const mlc_observer *observer, const char *stage, double share_done,
                                uint64_t requests, mlc_error *error) {
    if (observer && observer->progress)
        observer->progress(observer->context, stage, share_done, requests);
    if (observer && observer->is_cancelled && *observer->is_cancelled)
        return mlc_fail(error, MLC_CANCELLED, "cancelled");
    return MLC_OK;
}

void mlc_observe_notice(const mlc_observer *observer, const char *format, ...) {
    if (!observer || !observer->notice)
        return;
    mlc_error raw, printable;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw.message, sizeof raw.message, format, arguments);
    va_end(arguments);
    mlc_error_set(&printable, "%s", raw.message);
    observer->notice(observer->context, printable.message);
}
