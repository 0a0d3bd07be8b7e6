/* Filling in an mlc_error. The macros yield the status, so that `return mlc_fail(...)` reads as one
 * step and static analysis can see that the result is never MLC_OK. */
#ifndef MLC_BASE_ERROR_H
#define MLC_BASE_ERROR_H

#include "base/common.h"
#include "mlclock/status.h"

#define MLC_TRY(call)               \
    do {                            \
        mlc_status tried_ = (call); \
        if (tried_ != MLC_OK)       \
            return tried_;          \
    } while (0)

#define mlc_fail(error, status, ...) (mlc_error_set(error, __VA_ARGS__), (mlc_status)(status))
#define mlc_fail_memory(error) mlc_fail(error, MLC_NO_MEMORY, "out of memory")
/* Gives "PATH: cannot ACTION: " and the description of errno. */
#define mlc_fail_errno(error, path, action) \
    (mlc_error_set_errno(error, path, action), (mlc_status)MLC_IO_FAILED)

/* A caller of the cache may pass no `error`. */
MLC_PRINTF(2) void mlc_error_set(mlc_error *error, const char *format, ...);
void mlc_error_set_errno(mlc_error *error, const char *path, const char *action);

/* Puts "PLACE: " before the message, as an error passes a caller that knows where it arose. */
MLC_PRINTF(2) void mlc_error_locate(mlc_error *error, const char *format, ...);

#endif
