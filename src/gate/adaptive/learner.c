#include "gate/adaptive/learner.h"

static mlc_class *class_of(const mlc_learner *learner, const mlc_panel_entry *entry) {
    return learner->classes.rows[entry->class_id];
}

/* Ticks of waiting within one band. */
static void count_ticks(mlc_learner *learner, const mlc_panel_entry *entry, uint32_t profile,
                        uint32_t band, float ticks) {
    mlc_hazards *hazards = &learner->hazards;
    hazards->evidence[profile].expected.at[band] += ticks * (*hazards->prior)[profile].at[band];
    if (entry->class_id != MLC_NO_CLASS)
        class_of(learner, entry)->evidence[entry->is_fresh].expected.at[band] +=
            ticks * hazards->learned[profile].at[band];
}

/* Counts the part of a spell that has passed since the last sweep. */
MLC_INLINE void count_waiting(mlc_learner *learner, const mlc_panel_entry *entry, mlc_time now) {
    uint32_t age_ticks = mlc_history_age_ticks(entry->history, now);
    uint32_t new_ticks = (mlc_tick_of(now) - mlc_tick_of(learner->counted_until)) & MLC_TICK_MASK;
    if (entry->is_gone || age_ticks == 0 || new_ticks == 0)
        return;
    uint32_t counted_ticks = age_ticks - MLC_MIN(new_ticks, age_ticks);
    if (entry->is_fresh)
        mlc_class_see_waiting(class_of(learner, entry), counted_ticks, age_ticks);
    uint32_t profile = mlc_profile_of(entry->history);
    uint32_t band = mlc_band_of(counted_ticks + 1), last_band = mlc_band_of(age_ticks);
    for (; band < last_band; band++) {
        uint32_t last_tick = mlc_band_start_ticks(band + 1) - 1;
        count_ticks(learner, entry, profile, band, (float)(last_tick - counted_ticks));
        counted_ticks = last_tick;
    }
    count_ticks(learner, entry, profile, last_band, (float)(age_ticks - counted_ticks));
}

static void count_request(mlc_learner *learner, const mlc_panel_entry *entry, uint32_t band) {
    uint32_t profile = mlc_profile_of(entry->history);
    learner->hazards.evidence[profile].seen.at[band]++;
    if (entry->class_id != MLC_NO_CLASS)
        class_of(learner, entry)->evidence[entry->is_fresh].seen.at[band]++;
}

void mlc_learner_see_request(mlc_learner *learner, uint32_t bits, mlc_time now) {
    mlc_panel_entry *entry = mlc_panel_find(&learner->panel, bits);
    if (!entry || entry->is_gone || entry->expiry <= learner->uptime)
        return;
    uint32_t age_ticks = mlc_history_age_ticks(entry->history, now);
    if (age_ticks > 0) {
        count_waiting(learner, entry, now);
        count_request(learner, entry, mlc_band_of(age_ticks));
    }
    if (entry->is_fresh)
        mlc_class_see_first_use(class_of(learner, entry), age_ticks);
    entry->is_fresh = false;
    entry->history = mlc_history_touch(entry->history, now);
}

static void sweep(mlc_learner *learner, mlc_time now) {
    mlc_panel *panel = &learner->panel;
    if (mlc_tick_of(now) != mlc_tick_of(learner->counted_until))
        for (uint32_t i = 0; i < panel->count; i++)
            count_waiting(learner, &panel->entries[i], now);
    learner->counted_until = now;
    mlc_panel_sweep(panel, now, learner->uptime, learner->max_entries);
}

void mlc_learner_watch(mlc_learner *learner, uint32_t bits, const mlc_subject *object,
                       mlc_time now) {
    mlc_panel *panel = &learner->panel;
    mlc_panel_entry *entry = mlc_panel_find(panel, bits);
    if (entry) {
        count_waiting(learner, entry, now);
    } else {
        if (panel->count == panel->capacity)
            sweep(learner, now);
        entry = mlc_learner_follows(learner, bits) ? mlc_panel_add(panel, bits) : NULL;
    }
    if (!entry)
        return;
    mlc_panel_describe(panel, entry, object);
    /* A live cache's hits come late, and the time in between has been counted already. */
    entry->history.tick = mlc_tick_of(now) & MLC_TICK_MASK;
}

void mlc_learner_set_expiry(mlc_learner *learner, uint32_t bits, mlc_uptime expiry, mlc_time now) {
    mlc_panel_entry *entry = mlc_panel_find(&learner->panel, bits);
    if (!entry)
        return;
    entry->expiry = expiry;
    if (expiry <= learner->uptime) {
        count_waiting(learner, entry, now);
        entry->is_gone = true;
    }
}

mlc_per_band mlc_learner_hazards(const mlc_learner *learner, uint32_t profile, uint32_t class_id,
                                 bool is_fresh) {
    mlc_per_band hazards = mlc_hazards_of(&learner->hazards, profile);
    if (class_id == MLC_NO_CLASS)
        return hazards;
    return mlc_per_band_product(hazards, &learner->classes.rows[class_id]->factors[is_fresh]);
}

void mlc_learner_review(mlc_learner *learner, const mlc_hazard_constants *constants,
                        float elapsed_turnovers, mlc_time now) {
    sweep(learner, now);
    mlc_hazards_refit(&learner->hazards, constants, elapsed_turnovers);
    mlc_classes_refit(&learner->classes, elapsed_turnovers);
}
