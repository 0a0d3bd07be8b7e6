#include "cli/console.h"
#include "cli/dispatch.h"

#include <signal.h>

enum { EXIT_DONE, EXIT_FAILED, EXIT_BAD_USAGE };

int main(int argc, char **argv) {
    if (argc < 2) {
        cli_print_overview(stderr);
        return EXIT_BAD_USAGE;
    }
    /* A file-size limit then fails a write, as a full disk does, and gets the same message. */
    signal(SIGXFSZ, SIG_IGN);

    mlc_error error;
    mlc_status status = cli_dispatch(argc - 1, argv + 1, cli_console(), false, &error);
    if (status == MLC_OK && (fflush(stdout) != 0 || ferror(stdout)))
        status = mlc_fail_errno(&error, "standard output", "write");
    cli_console_clear();
    if (status == MLC_OK)
        return EXIT_DONE;
    fprintf(stderr, "mlclock: %s\n", error.message);
    return status == MLC_BAD_ARGUMENT ? EXIT_BAD_USAGE : EXIT_FAILED;
}
