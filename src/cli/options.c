/* getopt_long is not used: it accepts abbreviations, so every new option could break a script. */
#include "cli/options.h"

#include "base/size.h"

#include <limits.h>
#include <stdlib.h>

static const struct {
    const char *name;
    char letter;
    const char *value_name; /* NULL for a flag; "LIST" and "FILE..." may be repeated */
    const char *help;
} options[OPT_COUNT] = {
    [OPT_POLICIES] = {"--policies", 'p', "LIST", "policies, as in fifo,clock:bits=2; or all"},
    [OPT_SIZES] = {"--sizes", 's', "LIST", "cache sizes, as in 1%,4897,128MiB (1%,10%,20%,40%)"},
    [OPT_MODEL] = {"--model", 0, "FILE...",
                   "an ONNX model for ml-clock; repeat it to compare several"},
    [OPT_FEATURES] = {"--features", 0, "LIST",
                      "the model's inputs, if its file does not name them"},
    [OPT_PLUGIN] = {"--plugin", 0, "FILE...", "a shared library that adds a policy"},
    [OPT_BACKEND] = {"--backend", 0, "NAME",
                     "how to score models: auto, native or onnxruntime (auto)"},
    [OPT_ONNXRUNTIME] = {"--onnxruntime", 0, "PATH",
                         "ONNX Runtime's library or its folder (searched for)"},
    [OPT_SCORE] = {"--score", 0, "FILE", "give P(wasted) for each line of comma-parted inputs"},
    [OPT_SHARD] = {"--shard", 0, "I/N", "do only part I of N, for a job array"},
    [OPT_RESUME] = {"--resume", 0, NULL,
                    "keep the runs that an earlier try at this --csv finished"},
    [OPT_KEEP_GOING] = {"--keep-going", 0, NULL,
                        "go on past a bad trace, as --shard and --resume do"},
    [OPT_LAYOUT] = {"--layout", 0, "KIND",
                    "a step to a line, or to a column: lines or columns (lines)"},
    [OPT_OUTPUT] = {"--output", 'o', "FILE", "where to write; - is standard output"},
    [OPT_CSV] = {"--csv", 0, "FILE", "write the results as CSV; - is standard output"},
    [OPT_JSON] = {"--json", 0, "FILE", "write the results as JSON"},
    [OPT_HTML] = {"--html", 0, "FILE", "write a report that opens offline"},
    [OPT_INTERVAL] = {"--interval", 0, "N", "also give results for every N requests"},
    [OPT_TIMELINE] = {"--timeline", 0, "FILE", "write those results over time as CSV"},
    [OPT_REPLAY] = {"--replay", 0, "KIND",
                    "reads, or kv for sets, deletes and TTLs too (kv for recordings)"},
    [OPT_FORMAT] = {"--format", 0, "NAME", "the trace's format (detected from its content)"},
    [OPT_IGNORE_SIZE] = {"--ignore-size", 0, NULL, "let every object weigh 1"},
    [OPT_LIMIT] = {"--limit", 0, "N", "stop after N requests"},
    [OPT_COLUMNS] = {"--columns", 0, "LIST",
                     "a CSV's columns, as in key=url,size=bytes or key=5,size=4"},
    [OPT_SAMPLE] = {"--sample", 0, "RATE",
                    "keep this share of the keys, and scale the cache to match"},
    [OPT_BLOCK_SIZE] = {"--block-size", 0, "SIZE", "split block requests into blocks of this size"},
    [OPT_OPS] = {"--ops", 0, "LIST",
                 "keep read, write, delete, other or all (reads in key-value traces)"},
    [OPT_METHODS] = {"--methods", 0, "LIST", "in a web log, keep these methods, or all (GET)"},
    [OPT_STATUSES] = {"--statuses", 0, "LIST", "in a web log, keep these statuses, or all (200)"},
    [OPT_KEEP_CUT_URLS] = {"--keep-cut-urls", 0, NULL, "in a web log, keep URLs that end at '?'"},
    [OPT_TIME_UNIT] = {"--time-unit", 0, "UNIT",
                       "s, ms, us, ns or filetime (judged from the first time)"},
    [OPT_DATE_ORDER] = {"--date-order", 0, "ORDER", "dmy or mdy, for dates such as 03/04/2021"},
    [OPT_SKIP_BAD] = {"--skip-bad", 0, NULL, "leave out malformed lines, and count them"},
    [OPT_TO] = {"--to", 0, "NAME",
                "oracleGeneral, csv, text or recording (by the name: .csv, .txt)"},
    [OPT_OVERHEAD] = {"--overhead", 0, "SHARE",
                      "this share of each size holds no objects (0; recordings 0.06)"},
    [OPT_WARMUP] = {"--warmup", 0, "N", "leave the first N requests uncounted"},
    [OPT_THREADS] = {"--threads", 'j', "N", "threads to use (one for each processor)"},
    [OPT_SEED] = {"--seed", 0, "N", "seed for everything random (1)"},
    [OPT_QUIET] = {"--quiet", 'q', NULL, "no progress bar and no notices"},
    [OPT_ITERATIONS] = {"--iterations", 0, "N",
                        "label this iteration of Offline CLOCK (1, which is CLOCK)"},
    [OPT_KEEP] = {"--keep", 0, "SHARE", "keep this share of the rows, chosen at random (1)"},
    [OPT_THRESHOLD] = {"--threshold", 0, "P", "use this threshold, and skip the search by replay"},
    [OPT_WASTED_WEIGHT] = {"--wasted-weight", 0, "W", "weight of the wasted class (0.5)"},
    [OPT_OBJECTS] = {"--objects", 0, "N", "distinct objects to draw from (100k)"},
    [OPT_REQUESTS] = {"--requests", 0, "N", "requests to write (1M)"},
    [OPT_ALPHA] = {"--alpha", 0, "A", "Zipf exponent; 0 is uniform (1)"},
    [OPT_PHASE] = {"--phase", 0, "N", "requests in each phase (an eighth; half for resize)"},
    [OPT_OBJECT_SIZE] = {"--object-size", 0, "SIZE",
                         "one size, or a range such as 100-1MiB (1; 100-400 for resize)"},
    [OPT_KEYS] = {"--keys", 0, "KIND", "sparse 64-bit keys, or rank for 1, 2, 3... (sparse)"},
    [OPT_STREAM] = {"--stream", 0, "LIST",
                    "for kv, streams to mix, as in aside:ttl=60,handoff:share=0.1"},
    [OPT_RATE] = {"--rate", 0, "N", "for kv, requests in each second (1000)"},
};

const char *cli_option_name(cli_option option) {
    return options[option].name;
}

void cli_print_options(FILE *out, const cli_accepted *accepted) {
    for (; accepted->option != OPT_NONE; accepted++) {
        cli_option option = accepted->option;
        char letter[] = {'-', options[option].letter, ',', '\0'}, usage[48];
        snprintf(usage, sizeof usage, "%s %s", options[option].name,
                 options[option].value_name ? options[option].value_name : "");
        fprintf(out, "  %3s %-20s %s\n", letter[1] ? letter : "", usage,
                accepted->help ? accepted->help : options[option].help);
    }
}

/* Finds the option that `word` names, and any value that is attached to it. */
static mlc_status identify(const char *word, const cli_accepted *accepted, cli_option *option,
                           const char **value, mlc_error *error) {
    mlc_text name = {word, word[1] == '-' ? strcspn(word, "=") : 2};
    mlc_suggestion suggestion = {.typed = name};
    const char *attached = word + name.length;
    *value = NULL;
    if (*attached)
        *value = *attached == '=' ? attached + 1 : attached;
    for (; accepted->option != OPT_NONE; accepted++) {
        *option = accepted->option;
        const char *known = options[*option].name;
        if (word[1] == '-' ? strlen(known) == name.length && !strncmp(word, known, name.length)
                           : word[1] == options[*option].letter)
            return MLC_OK;
        mlc_suggestion_offer(&suggestion, known);
    }
    if (suggestion.best)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown option %.*s; did you mean %s?",
                        MLC_QUOTE(name), suggestion.best);
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown option %.*s; --help lists the options",
                    MLC_QUOTE(name));
}

static mlc_status set_value(cli_args *args, cli_option option, const char *value,
                            mlc_error *error) {
    char *earlier = args->values[option], *joined;
    const char *value_name = options[option].value_name;
    bool is_paths = value_name && strcmp(value_name, "FILE...") == 0;
    if (earlier && value_name && !is_paths && strcmp(value_name, "LIST") != 0)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s is given twice", options[option].name);
    const char *separator = is_paths ? "\n" : ",";
    if (asprintf(&joined, "%s%s%s", earlier ? earlier : "", earlier ? separator : "", value) < 0)
        return mlc_fail_memory(error);
    free(earlier);
    args->values[option] = joined;
    return MLC_OK;
}

static mlc_status take_option(char ***word, const cli_accepted *accepted, cli_args *args,
                              mlc_error *error) {
    cli_option option = OPT_NONE;
    const char *value;
    MLC_TRY(identify(**word, accepted, &option, &value, error));
    if (!options[option].value_name)
        return value ? mlc_fail(error, MLC_BAD_ARGUMENT, "%s takes no value", options[option].name)
                     : set_value(args, option, "", error);
    /* `--csv --html x` has a value missing; it does not ask for a file called --html. */
    if (!value && (*word)[1] && strncmp((*word)[1], "--", 2) != 0)
        value = *++*word;
    if (!value || !*value)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s needs a value", options[option].name);
    return set_value(args, option, value, error);
}

static void write_shell_word(FILE *out, const char *word) {
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                "0123456789%+,-./:=@_";
    const char *quote = *word && word[strspn(word, plain)] == '\0' ? "" : "'";
    fprintf(out, " %s", quote);
    for (; *word; word++) {
        if (*word == '\'')
            fputs("'\\''", out);
        else
            putc(*word, out);
    }
    fputs(quote, out);
}

static mlc_status record_command_line(char **argv, cli_args *args, mlc_error *error) {
    size_t length;
    FILE *out = open_memstream(&args->command_line, &length);
    if (!out)
        return mlc_fail_memory(error);
    fputs("mlclock", out);
    for (; *argv; argv++)
        write_shell_word(out, *argv);
    return fclose(out) == 0 ? MLC_OK : mlc_fail_memory(error);
}

mlc_status cli_args_parse(int argc, char **argv, const cli_accepted *accepted, cli_args *args,
                          mlc_error *error) {
    *args = (cli_args){.operands = calloc((size_t)argc, sizeof *args->operands)};
    if (!args->operands)
        return mlc_fail_memory(error);
    bool options_ended = false;
    for (char **word = argv + 1; *word && !args->wants_help; word++) {
        if (options_ended || (*word)[0] != '-' || (*word)[1] == '\0')
            args->operands[args->operand_count++] = *word;
        else if (strcmp(*word, "--") == 0)
            options_ended = true;
        else if (strcmp(*word, "--help") == 0 || strcmp(*word, "-h") == 0)
            args->wants_help = true;
        else
            MLC_TRY(take_option(&word, accepted, args, error));
    }
    return record_command_line(argv, args, error);
}

void cli_args_free(cli_args *args) {
    for (size_t i = 0; i < OPT_COUNT; i++)
        free(args->values[i]);
    free(args->operands);
    free(args->command_line);
}

const char *cli_text(const cli_args *args, cli_option option, const char *fallback) {
    return args->values[option] ? args->values[option] : fallback;
}

const mlc_observer *cli_observer(const cli_args *args) {
    return args->values[OPT_QUIET] ? &args->quiet_observer : args->observer;
}

bool cli_path_at(const cli_args *args, cli_option option, size_t index, char *path) {
    mlc_text rest = args->values[option] ? mlc_text_of(args->values[option]) : (mlc_text){0}, item;
    for (size_t i = 0; mlc_text_split(&rest, '\n', &item); i++)
        if (i == index)
            return snprintf(path, PATH_MAX, "%.*s", (int)item.length, item.data) >= 0;
    return false;
}

mlc_status cli_require(const cli_args *args, cli_option option, mlc_error *error) {
    if (args->values[option])
        return MLC_OK;
    return mlc_fail(error, MLC_BAD_ARGUMENT, "-%c %s is required", options[option].letter,
                    options[option].value_name);
}

mlc_status cli_count(const cli_args *args, cli_option option, uint64_t min, uint64_t max,
                     uint64_t *value, mlc_error *error) {
    const char *text = args->values[option];
    if (!text || (mlc_parse_count(mlc_text_of(text), value) && *value >= min && *value <= max))
        return MLC_OK;
    return mlc_fail(error, MLC_BAD_ARGUMENT, "%s must be a whole number from %s%s%s, not '%s'",
                    options[option].name, mlc_format_count(min).text,
                    max < UINT64_MAX ? " to " : "",
                    max < UINT64_MAX ? mlc_format_count(max).text : "", text);
}

mlc_status cli_real(const cli_args *args, cli_option option, double min, double max, double *value,
                    mlc_error *error) {
    if (!args->values[option])
        return MLC_OK;
    mlc_text text = mlc_text_of(args->values[option]);
    bool is_percent = text.data[text.length - 1] == '%';
    if (is_percent)
        text.length--;
    if (mlc_parse_real(text, value)) {
        *value /= is_percent ? 100 : 1;
        if (*value >= min && *value <= max)
            return MLC_OK;
    }
    return mlc_fail(error, MLC_BAD_ARGUMENT, "%s must be a number from %g to %g, not '%s'",
                    options[option].name, min, max, text.data);
}
