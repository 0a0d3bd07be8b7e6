/* Teaches the model from the panel, while the cache runs.
 *
 * Each entry of the panel is a spell of waiting for the key's next request. Every tick of it adds
 * to the requests that the model expected, and a request that ends it adds to those that it saw. A
 * spell may also end with no request, as when the key is overwritten or leaves the sample. It has
 * then still counted for as long as it lasted.
 *
 * The panel has evicted keys as well as residents, so the model hears of the gate's mistakes. */
#ifndef MLC_GATE_ADAPTIVE_LEARNER_H
#define MLC_GATE_ADAPTIVE_LEARNER_H

#include "gate/adaptive/classes.h"
#include "gate/adaptive/panel.h"
#include "gate/adaptive/sampling.h"

typedef struct mlc_learner {
    mlc_panel panel;
    uint32_t max_entries;
    mlc_time counted_until; /* the waiting before this is in the evidence */
    mlc_uptime uptime;      /* stays 0 where nothing expires */
    mlc_hazards hazards;
    mlc_classes classes; /* all zero on a trace of reads */
} mlc_learner;

static inline bool mlc_learner_follows(const mlc_learner *learner, uint32_t bits) {
    return mlc_is_sampled(bits, learner->panel.share_shift);
}

/* The next three are for keys that it follows. */

/* Ends the key's spell with a request. The next goes on from the panel's own history, until
 * mlc_learner_watch gives the cache's. */
void mlc_learner_see_request(mlc_learner *learner, uint32_t bits, mlc_time now);
/* Starts a spell for an object that has just been requested or written. */
void mlc_learner_watch(mlc_learner *learner, uint32_t bits, const mlc_subject *object,
                       mlc_time now);
/* An expiry that has passed ends the spell. */
void mlc_learner_set_expiry(mlc_learner *learner, uint32_t bits, mlc_uptime expiry, mlc_time now);

mlc_per_band mlc_learner_hazards(const mlc_learner *learner, uint32_t profile, uint32_t class_id,
                                 bool is_fresh);

/* Counts the waiting of every spell up to now, sweeps the panel, and refits the model. */
void mlc_learner_review(mlc_learner *learner, const mlc_hazard_constants *constants,
                        float elapsed_turnovers, mlc_time now);

#endif
