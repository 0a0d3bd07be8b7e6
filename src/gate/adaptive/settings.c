#include "gate/adaptive/fitted.h"

/* A ghost takes 4 bytes. So 2.5 of them, and the 6 bytes that the cache holds, make 16 bytes of
 * history for each resident.
 *
 * The fewest misses come from charging for room by the byte. But that turns large objects away, and
 * on SSD it is bytes that are read and written. So there prices grow only with the root of the
 * size, which lowers both the miss ratio and the byte miss ratio. */
mlc_gate_settings mlc_gate_settings_for(mlc_goal goal) {
    return (mlc_gate_settings){.ghosts_per_resident = 2.5f,
                               .max_ghost_bytes = UINT64_MAX,
                               .max_sampled_keys = MLC_PANEL_MAX_ENTRIES,
                               .thinning = 1,
                               .spares_large_objects = goal == MLC_GOAL_WRITES,
                               .prior = &mlc_fitted_prior,
                               .fitted = mlc_fitted_constants[goal]};
}
