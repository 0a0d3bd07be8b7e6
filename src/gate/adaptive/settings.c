#include "gate/adaptive/fitted.h"

/* A ghost takes 6.4 bytes. So 2.75 of them, and the 6 bytes that the cache holds, make 23.6 bytes
 * of history for each resident. */
mlc_gate_settings mlc_gate_settings_for(mlc_goal goal) {
    return (mlc_gate_settings){.lease_turnovers = {0.125f, 0.333f, 1, 10},
                               .ghosts_per_resident = 2.75f,
                               .max_ghost_bytes = UINT64_MAX,
                               .size_exponent = 0.5f,
                               .debt_limit_turnovers = 1,
                               .handover_turnovers = 1.25f,
                               .prior = &mlc_fitted_prior,
                               .fitted = mlc_fitted_constants[goal]};
}
