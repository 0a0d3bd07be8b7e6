/* The numbers that were fitted to real traces. `make fit` writes fitted.c. */
#ifndef MLC_GATE_ADAPTIVE_FITTED_H
#define MLC_GATE_ADAPTIVE_FITTED_H

#include "gate/adaptive/settings.h"

extern const mlc_prior mlc_fitted_prior;
/* By mlc_goal. */
extern const mlc_gate_constants mlc_fitted_constants[2];

#endif
