#include "support/check.h"

mlc_error test_error;

void check_ok(mlc_status status, const char *call) {
    if (status != MLC_OK)
        fail_msg("%s: %s", call, test_error.message);
}
