/* Which queue to take room from.
 *
 * A lease is not a timer, since nothing leaves until room is needed. Then the tail that is most
 * overdue is judged. So the leases stretch or shrink together to fill the cache.
 *
 * Leaving a tail where it is costs no promotion. So a queue is also drawn on less while its tails
 * turn out to be worth their room, or have to be promoted to get at those behind them, and more
 * while they are worthless. That lets a cache hold on to part of a loop for nothing, and lets it
 * get out of long leases that the workload has left behind. */
#ifndef MLC_GATE_ADAPTIVE_QUEUES_H
#define MLC_GATE_ADAPTIVE_QUEUES_H

#include "gate/adaptive/forecast.h"

/* How long the tail of each queue has waited, in mlc_time. It is 0 for an empty queue, and above 0
 * for any other. */
typedef struct mlc_queue_waits {
    float by_queue[MLC_LEASES];
} mlc_queue_waits;

enum { MLC_NO_QUEUE = -1 }; /* all of them are empty */

/* A queue that seems costly is not drawn on, and so nothing would ever show that it has stopped
 * being so. Its cost is therefore bounded, and fades. */
#define MLC_MAX_QUEUE_COST 32.0f

typedef struct mlc_queues {
    /* Means over the tails that each queue has had judged lately. Their quotient is its cost. */
    float lost_rents[MLC_LEASES]; /* the hits and tolls lost for each turnover, over the rent */
    float freed_room[MLC_LEASES]; /* in objects of the mean size */

    float stretch; /* how long leases last, over their stated length; smoothed */
    /* The same for the last tail that was chosen, and its sum over the judgements since the last
     * review. */
    float last_stretch, summed_stretch;
    uint32_t judgements;
} mlc_queues;

void mlc_queues_init(mlc_queues *queues);
/* The queue whose tail has waited longest, for its lease and its cost. */
int mlc_queues_choose(mlc_queues *queues, mlc_queue_waits waits, mlc_per_lease lease_turnovers);
void mlc_queues_review(mlc_queues *queues, float elapsed_turnovers);

static inline void mlc_queues_note(mlc_queues *queues, unsigned queue, float lost_rents,
                                   float freed_room) {
    const float weight = 1.0f / 64;
    queues->lost_rents[queue] += weight * (lost_rents - queues->lost_rents[queue]);
    queues->freed_room[queue] += weight * (freed_room - queues->freed_room[queue]);
    queues->summed_stretch += queues->last_stretch;
    queues->judgements++;
}

/* The queue with the shortest lease that is not empty. */
static inline int mlc_shortest_queue(mlc_queue_waits waits) {
    for (int queue = 0; queue < MLC_LEASES; queue++)
        if (waits.by_queue[queue] > 0)
            return queue;
    return MLC_NO_QUEUE;
}

#endif
