/* The options that choose policies: -p, and the plugins and model that they may need. */
#include "cli/command.h"
#include "policy/plugin.h"

#include <limits.h>

mlc_status cli_load_plugins(const cli_args *args, mlc_error *error) {
    mlc_text rest =
                 args->values[OPT_PLUGIN] ? mlc_text_of(args->values[OPT_PLUGIN]) : (mlc_text){0},
             item;
    while (mlc_text_split(&rest, ',', &item)) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%.*s", (int)item.length, item.data);
        MLC_TRY(mlc_plugin_load(path, error));
    }
    return MLC_OK;
}

mlc_status cli_policies_load(const cli_args *args, const char *defaults, cli_policy_set *set,
                             mlc_error *error) {
    const char *model_path = args->values[OPT_MODEL];
    mlc_spec_list *specs = &set->specs;
    MLC_TRY(cli_load_plugins(args, error));
    MLC_TRY(mlc_spec_list_parse(cli_text(args, OPT_POLICIES, defaults), specs, error));
    if (args->values[OPT_FEATURES] && !model_path)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--features names the inputs of a --model");
    if (model_path)
        MLC_TRY(mlc_trained_load(model_path, args->values[OPT_FEATURES], &set->model, error));

    bool uses_model = false;
    size_t kept = 0;
    for (size_t i = 0; i < specs->count; i++) {
        mlc_status status = mlc_spec_bind(&specs->items[i], model_path ? &set->model : NULL, error);
        if (status != MLC_OK && !specs->items[i].is_optional)
            return status;
        if (status == MLC_OK)
            specs->items[kept++] = specs->items[i];
        else
            mlc_observe_notice(cli_observer(args), "left out of all: %s", error->message);
        uses_model |= specs->items[i].model != NULL;
    }
    specs->count = kept;
    if (model_path && !uses_model)
        mlc_observe_notice(cli_observer(args), "%s is not used: add ml-clock to -p", model_path);
    return MLC_OK;
}

void cli_policies_free(cli_policy_set *set) {
    mlc_spec_list_free(&set->specs);
    mlc_trained_free(&set->model);
}
