/* cmocka, with the headers that it needs before it. */
#ifndef MLC_TESTS_CHECK_H
#define MLC_TESTS_CHECK_H

#include "base/error.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

/* The error that tests pass to the library. */
extern mlc_error test_error;

#define assert_ok(call) check_ok(call, #call)
void check_ok(mlc_status status, const char *call);

#endif
