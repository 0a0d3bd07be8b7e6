/* What the gate is told about an object. */
#ifndef MLC_GATE_ADAPTIVE_SUBJECT_H
#define MLC_GATE_ADAPTIVE_SUBJECT_H

#include "base/uptime.h"
#include "gate/adaptive/history.h"

enum {
    MLC_CLASS_BITS = 6, /* which the live cache has to spare in each item */
    MLC_CLASSES = 1 << MLC_CLASS_BITS,
    MLC_NO_CLASS = 0, /* for an object in a trace of reads */
};

typedef struct mlc_subject {
    uint64_t hash, size_bytes;
    mlc_history history; /* the gate updates it */

    /* The rest is for key-value traffic (classes.h), and is not read under MLC_NO_CLASS. */
    mlc_uptime expiry;
    uint8_t class_id;
    bool is_fresh; /* it has not been used since it was written */
} mlc_subject;

#endif
