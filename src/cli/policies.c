#include "cli/command.h"
#include "policy/table.h"

static void print_needs(unsigned needs) {
    static const struct {
        unsigned flags;
        const char *name;
    } names[] = {{MLC_NEEDS_FUTURE, "the future (an oracle)"},
                 {MLC_NEEDS_MODEL, "--model"},
                 {MLC_NEEDS_WRITES, "a trace with reads and writes"}};
    for (size_t i = 0; i < MLC_COUNT(names); i++)
        if (needs & names[i].flags)
            printf("    needs %s\n", names[i].name);
}

static void print_policy(const mlc_policy_type *type) {
    printf("%s  %s\n    source: %s\n", type->name, type->summary, type->source);
    if (type->other_names)
        printf("    also called %s\n", type->other_names);
    print_needs(type->needs);
    for (const mlc_param *param = type->params;
         param < type->params + MLC_PARAMS_MAX && param->name; param++) {
        char range[160];
        mlc_param_describe(param, range, sizeof range);
        printf("    %s=%s: %s (%s)\n", param->name, param->fallback, param->help, range);
    }
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    const mlc_policy_type *type;
    MLC_TRY(cli_load_plugins(args, error));
    for (size_t i = 0; i < args->operand_count; i++) {
        MLC_TRY(mlc_policy_find(mlc_text_of(args->operands[i]), &type, error));
        print_policy(type);
    }
    for (size_t i = 0; args->operand_count == 0 && (type = mlc_policy_at(i)); i++)
        print_policy(type);
    return MLC_OK;
}

const cli_command cli_policies = {
    .name = "policies",
    .usage = "[NAME...]",
    .summary = "list the policies, with their parameters, needs and sources",
    .max_operands = SIZE_MAX,
    .accepted = (const cli_accepted[]){{OPT_PLUGIN, NULL}, {OPT_NONE, NULL}},
    .run = run_command,
};
