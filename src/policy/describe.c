/* A policy's state for one object, in a few characters, for `mlclock explain`. */
#include "policy/parts/queues.h"
#include "policy/parts/sweep.h"

#include <stdarg.h>
#include <stdio.h>

void mlc_note_set(mlc_note *note, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note->text, sizeof note->text, format, arguments);
    va_end(arguments);
}

void mlc_note_count(mlc_note *note, uint64_t count) {
    *mlc_spell_count(note->text, count) = '\0';
}

void mlc_sweep_describe(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    mlc_note_count(note, *mlc_mark(policy, id) - (uint64_t)MLC_CLEAR);
}

uint32_t mlc_sweep_hand(const mlc_policy *policy) {
    return mlc_ring_peek(&policy->rings[0], 0);
}

static void describe_place(const mlc_policy *policy, uint32_t id, mlc_note *note) {
    const mlc_link *links = policy->links.data;
    int list = mlc_list_of(policy, id);
    unsigned place = 1;
    for (uint32_t node = mlc_list_node(id); links[node].newer != (uint32_t)list;
         node = links[node].newer)
        place++;
    const char *name = policy->type->list_names[list];
    mlc_note_set(note, "%s%u%.*s", name ? name : "", place,
                 *mlc_mark(policy, id) >> MLC_MARK_COUNT_SHIFT, "***");
}

mlc_note mlc_policy_describe(const mlc_policy *policy, uint32_t id) {
    mlc_note note = {""};
    if (policy->type->describe)
        policy->type->describe(policy, id, &note);
    else if (policy->type->resident_lists)
        describe_place(policy, id, &note);
    return note;
}

const char *mlc_policy_legend(const mlc_policy_type *type) {
    if (type->describe || !type->resident_lists)
        return type->legend;
    return type->resident_lists > 1
               ? "list and place from its head, with a * for each reference that it counts"
               : "place from the head, with a * if referenced";
}
