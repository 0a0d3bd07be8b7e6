/* A graph compiled for one row at a time: a list of steps over short vectors. That covers scalers,
 * perceptrons, tree ensembles and the arithmetic that exporters put around them.
 *
 * Everything is computed in double precision and rounded wherever the graph's type is float, so a
 * tree behind a scaler splits exactly where its exporter meant it to. */
#ifndef MLC_MODEL_PROGRAM_H
#define MLC_MODEL_PROGRAM_H

#include "model/forest.h"
#include "model/model.h"

/* The vectors live on the stack of whoever scores. */
enum { MLC_PROGRAM_MAX_STEPS = 128, MLC_PROGRAM_MAX_VALUES = 8192 };

/* Constants, or else a run of the scratch values. One of width 1 goes with any width. */
typedef struct mlc_operand {
    const double *constants;
    size_t offset, width;
} mlc_operand;

typedef enum mlc_step_kind {
    MLC_STEP_COPY,
    MLC_STEP_ADD,
    MLC_STEP_SUB,
    MLC_STEP_MUL,
    MLC_STEP_DIV,
    MLC_STEP_RELU,
    MLC_STEP_SIGMOID,
    MLC_STEP_TANH,
    MLC_STEP_ABS,
    MLC_STEP_NEG,
    MLC_STEP_EXP,
    MLC_STEP_SOFTMAX,
    MLC_STEP_NORMALIZE,
    MLC_STEP_SUM,
    MLC_STEP_DENSE, /* `a` times the matrix `b`, which has a row for each of a's values */
    MLC_STEP_FOREST,
} mlc_step_kind;

typedef struct mlc_program_step {
    mlc_step_kind kind;
    mlc_operand a, b, result;
    bool rounds_to_float;
    mlc_forest forest;
} mlc_program_step;

typedef struct mlc_program {
    size_t input_count, score_offset;
    bool truncates_inputs;
    size_t step_count, owned_count;
    mlc_program_step steps[MLC_PROGRAM_MAX_STEPS];
    double *owned[2 * MLC_PROGRAM_MAX_STEPS];
} mlc_program;

/* Gives MLC_UNSUPPORTED, with the operator as its message, for a graph that needs ONNX Runtime. */
mlc_status mlc_program_install(const mlc_graph *graph, mlc_model *model, mlc_error *error);
float mlc_program_score(const void *program, const float *inputs);

#endif
