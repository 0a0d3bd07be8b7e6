#include "cli/command.h"
#include "policy/spec.h"
#include "policy/table.h"

static void print_policy(const mlc_policy_type *type) {
    printf("%-18s %s\n", type->name, type->summary);
    for (const mlc_param *param = type->params;
         param < type->params + MLC_PARAMS_MAX && param->name; param++) {
        char range[160];
        mlc_param_describe(param, range, sizeof range);
        printf("%18s   %s=%s: %s (%s)\n", "", param->name, param->fallback, param->help, range);
    }
}

static mlc_status run_command(const cli_args *args, mlc_error *error) {
    (void)args;
    (void)error;
    for (size_t i = 0; mlc_policy_at(i); i++)
        print_policy(mlc_policy_at(i));
    return MLC_OK;
}

const cli_command cli_policies = {
    .name = "policies",
    .usage = "",
    .summary = "list the policies and their parameters",
    .accepted = (const cli_accepted[]){{OPT_NONE, NULL}},
    .run = run_command,
};
