/* A trace made ready for replay: streamed if one pass will do, and stored if not. */
#ifndef MLC_SIM_INPUT_H
#define MLC_SIM_INPUT_H

#include "base/size.h"
#include "sim/job.h"

/* The settings that running, labelling and training have in common. */
typedef struct mlc_plan {
    mlc_trace_options trace;
    mlc_replay_options replay;
    mlc_size_list sizes;
    bool sizes_are_defaults; /* then a share too small for one object is raised, not refused */
    bool has_overhead;       /* without it, each trace has its default */
    double overhead_share;   /* of each size, which holds no objects */
} mlc_plan;

/* All zero is a closed input. */
typedef struct mlc_input {
    const mlc_plan *plan;
    mlc_trace *trace;
    mlc_store *store;
    bool has_replayed;
} mlc_input;

/* Reads only enough to know the format. Close the input afterwards, whatever the result. */
mlc_status mlc_input_open(mlc_input *input, const char *path, const mlc_plan *plan,
                          mlc_error *error);
/* As mlc_input_open, taking over `source`. */
mlc_status mlc_input_adopt(mlc_input *input, mlc_source *source, const mlc_plan *plan,
                           mlc_error *error);
void mlc_input_close(mlc_input *input);

/* Decodes the whole trace, with all that policies with these mlc_need flags read. */
mlc_status mlc_input_store(mlc_input *input, unsigned needs, size_t budget_bytes, mlc_error *error);

/* The capacity for the plan's size number `index`. A share needs a stored input. */
mlc_status mlc_input_capacity(const mlc_input *input, size_t index, uint64_t *capacity,
                              mlc_error *error);
/* The size that `capacity` stands for, which is larger when the trace is sampled. */
uint64_t mlc_input_full_capacity(const mlc_input *input, size_t index, uint64_t capacity);
/* Whether that capacity is in bytes. For a streamed input, ask after the replay. */
bool mlc_input_counts_bytes(const mlc_input *input, size_t index);

mlc_status mlc_input_replay(mlc_input *input, mlc_job *jobs, size_t job_count, mlc_error *error);

const mlc_trace_summary *mlc_input_summary(const mlc_input *input);

#endif
