#include "cli/dispatch.h"

#include "cli/command.h"

extern const cli_command cli_demo, cli_run, cli_label, cli_train, cli_generate, cli_report,
    cli_policies, cli_stats, cli_convert, cli_explain, cli_model;

static const cli_command *const commands[] = {
    &cli_demo,  &cli_run,     &cli_label,   &cli_train,    &cli_generate, &cli_report,
    &cli_stats, &cli_convert, &cli_explain, &cli_policies, &cli_model,
};

void cli_print_overview(FILE *out) {
    fputs("mlclock replays cache traces, and learns which of CLOCK's promotions to skip.\n\n"
          "Usage: mlclock COMMAND [OPTIONS]\n\n",
          out);
    for (size_t i = 0; i < MLC_COUNT(commands); i++)
        fprintf(out, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\n`mlclock COMMAND --help` gives a command's options.\n", out);
}

static void print_help(const cli_command *command) {
    printf("mlclock %s: %s\n\nUsage: mlclock %s %s\n\n", command->name, command->summary,
           command->name, command->usage);
    cli_print_options(stdout, command->accepted);
    if (command->print_details)
        command->print_details(stdout);
}

static mlc_status find_command(const char *name, const cli_command **command, mlc_error *error) {
    mlc_suggestion suggestion = {.typed = mlc_text_of(name)};
    for (size_t i = 0; i < MLC_COUNT(commands); i++) {
        *command = commands[i];
        if (strcmp(name, commands[i]->name) == 0)
            return MLC_OK;
        mlc_suggestion_offer(&suggestion, commands[i]->name);
    }
    if (suggestion.best)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown command '%s'; did you mean %s?", name,
                        suggestion.best);
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown command '%s'; --help lists them", name);
}

static mlc_status run_command(const cli_command *command, const cli_args *args, mlc_error *error) {
    if (args->wants_help) {
        print_help(command);
        return MLC_OK;
    }
    if (command->operand && args->operand_count == 0)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s needs %s: mlclock %s %s", command->name,
                        command->operand, command->name, command->usage);
    if (args->operand_count > command->max_operands)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "unexpected '%s': mlclock %s %s",
                        args->operands[command->max_operands], command->name, command->usage);
    return command->run(args, error);
}

mlc_status cli_dispatch(int argc, char **argv, const mlc_observer *observer, bool is_embedded,
                        mlc_error *error) {
    const cli_command *command = NULL;
    bool wants_help =
        !strcmp(argv[0], "help") || !strcmp(argv[0], "--help") || !strcmp(argv[0], "-h");
    if (strcmp(argv[0], "--version") == 0) {
        puts("mlclock " MLC_VERSION);
        return MLC_OK;
    }
    if (wants_help && argc == 1) {
        cli_print_overview(stdout);
        return MLC_OK;
    }
    MLC_TRY(find_command(argv[wants_help], &command, error));
    if (wants_help)
        return run_command(command, &(cli_args){.wants_help = true}, error);

    cli_args args;
    mlc_status status = cli_args_parse(argc, argv, command->accepted, &args, error);
    args.observer = observer;
    args.quiet_observer = (mlc_observer){.is_cancelled = observer->is_cancelled};
    args.is_embedded = is_embedded;
    if (status == MLC_OK)
        status = run_command(command, &args, error);
    cli_args_free(&args);
    return status;
}
