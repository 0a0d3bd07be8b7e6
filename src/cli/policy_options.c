/* The options that choose policies: -p, and the plugins and models that they may need. */
#include "cli/command.h"
#include "policy/plugin.h"

#include <limits.h>
#include <stdlib.h>

mlc_status cli_load_plugins(const cli_args *args, mlc_error *error) {
    char path[PATH_MAX];
    for (size_t i = 0; cli_path_at(args, OPT_PLUGIN, i, path); i++)
        MLC_TRY(mlc_plugin_load(path, error));
    return MLC_OK;
}

mlc_status cli_model_options(const cli_args *args, mlc_model_options *options, mlc_error *error) {
    size_t backend;
    if (!mlc_name_in(mlc_text_of(cli_text(args, OPT_BACKEND, "auto")), "auto|native|onnxruntime",
                     &backend))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--backend must be auto, native or onnxruntime");
    *options = (mlc_model_options){(mlc_backend)backend, args->values[OPT_ONNXRUNTIME]};
    return MLC_OK;
}

static mlc_status load_models(const cli_args *args, cli_policy_set *set, mlc_error *error) {
    char path[PATH_MAX];
    size_t count = 0;
    mlc_model_options options;
    MLC_TRY(cli_model_options(args, &options, error));
    while (cli_path_at(args, OPT_MODEL, count, path))
        count++;
    if (args->values[OPT_FEATURES] && count == 0)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--features names the inputs of a --model");
    set->models = calloc(count + 1, sizeof *set->models);
    if (!set->models)
        return mlc_fail_memory(error);
    /* Among several, --features is for those that do not name their own. */
    while (cli_path_at(args, OPT_MODEL, set->model_count, path))
        MLC_TRY(mlc_trained_load(path, &options, args->values[OPT_FEATURES], count == 1,
                                 &set->models[set->model_count++], error));
    return MLC_OK;
}

/* With several models, a policy that does not choose one runs with each, and its text says
 * which. */
static void spell_for_each_model(FILE *out, mlc_text item, const cli_policy_set *set) {
    mlc_text settings = item, name = item;
    mlc_text_split(&settings, ':', &name);
    bool is_open = set->model_count > 1 && mlc_name_is(name, "ml-clock") &&
                   !memmem(item.data, item.length, ":model=", 7);
    for (size_t i = 0; is_open && i < set->model_count; i++)
        fprintf(out, "%s%.*s:model=%s", i ? "," : "", (int)item.length, item.data,
                set->models[i].label);
    if (!is_open)
        fwrite(item.data, 1, item.length, out);
}

static mlc_status parse_specs(const char *typed, cli_policy_set *set, mlc_error *error) {
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        return mlc_fail_memory(error);
    mlc_text rest = mlc_text_of(typed), item;
    while (mlc_text_split(&rest, ',', &item)) {
        spell_for_each_model(out, mlc_text_trim(item), set);
        fputs(rest.data ? "," : "", out);
    }
    mlc_status status =
        fclose(out) == 0 ? mlc_spec_list_parse(text, &set->specs, error) : mlc_fail_memory(error);
    free(text);
    return status;
}

static mlc_status bind_models(const cli_args *args, cli_policy_set *set, mlc_error *error) {
    mlc_spec_list *specs = &set->specs;
    size_t kept = 0;
    for (size_t i = 0; i < specs->count; i++) {
        mlc_status status =
            mlc_spec_choose_model(&specs->items[i], set->models, set->model_count, error);
        if (status != MLC_OK && !specs->items[i].is_optional)
            return status;
        if (status == MLC_OK)
            specs->items[kept++] = specs->items[i];
        else
            mlc_observe_notice(cli_observer(args), "left out of all: %s", error->message);
    }
    specs->count = kept;
    for (const mlc_trained *model = set->models; model < set->models + set->model_count; model++) {
        bool is_used = false;
        for (size_t i = 0; i < kept; i++)
            is_used |= specs->items[i].model == model;
        if (!is_used)
            mlc_observe_notice(cli_observer(args), "%s is not used: add ml-clock to -p",
                               model->label);
    }
    return MLC_OK;
}

mlc_status cli_policies_load(const cli_args *args, const char *defaults, cli_policy_set *set,
                             mlc_error *error) {
    MLC_TRY(cli_load_plugins(args, error));
    MLC_TRY(load_models(args, set, error));
    mlc_trained_label_apart(set->models, set->model_count);
    MLC_TRY(parse_specs(cli_text(args, OPT_POLICIES, defaults), set, error));
    return bind_models(args, set, error);
}

void cli_policies_free(cli_policy_set *set) {
    mlc_spec_list_free(&set->specs);
    for (size_t i = 0; i < set->model_count; i++)
        mlc_trained_free(&set->models[i]);
    free(set->models);
}
