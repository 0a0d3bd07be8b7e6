#include "gate/adaptive/queues.h"

#include <math.h>

/* The weight of one review in the smoothed stretch. */
#define STRETCH_SMOOTHING 0.3f
/* A cost returns to 1 by this share in a turnover. */
#define FADING 0.25f
/* This is added to each cost, and so bounds how early a queue can be drawn on. */
#define MIN_COST 0.04f

void mlc_queues_init(mlc_queues *queues) {
    *queues = (mlc_queues){{1, 1, 1, 1}, {1, 1, 1, 1}, .stretch = 1, .last_stretch = 1};
}

static float cost_of(const mlc_queues *queues, int queue) {
    float lost_rents = queues->lost_rents[queue], freed_room = queues->freed_room[queue];
    return lost_rents < MLC_MAX_QUEUE_COST * freed_room ? lost_rents / freed_room
                                                        : MLC_MAX_QUEUE_COST;
}

int mlc_queues_choose(mlc_queues *queues, mlc_queue_waits waits, mlc_per_lease lease_turnovers) {
    int chosen = MLC_NO_QUEUE;
    float highest = 0;
    for (int queue = 0; queue < MLC_LEASES; queue++) {
        float cost = cost_of(queues, queue) + MIN_COST;
        float urgency = waits.by_queue[queue] / (lease_turnovers[queue] * cost);
        chosen = urgency > highest ? queue : chosen;
        highest = MLC_MAX(highest, urgency);
    }
    if (chosen != MLC_NO_QUEUE)
        queues->last_stretch = waits.by_queue[chosen] / (lease_turnovers[chosen] * MLC_TURNOVER);
    return chosen;
}

void mlc_queues_review(mlc_queues *queues, float elapsed_turnovers) {
    float faded_share = MLC_MIN(FADING * elapsed_turnovers, 1.0f);
    for (int queue = 0; queue < MLC_LEASES; queue++) {
        float cost = powf(cost_of(queues, queue), 1 - faded_share);
        queues->lost_rents[queue] = cost * queues->freed_room[queue];
    }
    if (queues->judgements == 0)
        return;
    float stretch = queues->summed_stretch / (float)queues->judgements;
    queues->stretch *= powf(stretch / queues->stretch, STRETCH_SMOOTHING);
    queues->summed_stretch = 0;
    queues->judgements = 0;
}
