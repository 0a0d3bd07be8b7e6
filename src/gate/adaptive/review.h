/* The slow half of the adaptive gate. From time to time it refits the model, and sets the rent, the
 * toll and the size of the ghosts' table. */
#ifndef MLC_GATE_ADAPTIVE_REVIEW_H
#define MLC_GATE_ADAPTIVE_REVIEW_H

#include "gate/adaptive/gate.h"

/* Sets the first prices. The settings and the controller must be ready. */
void mlc_review_init(mlc_gate *gate);
/* Call after each of the controller's reviews. */
void mlc_review(mlc_gate *gate);
/* Call for each promotion. Only insertions lead to a review, so while the rent is far too
 * low the whole cache could go round many times before the next. This raises it in the meantime. */
void mlc_review_crowd(mlc_gate *gate, uint64_t promoted_bytes);
/* Call for each promotion in a grace. Time stands still while an emptied cache refills, so all its
 * objects can be in their grace at once, and no rent would stop them from going round. So once a
 * cacheful has been renewed with no review in between, this lets the lost time pass. */
void mlc_review_renewal(mlc_gate *gate, uint64_t renewed_bytes);
/* The size of the ghosts' table for this many residents, and the step that gives it that size. */
size_t mlc_review_ghost_sets(const mlc_gate *gate, uint64_t residents);
void mlc_review_size_ghosts(mlc_gate *gate, uint64_t residents);

#endif
