/* A streaming JSON writer. Its output is valid UTF-8 whatever the strings hold, and is safe inside
 * an HTML script element. Every call takes the member's name, or NULL outside an object. */
#ifndef MLC_BASE_JSON_H
#define MLC_BASE_JSON_H

#include "base/common.h"

#include <stdio.h>

typedef struct mlc_json {
    FILE *out;
    unsigned depth;
    bool needs_comma;
} mlc_json;

/* `bracket` is '{' or '[' to open, and '}' or ']' to close. */
void mlc_json_open(mlc_json *json, const char *name, char bracket);
void mlc_json_close(mlc_json *json, char bracket);

void mlc_json_string(mlc_json *json, const char *name, const char *value);
void mlc_json_count(mlc_json *json, const char *name, uint64_t value);
/* NaN and the infinities become null. */
void mlc_json_real(mlc_json *json, const char *name, double value);
void mlc_json_bool(mlc_json *json, const char *name, bool value);
void mlc_json_null(mlc_json *json, const char *name);

#endif
