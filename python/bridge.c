/* The functions that the Python package calls, through ctypes. They are private to the package,
 * which is always built with them. */
#include "base/processors.h"
#include "cli/dispatch.h"

#include <locale.h>

typedef struct listener {
    void (*notice)(const char *message);
} listener;

static void pass_on(void *context, const char *message) {
    ((const listener *)context)->notice(message);
}

/* Another thread stops the command by setting `*is_cancelled`. */
__attribute__((visibility("default"))) int mlc_python_run(int argc, char **argv,
                                                          void (*notice)(const char *message),
                                                          const atomic_bool *is_cancelled,
                                                          mlc_error *error);

int mlc_python_run(int argc, char **argv, void (*notice)(const char *message),
                   const atomic_bool *is_cancelled, mlc_error *error) {
    /* The host may have chosen a locale with a decimal comma. */
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0), own = uselocale(plain);
    mlc_observer observer = {
        .notice = pass_on, .context = &(listener){notice}, .is_cancelled = is_cancelled};
    mlc_status status = cli_dispatch(argc, argv, &observer, true, error);
    uselocale(own);
    if (plain)
        freelocale(plain);
    return (int)status;
}

__attribute__((visibility("default"))) unsigned mlc_python_processor_count(void);

unsigned mlc_python_processor_count(void) {
    return mlc_processor_count();
}
