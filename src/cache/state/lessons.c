/* A gate is saved as its length, its model, its classes, its panel and its ghosts. The shadow cache
 * is left out, so the controller holds still until that has filled again. */
#include "cache/state/lessons.h"

#include "gate/adaptive/review.h"

/* What does not depend on which keys it has. */
typedef struct saved_model {
    uint64_t writes, ghosts_sized_for;
    uint32_t goal, is_full;
    mlc_time now;
    float rent, toll, residents_per_byte, aggressiveness, promotions_per_miss, turnovers_per_uptime;
    float lost_rents[MLC_LEASES], freed_room[MLC_LEASES], stretch, caution;
    mlc_evidence evidence[MLC_PROFILES];
    mlc_per_band learned[MLC_PROFILES];
    uint32_t class_count, share_shift, panel_count, ghost_sets, unused;
} saved_model;

typedef struct saved_class {
    uint32_t number;
    mlc_counted_id signature;
    mlc_class row;
} saved_class;

_Static_assert(sizeof(saved_model) == 15472 && sizeof(saved_class) == 528 &&
                   sizeof(mlc_panel_entry) == 16 && sizeof(mlc_ghost_set) == 32,
               "as in version 1");

static void describe(const mlc_cache_policy *policy, saved_model *model) {
    const mlc_gate *gate = policy->gate;
    *model = (saved_model){.writes = gate->writes,
                           .ghosts_sized_for = gate->ghosts_sized_for,
                           .goal = policy->goal,
                           .is_full = gate->is_full,
                           .now = mlc_gate_now(gate),
                           .rent = gate->planned_rent,
                           .toll = gate->toll,
                           .residents_per_byte = gate->residents_per_byte,
                           .aggressiveness = gate->controller.aggressiveness,
                           .promotions_per_miss = gate->controller.promotions_per_miss,
                           .turnovers_per_uptime = gate->pace.turnovers_per_uptime,
                           .stretch = gate->queues.stretch,
                           .caution = gate->learner.hazards.caution,
                           .class_count = gate->learner.classes.allocated_rows,
                           .share_shift = gate->learner.panel.share_shift,
                           .panel_count = gate->learner.panel.count,
                           .ghost_sets = gate->ghosts.count};
    memcpy(model->lost_rents, gate->queues.lost_rents, sizeof model->lost_rents);
    memcpy(model->freed_room, gate->queues.freed_room, sizeof model->freed_room);
    memcpy(model->evidence, gate->learner.hazards.evidence, sizeof model->evidence);
    memcpy(model->learned, gate->learner.hazards.learned, sizeof model->learned);
}

/* Of what follows the model. */
static uint64_t bytes_about_keys(const saved_model *model) {
    return (uint64_t)model->class_count * sizeof(saved_class) +
           (uint64_t)model->panel_count * sizeof(mlc_panel_entry) +
           (uint64_t)model->ghost_sets * sizeof(mlc_ghost_set);
}

static void save_classes(mlc_stream *stream, const mlc_classes *classes) {
    for (uint32_t number = 0; number < MLC_CLASSES; number++) {
        if (!classes->rows[number])
            continue;
        saved_class saved = {number, mlc_classes_signature(classes, number),
                             *classes->rows[number]};
        MLC_PUT(stream, saved);
    }
}

void mlc_save_lessons(mlc_stream *stream, const mlc_cache_policy *policy) {
    mlc_gate *gate = policy->gate;
    uint64_t bytes = 0;
    if (!gate) {
        MLC_PUT(stream, bytes);
        return;
    }
    while (mlc_ghosts_step(&gate->ghosts, mlc_gate_now(gate))) {
    }
    saved_model model;
    describe(policy, &model);
    bytes = sizeof model + bytes_about_keys(&model);
    MLC_PUT(stream, bytes);
    MLC_PUT(stream, model);
    save_classes(stream, &gate->learner.classes);
    mlc_stream_put(stream, gate->learner.panel.entries,
                   model.panel_count * sizeof(mlc_panel_entry));
    mlc_stream_put(stream, gate->ghosts.memory.data, model.ghost_sets * sizeof(mlc_ghost_set));
}

/* Each goal has a prior and prices of its own, so under another one only the time carries over. */
static void teach(mlc_cache_policy *policy, const saved_model *model) {
    mlc_gate *gate = policy->gate;
    gate->controller.now = gate->controller.reviewed_at = model->now;
    gate->reviewed_at = gate->learner.counted_until = model->now;
    gate->residents_per_byte = model->residents_per_byte;
    gate->is_full = model->is_full;
    if (model->goal != policy->goal)
        return;
    gate->writes = gate->writes_at_review = model->writes;
    gate->rent = gate->planned_rent = model->rent;
    gate->toll = model->toll;
    gate->controller.aggressiveness = model->aggressiveness;
    gate->controller.promotions_per_miss = model->promotions_per_miss;
    gate->pace.turnovers_per_uptime = model->turnovers_per_uptime;
    gate->queues.stretch = model->stretch;
    gate->learner.hazards.caution = model->caution;
    memcpy(gate->queues.lost_rents, model->lost_rents, sizeof model->lost_rents);
    memcpy(gate->queues.freed_room, model->freed_room, sizeof model->freed_room);
    memcpy(gate->learner.hazards.evidence, model->evidence, sizeof model->evidence);
    memcpy(gate->learner.hazards.learned, model->learned, sizeof model->learned);
}

static void load_classes(mlc_stream *stream, mlc_gate *gate, const saved_model *model) {
    saved_class saved;
    for (uint32_t i = 0; i < model->class_count && MLC_GET(stream, saved); i++)
        if (mlc_stream_expect(stream, (unsigned)saved.row.kind < MLC_WRITE_KINDS))
            mlc_classes_adopt(&gate->learner.classes, saved.number, saved.signature, &saved.row);
}

/* A smaller panel thins the entries out as they come. */
static void load_panel(mlc_stream *stream, mlc_gate *gate, const saved_model *model,
                       int64_t expiry_shift) {
    mlc_learner *learner = &gate->learner;
    mlc_panel *panel = &learner->panel;
    mlc_panel_entry saved;
    for (uint32_t i = 0; i < model->panel_count && MLC_GET(stream, saved) &&
                         mlc_stream_expect(stream, saved.history.gap <= MLC_BANDS);
         i++) {
        if (panel->count == panel->capacity)
            mlc_panel_sweep(panel, model->now, 0, learner->max_entries);
        panel->share_shift = MLC_MAX(panel->share_shift, model->share_shift);
        bool is_wanted = mlc_learner_follows(learner, saved.bits) &&
                         learner->classes.rows[saved.class_id] &&
                         !mlc_panel_find(panel, saved.bits);
        mlc_panel_entry *entry = is_wanted ? mlc_panel_add(panel, saved.bits) : NULL;
        saved.expiry = mlc_shift_expiry(saved.expiry, expiry_shift);
        if (entry)
            *entry = saved;
    }
}

static void load_ghosts(mlc_stream *stream, mlc_gate *gate, const saved_model *model) {
    mlc_review_size_ghosts(gate, model->ghosts_sized_for);
    while (mlc_ghosts_step(&gate->ghosts, model->now)) {
    }
    mlc_ghost_set set;
    for (uint32_t i = 0; i < model->ghost_sets && MLC_GET(stream, set); i++)
        mlc_ghosts_adopt(&gate->ghosts, &set, i, model->ghost_sets, model->now);
}

void mlc_load_lessons(mlc_stream *stream, mlc_pupils pupils) {
    enum { MAX_SHARE_SHIFT = 31 };
    uint64_t bytes;
    saved_model model;
    if (!MLC_GET(stream, bytes) || bytes == 0 || !MLC_GET(stream, model) ||
        !mlc_stream_expect(stream, bytes == sizeof model + bytes_about_keys(&model) &&
                                       model.share_shift <= MAX_SHARE_SHIFT))
        return;
    mlc_gate *gate = pupils.count ? pupils.policies[0]->gate : NULL;
    for (size_t i = 0; gate && i < pupils.count; i++)
        teach(pupils.policies[i], &model);
    if (!gate || !pupils.has_same_keys) {
        mlc_stream_skip(stream, bytes_about_keys(&model));
        return;
    }
    load_classes(stream, gate, &model);
    load_panel(stream, gate, &model, pupils.expiry_shift);
    load_ghosts(stream, gate, &model);
}
