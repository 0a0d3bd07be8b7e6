/* For tests, and for the program that fits the gate: given as a job's context, this replaces
 * adaptive-clock's settings, and receives the gate's state at the end. */
#ifndef MLC_POLICY_LEARNED_ADAPTIVE_CLOCK_H
#define MLC_POLICY_LEARNED_ADAPTIVE_CLOCK_H

#include "gate/adaptive/gate.h"

typedef struct mlc_gate_trial {
    mlc_gate_settings settings;
    mlc_hazards hazards;
} mlc_gate_trial;

#endif
