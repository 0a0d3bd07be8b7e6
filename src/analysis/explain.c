#include "analysis/explain.h"

#include "policy/spec.h"

#include <stdio.h>

#define SEPARATORS ",; \t\r\n[](){}"

/* 3w is a write to page 3 and 3r a read, but "new" and "w" are pages. */
static bool take_write_mark(mlc_text *name) {
    if (name->length < 2)
        return false;
    char mark = (char)(name->data[name->length - 1] | 0x20);
    bool is_marked = (mark == 'w' || mark == 'r') &&
                     (name->length == 2 || mlc_is_digit(name->data[name->length - 2]));
    if (is_marked)
        name->length--;
    return is_marked && mark == 'w';
}

mlc_status mlc_references_add(mlc_references *r, const char *text, mlc_error *error) {
    for (text += strspn(text, SEPARATORS); *text; text += strspn(text, SEPARATORS)) {
        mlc_text name = {text, strcspn(text, SEPARATORS)};
        text += name.length;
        if (r->count == MLC_EXPLAIN_MAX_STEPS)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "explain takes at most %d references; use run",
                            MLC_EXPLAIN_MAX_STEPS);
        r->writes[r->count] = take_write_mark(&name);
        uint32_t page = 0;
        while (page < r->page_count && (r->names[page].length != name.length ||
                                        memcmp(r->names[page].data, name.data, name.length) != 0))
            page++;
        r->names[page] = name;
        if (page == r->page_count)
            r->page_count++;
        r->pages[r->count++] = page;
    }
    return MLC_OK;
}

/* Goes through the usual decoding, so that oracles get their view of the future. */
static mlc_status store_references(const mlc_references *r, mlc_store **store, mlc_error *error) {
    char csv[16 * (MLC_EXPLAIN_MAX_STEPS + 1)], *end = stpcpy(csv, "time,key,op\n");
    for (uint32_t i = 0; i < r->count; i++)
        end = stpcpy(mlc_spell_count(stpcpy(mlc_spell_count(end, i), ","), r->pages[i]),
                     r->writes[i] ? ",w\n" : ",r\n");
    mlc_source *source;
    mlc_trace *trace;
    mlc_trace_options options = {0};
    MLC_TRY(mlc_source_of_memory("the references", csv, (size_t)(end - csv), &source, error));
    MLC_TRY(mlc_trace_adopt(source, &options, &trace, error));
    mlc_status status =
        mlc_store_load(trace, &(mlc_store_options){~0u, true, MLC_MIB}, store, error);
    mlc_trace_close(trace);
    return status;
}

typedef struct explainer {
    const mlc_references *references;
    uint32_t frames;
    mlc_step *step;
} explainer;

static void note_judgement(void *context, uint32_t id, const char *judgement) {
    const explainer *self = context;
    char *text = self->step->judgements;
    size_t used = strlen(text);
    snprintf(text + used, sizeof self->step->judgements - used, "%s%.*s: %s", used ? "; " : "",
             MLC_QUOTE(self->references->names[id]), judgement);
}

/* The new page takes the frame of the first victim, or else the first empty one. */
static void record_frames(const explainer *self, const mlc_policy *policy, uint32_t page,
                          const mlc_step *before) {
    mlc_step *step = self->step;
    uint32_t home = MLC_NO_PAGE;
    for (uint32_t frame = 0; frame < self->frames; frame++) {
        uint32_t held = step->frames[frame] = before ? before->frames[frame] : MLC_NO_PAGE;
        if (held != MLC_NO_PAGE && !mlc_policy_holds(policy, held)) {
            home = step->victim_count ? home : frame;
            step->victims[step->victim_count++] = held;
            step->frames[frame] = MLC_NO_PAGE;
        } else if (held == MLC_NO_PAGE && home == MLC_NO_PAGE) {
            home = frame;
        }
    }
    if (step->is_fault && home != MLC_NO_PAGE && mlc_policy_holds(policy, page))
        step->frames[home] = page;
    for (uint32_t frame = 0; frame < self->frames; frame++)
        if (step->frames[frame] != MLC_NO_PAGE)
            step->notes[frame] = mlc_policy_describe(policy, step->frames[frame]);
    step->hand = policy->type->hand && policy->used ? policy->type->hand(policy) : MLC_NO_PAGE;
}

static mlc_status replay_by_steps(explainer *self, mlc_policy *policy, const mlc_batch *batch,
                                  mlc_step *steps, mlc_error *error) {
    for (uint32_t i = 0; i < batch->count; i++) {
        mlc_counts before = policy->counts;
        mlc_batch one = mlc_batch_slice(batch, i, 1);
        self->step = memset(&steps[i], 0, sizeof steps[i]);
        MLC_TRY(mlc_policy_replay(policy, &one, error));
        self->step->is_fault = policy->counts.misses > before.misses;
        self->step->wrote_back = policy->counts.writebacks > before.writebacks;
        record_frames(self, policy, batch->ids[i], i ? &steps[i - 1] : NULL);
    }
    return mlc_policy_finish(policy, error);
}

mlc_status mlc_explain(const mlc_references *references, const mlc_policy_spec *spec,
                       uint32_t frames, uint64_t seed, mlc_step *steps, mlc_counts *counts,
                       mlc_error *error) {
    mlc_store *store;
    mlc_store_cursor cursor = {0};
    mlc_policy policy;
    explainer self = {references, frames};
    MLC_TRY(store_references(references, &store, error));
    mlc_policy_setup setup = {.spec = spec, .capacity = frames, .seed = seed, .store = store};
    mlc_status status = mlc_policy_start(&policy, &setup, error);
    policy.listener = (mlc_listener){note_judgement, &self};
    if (status == MLC_OK)
        status = mlc_store_read(store, 0, ~0u, &cursor, error);
    for (unsigned i = 0; status == MLC_OK && i < mlc_spec_iterations(spec); i++) {
        mlc_policy_restart(&policy);
        status = replay_by_steps(&self, &policy, &cursor.batch, steps, error);
    }
    *counts = policy.counts;
    mlc_policy_stop(&policy);
    mlc_store_cursor_free(&cursor);
    mlc_store_free(store);
    return status;
}
