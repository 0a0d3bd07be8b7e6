/* The two ways to run jobs over a trace. Each job sees every batch in order and shares no state
 * with another, so results do not depend on the number of threads. */
#ifndef MLC_SIM_REPLAY_H
#define MLC_SIM_REPLAY_H

#include "sim/job.h"

/* One pass, with decoding and all the jobs under way at once. No job may need the future. */
mlc_status mlc_replay_stream(mlc_trace *trace, mlc_job *jobs, size_t job_count,
                             const mlc_replay_options *options, mlc_error *error);

/* Each thread takes a job through the whole trace, so only that many caches exist at a time. */
mlc_status mlc_replay_store(const mlc_store *store, mlc_job *jobs, size_t job_count,
                            const mlc_replay_options *options, mlc_error *error);

#endif
