#include "policy/spec.h"

#include "policy/table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

void mlc_param_describe(const mlc_param *param, char *text, size_t capacity) {
    text[0] = '\0';
    if (param->min != param->max)
        snprintf(text, capacity, "a %snumber from %.15g to %.15g%s",
                 param->is_whole ? "whole " : "", param->min, param->max,
                 param->words ? ", or " : "");
    size_t used = strlen(text);
    snprintf(text + used, capacity - used, "%s", param->words ? param->words : "");
}

static mlc_status parse_value(const mlc_param *param, mlc_text text, mlc_value *value,
                              mlc_error *error) {
    size_t word;
    if (param->words && mlc_name_in(text, param->words, &word)) {
        *value = (mlc_value){.word = (int)word};
        return MLC_OK;
    }
    double number;
    if (param->min != param->max && mlc_parse_real(text, &number) && number >= param->min &&
        number <= param->max && (!param->is_whole || number == floor(number))) {
        *value = (mlc_value){MLC_NO_WORD, number};
        return MLC_OK;
    }
    char expected[160];
    mlc_param_describe(param, expected, sizeof expected);
    return mlc_fail(error, MLC_BAD_ARGUMENT, "%s must be %s, not '%.*s'", param->name, expected,
                    MLC_QUOTE(text));
}

static mlc_status parse_setting(mlc_policy_spec *spec, mlc_text setting, mlc_error *error) {
    const mlc_param *params = spec->type->params;
    mlc_text name = setting, value = setting;
    mlc_text_split(&value, '=', &name);
    if ((spec->needs & MLC_NEEDS_MODEL) && mlc_name_is(name, "model") && value.length) {
        spec->model_label = value;
        return MLC_OK;
    }
    char known[160] = "";
    for (unsigned i = 0; i < MLC_PARAMS_MAX && params[i].name; i++) {
        mlc_list_append(known, sizeof known, params[i].name);
        if (!mlc_name_is(name, params[i].name))
            continue;
        if (!value.data)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "%s needs a value, as in %s=%s",
                            params[i].name, params[i].name, params[i].fallback);
        if (spec->given & 1u << i)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "%s is given twice", params[i].name);
        spec->given |= 1u << i;
        return parse_value(&params[i], mlc_text_trim(value), &spec->values[i], error);
    }
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown parameter '%.*s'; it takes %s",
                    MLC_QUOTE(name), *known ? known : "none");
}

static mlc_status parse_settings(mlc_policy_spec *spec, mlc_text settings, mlc_error *error) {
    const mlc_param *params = spec->type->params;
    for (size_t i = 0; i < MLC_PARAMS_MAX && params[i].name; i++)
        MLC_TRY(parse_value(&params[i], mlc_text_of(params[i].fallback), &spec->values[i], error));
    for (mlc_text setting; mlc_text_split(&settings, ':', &setting);)
        MLC_TRY(parse_setting(spec, setting, error));
    return MLC_OK;
}

mlc_status mlc_spec_parse(const char *text, mlc_policy_spec *spec, mlc_error *error) {
    mlc_text settings = mlc_text_of(text), name = settings;
    *spec = (mlc_policy_spec){.text = text};
    mlc_text_split(&settings, ':', &name);
    if (memchr(name.data, '=', name.length))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "'%s' is not a policy; parameters follow a colon, as in clock:bits=2",
                        text);
    if (mlc_name_is(name, "all"))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "'%s': name one policy here, or all with no parameters", text);
    MLC_TRY(mlc_policy_find(name, &spec->type, error));
    spec->needs = spec->type->needs;
    mlc_status status = parse_settings(spec, settings, error);
    if (status != MLC_OK)
        mlc_error_locate(error, "%s", spec->type->name);
    else if (spec->type->needs_for)
        spec->needs |= spec->type->needs_for(spec->values);
    return status;
}

mlc_status mlc_spec_bind(mlc_policy_spec *spec, const mlc_trained *model, mlc_error *error) {
    if (!(spec->needs & MLC_NEEDS_MODEL))
        return MLC_OK;
    if (!model)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s needs --model FILE; `mlclock train` makes one",
                        spec->text);
    spec->model = model;
    if (mlc_features_use_time(&model->features))
        spec->needs |= MLC_NEEDS_TIME;
    return MLC_OK;
}

mlc_status mlc_spec_choose_model(mlc_policy_spec *spec, const mlc_trained *models, size_t count,
                                 mlc_error *error) {
    mlc_text label = spec->model_label;
    for (size_t i = 0; i < count; i++)
        if (!label.length || (label.length == strlen(models[i].label) &&
                              mlc_has_magic(label, models[i].label, label.length)))
            return mlc_spec_bind(spec, &models[i], error);
    if (label.length)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s: no --model has the file name %.*s",
                        spec->text, MLC_QUOTE(label));
    return mlc_spec_bind(spec, NULL, error);
}

static mlc_status add_all(mlc_spec_list *list, mlc_error *error) {
    for (size_t i = 0; mlc_policy_at(i); i++) {
        MLC_TRY(mlc_spec_parse(mlc_policy_at(i)->name, &list->items[list->count], error));
        list->items[list->count++].is_optional = true;
    }
    return MLC_OK;
}

mlc_status mlc_spec_list_parse(const char *text, mlc_spec_list *list, mlc_error *error) {
    size_t most = strlen(text) / 2 + 1;
    bool has_all = false;
    for (size_t i = 0; mlc_policy_at(i); i++)
        most++;
    *list = (mlc_spec_list){.items = calloc(most, sizeof *list->items), .texts = strdup(text)};
    if (!list->items || !list->texts)
        return mlc_fail_memory(error);
    mlc_text rest = mlc_text_of(list->texts), item;
    while (mlc_text_split(&rest, ',', &item)) {
        item = mlc_text_trim(item);
        list->texts[item.data - list->texts + (ptrdiff_t)item.length] = '\0';
        if (!mlc_name_is(item, "all"))
            MLC_TRY(mlc_spec_parse(item.data, &list->items[list->count++], error));
        else if (!has_all)
            MLC_TRY(add_all(list, error));
        has_all |= mlc_name_is(item, "all");
    }
    return MLC_OK;
}

void mlc_spec_list_free(mlc_spec_list *list) {
    free(list->items);
    free(list->texts);
    *list = (mlc_spec_list){0};
}

unsigned mlc_spec_iterations(const mlc_policy_spec *spec) {
    return spec->needs & MLC_NEEDS_REPLAYS ? (unsigned)spec->values[0].number : 1;
}

unsigned mlc_columns_for(unsigned needs) {
    return MLC_COLUMN_SIZE | (needs & MLC_NEEDS_TIME ? MLC_COLUMN_TIME : 0u) |
           (needs & MLC_NEEDS_NEXT_USE ? MLC_COLUMN_NEXT : 0u) |
           (needs & MLC_NEEDS_WRITES ? MLC_COLUMN_WRITE : 0u) |
           (needs & MLC_READS_NAMESPACES ? MLC_COLUMN_NAMESPACE : 0u);
}

bool mlc_spec_is_baseline(const mlc_policy_spec *spec) {
    return strcmp(spec->type->name, "clock") == 0 && spec->values[0].number == 1;
}

mlc_status mlc_spec_check_trace(const mlc_policy_spec *spec, const mlc_trace_summary *trace,
                                mlc_error *error) {
    if ((spec->needs & MLC_NEEDS_TIME) && !(trace->fields & MLC_FIELD_TIME))
        return mlc_fail(error, MLC_BAD_INPUT, "%s: %s needs request times, and the trace has none",
                        trace->name, spec->text);
    if ((spec->needs & MLC_NEEDS_WRITES) && !(trace->fields & MLC_FIELD_WRITE))
        return mlc_fail(error, MLC_BAD_INPUT,
                        "%s: %s needs reads and writes, and the trace does not tell them apart",
                        trace->name, spec->text);
    return MLC_OK;
}
