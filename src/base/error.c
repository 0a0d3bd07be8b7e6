#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void mlc_error_set(mlc_error *error, const char *format, ...) {
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);

    /* Messages quote users' text, which must not break the line or steer a terminal. */
    for (char *c = error->message; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
}

void mlc_error_set_errno(mlc_error *error, const char *path, const char *action) {
    mlc_error_set(error, "%s: cannot %s: %s", path, action, strerror(errno));
}

void mlc_error_locate(mlc_error *error, const char *format, ...) {
    mlc_error place, cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place.message, sizeof place.message, format, arguments);
    va_end(arguments);
    mlc_error_set(error, "%s: %s", place.message, cause.message);
}
