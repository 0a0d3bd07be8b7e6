/* The slow half of the adaptive gate. Sixteen times a turnover it sets what the decisions depend
 * on: the rent, the toll, the share that is left to CLOCK, and the size of the ghosts' table. */
#ifndef MLC_GATE_ADAPTIVE_REVIEW_H
#define MLC_GATE_ADAPTIVE_REVIEW_H

#include "gate/adaptive/gate.h"

/* Starts the controller, and sets the first prices. `gate->settings` must be set. */
void mlc_review_init(mlc_gate *gate, uint64_t capacity_bytes);
/* Call after each of the controller's reviews. */
void mlc_review(mlc_gate *gate);
/* Keeps it within its bounds. */
void mlc_review_scale_rent(mlc_gate *gate, float factor);
/* Gives the ghosts' table its size for this many residents. */
void mlc_review_size_ghosts(mlc_gate *gate, uint64_t residents);

#endif
