#include "model/program.h"

#include <math.h>

static void softmax(const double *a, double *out, size_t width) {
    double highest = a[0], sum = 0;
    for (size_t i = 1; i < width; i++)
        highest = MLC_MAX(highest, a[i]);
    for (size_t i = 0; i < width; i++) {
        out[i] = exp(a[i] - highest);
        sum += out[i];
    }
    for (size_t i = 0; i < width; i++)
        out[i] /= sum;
}

/* By the L1 norm. A row of zeroes stays as it is. */
static void normalize(const double *a, double *out, size_t width) {
    double sum = 0;
    for (size_t i = 0; i < width; i++)
        sum += fabs(a[i]);
    for (size_t i = 0; i < width; i++)
        out[i] = sum != 0 ? a[i] / sum : a[i];
}

/* Row by row, which vectorises, and skips the many zeroes that a ReLU leaves. */
static void dense(const double *a, size_t rows, const double *restrict matrix, double *restrict out,
                  size_t width) {
    for (size_t column = 0; column < width; column++)
        out[column] = 0;
    for (size_t row = 0; row < rows; row++, matrix += width) {
        double value = a[row];
        for (size_t column = 0; value != 0 && column < width; column++)
            out[column] += value * matrix[column];
    }
}

static void run_step(const mlc_program_step *step, double *values) {
    const double *a = step->a.constants ? step->a.constants : values + step->a.offset;
    const double *b = step->b.constants ? step->b.constants : values + step->b.offset;
    double *out = values + step->result.offset;
    size_t width = step->result.width, a_stride = step->a.width > 1, b_stride = step->b.width > 1;
#define EACH(kind, expression)             \
    case kind:                             \
        for (size_t i = 0; i < width; i++) \
            out[i] = (expression);         \
        break
    switch (step->kind) {
        EACH(MLC_STEP_COPY, a[i]);
        EACH(MLC_STEP_ADD, a[i * a_stride] + b[i * b_stride]);
        EACH(MLC_STEP_SUB, a[i * a_stride] - b[i * b_stride]);
        EACH(MLC_STEP_MUL, a[i * a_stride] * b[i * b_stride]);
        EACH(MLC_STEP_DIV, a[i * a_stride] / b[i * b_stride]);
        EACH(MLC_STEP_RELU, a[i] < 0 ? 0 : a[i]);
        EACH(MLC_STEP_SIGMOID, 1 / (1 + exp(-a[i])));
        EACH(MLC_STEP_TANH, tanh(a[i]));
        EACH(MLC_STEP_ABS, fabs(a[i]));
        EACH(MLC_STEP_NEG, -a[i]);
        EACH(MLC_STEP_EXP, exp(a[i]));
    case MLC_STEP_SOFTMAX:
        softmax(a, out, width);
        break;
    case MLC_STEP_NORMALIZE:
        normalize(a, out, width);
        break;
    case MLC_STEP_SUM:
        out[0] = 0;
        for (size_t i = 0; i < step->a.width; i++)
            out[0] += a[i];
        break;
    case MLC_STEP_DENSE:
        dense(a, step->a.width, b, out, width);
        break;
    case MLC_STEP_FOREST:
        mlc_forest_score(&step->forest, a, out);
        break;
    }
    for (size_t i = 0; step->rounds_to_float && i < width; i++)
        out[i] = (float)out[i];
}

float mlc_program_score(const void *scorer, const float *inputs) {
    const mlc_program *program = scorer;
    double values[MLC_PROGRAM_MAX_VALUES];
    for (size_t i = 0; i < program->input_count; i++)
        values[i] = program->truncates_inputs ? truncf(inputs[i]) : inputs[i];
    for (size_t i = 0; i < program->step_count; i++)
        run_step(&program->steps[i], values);
    return (float)values[program->score_offset];
}
