#include "cli/command.h"
#include "report/frames.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { LINES, COLUMNS };

typedef struct explanation {
    mlc_references references;
    mlc_step steps[MLC_EXPLAIN_MAX_STEPS];
    mlc_plan plan; /* its sizes are the numbers of frames */
    cli_policy_set policies;
    size_t layout;
} explanation;

static int terminal_width(void) {
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 100;
}

static mlc_status prepare(explanation *e, const cli_args *args, mlc_error *error) {
    MLC_TRY(cli_plan(args, "3", &e->plan, error));
    for (size_t i = 0; i < e->plan.sizes.count; i++)
        if (e->plan.sizes.items[i].kind != MLC_SIZE_PLAIN ||
            e->plan.sizes.items[i].numerator > MLC_EXPLAIN_MAX_FRAMES)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "-s must give numbers of frames, from 1 to %d",
                            MLC_EXPLAIN_MAX_FRAMES);
    if (!mlc_name_in(mlc_text_of(cli_text(args, OPT_LAYOUT, "lines")), "lines|columns", &e->layout))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--layout must be lines or columns");
    for (size_t i = 0; i < args->operand_count; i++)
        MLC_TRY(mlc_references_add(&e->references, args->operands[i], error));
    if (e->references.count == 0)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the reference string is empty");
    if (e->references.count == 1 && access(args->operands[0], F_OK) == 0)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "explain takes the references themselves; for a file, try $(cat %s)",
                        args->operands[0]);
    return cli_policies_load(args, "clock", &e->policies, error);
}

/* `faults` is by number of frames, and 0 for one that was not tried. */
static void print_anomalies(const mlc_policy_spec *spec, const uint64_t *faults) {
    for (uint32_t frames = 1, fewer = 0; frames <= MLC_EXPLAIN_MAX_FRAMES; frames++) {
        if (faults[frames] && fewer && faults[frames] > faults[fewer])
            printf("\nBelady's anomaly: %s has %s faults with %u frames, but only %s with %u.\n",
                   spec->text, mlc_format_count(faults[frames]).text, frames,
                   mlc_format_count(faults[fewer]).text, fewer);
        fewer = faults[frames] ? frames : fewer;
    }
}

static mlc_status explain_policy(explanation *e, const mlc_policy_spec *spec, mlc_error *error) {
    uint64_t faults[MLC_EXPLAIN_MAX_FRAMES + 1] = {0};
    for (size_t i = 0; i < e->plan.sizes.count; i++) {
        mlc_frame_table table = {&e->references, spec, (uint32_t)e->plan.sizes.items[i].numerator,
                                 e->steps};
        MLC_TRY(mlc_explain(&e->references, spec, table.frames, e->plan.replay.seed, e->steps,
                            &table.counts, error));
        faults[table.frames] = table.counts.misses;
        if (i > 0 || spec != e->policies.specs.items)
            putchar('\n');
        if (e->layout == COLUMNS)
            mlc_frames_print_columns(stdout, &table, terminal_width());
        else
            mlc_frames_print_lines(stdout, &table);
    }
    print_anomalies(spec, faults);
    return MLC_OK;
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    explanation *e = calloc(1, sizeof *e);
    if (!e)
        return mlc_fail_memory(error);
    mlc_status status = prepare(e, args, error);
    for (size_t i = 0; status == MLC_OK && i < e->policies.specs.count; i++)
        status = explain_policy(e, &e->policies.specs.items[i], error);
    cli_policies_free(&e->policies);
    free(e->plan.sizes.items);
    free(e);
    return status;
}

static void print_details(FILE *out) {
    fputs("\nMark a write with w, as in 3w. For example:\n"
          "  mlclock explain -p fifo -s 3,4 1 2 3 4 1 2 5 1 2 3 4 5\n",
          out);
}

const cli_command cli_explain = {
    .name = "explain",
    .usage = "-p POLICY -s FRAMES REFERENCE...",
    .summary = "show a policy's frame table, step by step",
    .operand = "a reference string",
    .max_operands = SIZE_MAX,
    .accepted = (const cli_accepted[]){{OPT_POLICIES, "the policies to show (clock)"},
                                       {OPT_SIZES, "numbers of frames (3)"},
                                       {OPT_LAYOUT, NULL},
                                       CLI_POLICY_OPTIONS,
                                       {OPT_SEED, NULL},
                                       CLI_LAST_OPTIONS},
    .print_details = print_details,
    .run = run_command,
};
