/* Compiles an ONNX graph into the steps of program.h.
 *
 * 1. mark_needed goes back from the output, to find the nodes that the probabilities depend on.
 * 2. Those nodes are compiled in the file's order, in which ONNX puts a value before its uses.
 *    The table `operators` gives each one a function, which emits any number of steps.
 * 3. Each step's result gets the next free run of the scratch values, after the inputs. No run
 *    is used twice, so a step never overwrites what another will read.
 *
 * Widths are all checked here, which is why scoring checks nothing. A node can fail in two ways.
 * `unsupported` means that the graph may be sound, and ONNX Runtime should have it. `misfit`
 * means that the graph is wrong. */
#include "model/program.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_NODES = 256 };

/* What the compiler knows of one of the graph's named values. */
typedef struct value {
    const char *name;
    mlc_operand place;
    bool is_float, is_integer;
    const Onnx__TensorProto *tensor; /* for a constant */
} value;

typedef struct compiler {
    const mlc_graph *graph;
    mlc_program *program;
    const mlc_onnx_node *node; /* the one in hand */
    value values[MAX_NODES + 1];
    size_t value_count, scratch_used;
    mlc_error *error;
} compiler;

static mlc_status unsupported(const compiler *c) {
    return mlc_fail(c->error, MLC_UNSUPPORTED, "the operator %.80s",
                    c->node->op_type ? c->node->op_type : "");
}

static mlc_status misfit(const compiler *c) {
    return mlc_fail(c->error, MLC_BAD_INPUT,
                    "the operator %.80s does not fit the width of its input", c->node->op_type);
}

/* Takes over the numbers, also when it fails. */
static mlc_status keep(compiler *c, mlc_numbers numbers, value *kept) {
    if (c->program->owned_count == MLC_COUNT(c->program->owned) || numbers.count == 0) {
        free(numbers.values);
        return unsupported(c);
    }
    c->program->owned[c->program->owned_count++] = numbers.values;
    *kept = (value){.place = {.constants = numbers.values, .width = numbers.count}};
    return MLC_OK;
}

static mlc_status attribute_value(compiler *c, const char *name, value *found) {
    mlc_numbers numbers;
    MLC_TRY(mlc_node_numbers(c->node, name, &numbers, c->error));
    return keep(c, numbers, found);
}

static const value *computed_value(const compiler *c, const char *name) {
    for (size_t i = c->value_count; i-- > 0;)
        if (strcmp(c->values[i].name, name) == 0)
            return &c->values[i];
    return NULL;
}

static mlc_status input_value(compiler *c, size_t index, value *found) {
    if (index >= c->node->n_input)
        return unsupported(c);
    const char *name = c->node->input[index];
    const value *computed = computed_value(c, name);
    const Onnx__TensorProto *tensor = mlc_graph_constant(c->graph, name);
    if (computed) {
        *found = *computed;
        return MLC_OK;
    }
    if (!tensor)
        return unsupported(c);
    mlc_numbers numbers;
    MLC_TRY(mlc_tensor_numbers(tensor, &numbers, c->error));
    MLC_TRY(keep(c, numbers, found));
    found->tensor = tensor;
    found->is_float = tensor->data_type == ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT;
    return MLC_OK;
}

/* Appends a step, and makes `*result` its outcome. */
static mlc_status emit(compiler *c, mlc_step_kind kind, value a, value b, size_t width,
                       value *result) {
    mlc_program *program = c->program;
    if (program->step_count == MLC_PROGRAM_MAX_STEPS ||
        width > MLC_PROGRAM_MAX_VALUES - c->scratch_used || a.is_integer || b.is_integer)
        return unsupported(c);
    *result = (value){.place = {.offset = c->scratch_used, .width = width}, .is_float = a.is_float};
    assert(a.place.constants || a.place.offset + a.place.width <= c->scratch_used);
    assert(b.place.constants || b.place.offset + b.place.width <= c->scratch_used);
    program->steps[program->step_count++] =
        (mlc_program_step){kind, a.place, b.place, result->place, a.is_float};
    c->scratch_used += width;
    return MLC_OK;
}

static bool is_row(value v) {
    return !v.tensor || v.tensor->n_dims < 2 || (v.tensor->n_dims == 2 && v.tensor->dims[0] == 1);
}

static mlc_status emit_binary(compiler *c, mlc_step_kind kind, value a, value b, value *result) {
    if (!is_row(a) || !is_row(b))
        return unsupported(c);
    if (a.place.width != b.place.width && a.place.width != 1 && b.place.width != 1)
        return misfit(c);
    return emit(c, kind, a, b, MLC_MAX(a.place.width, b.place.width), result);
}

static mlc_status emit_unary(compiler *c, mlc_step_kind kind, value a, value *result) {
    return emit(c, kind, a, (value){0}, kind == MLC_STEP_SUM ? 1 : a.place.width, result);
}

/* Each operator gets its first input in `*v`, and leaves its output there. */
typedef mlc_status operator_compiler(compiler *c, mlc_step_kind kind, value *v);

static mlc_status compile_identity(compiler *c, mlc_step_kind kind, value *v) {
    (void)c, (void)kind, (void)v;
    return MLC_OK;
}

static mlc_status compile_unary(compiler *c, mlc_step_kind kind, value *v) {
    return emit_unary(c, kind, *v, v);
}

static mlc_status compile_binary(compiler *c, mlc_step_kind kind, value *v) {
    value other;
    MLC_TRY(input_value(c, 1, &other));
    return emit_binary(c, kind, *v, other, v);
}

/* All values are held as doubles, so only narrowing to float takes a step: a copy that rounds. */
static mlc_status convert(compiler *c, bool to_float, value *v) {
    bool must_round = to_float && !v->is_float && !v->is_integer;
    v->is_float = to_float;
    v->is_integer = false;
    return must_round ? emit_unary(c, MLC_STEP_COPY, *v, v) : MLC_OK;
}

static mlc_status compile_cast(compiler *c, mlc_step_kind kind, value *v) {
    (void)kind;
    int64_t type = mlc_node_attribute(c->node, "to")->i;
    bool to_float = type == ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT;
    return to_float || type == ONNX__TENSOR_PROTO__DATA_TYPE__DOUBLE ? convert(c, to_float, v)
                                                                     : unsupported(c);
}

/* Only one that leaves each row as it is. */
static mlc_status compile_reshape(compiler *c, mlc_step_kind kind, value *v) {
    (void)kind;
    value shape;
    MLC_TRY(input_value(c, 1, &shape));
    bool keeps_rows = shape.tensor && shape.place.width == 2 &&
                      shape.place.constants[1] == (double)v->place.width;
    return keeps_rows ? MLC_OK : unsupported(c);
}

static bool is_along_row(int64_t axis) {
    return axis == 1 || axis == -1;
}

static mlc_status compile_softmax(compiler *c, mlc_step_kind kind, value *v) {
    const mlc_onnx_attribute *axis = mlc_node_attribute(c->node, "axis");
    return !axis->has_i || is_along_row(axis->i) ? emit_unary(c, kind, *v, v) : unsupported(c);
}

static mlc_status compile_sum(compiler *c, mlc_step_kind kind, value *v) {
    const mlc_onnx_attribute *listed = mlc_node_attribute(c->node, "axes");
    value axes = {0};
    if (listed->n_ints == 0)
        MLC_TRY(input_value(c, 1, &axes));
    /* Newer versions of ONNX give the axes as an input, and older ones as an attribute. */
    bool fits = listed->n_ints == 1 && is_along_row(listed->ints[0]);
    if (axes.tensor)
        fits = axes.place.width == 1 &&
               (axes.place.constants[0] == 1 || axes.place.constants[0] == -1);
    return fits ? emit_unary(c, kind, *v, v) : unsupported(c);
}

/* Results are laid end to end, so copying the parts in order joins them. */
static mlc_status compile_concat(compiler *c, mlc_step_kind kind, value *v) {
    value joined = {.place.offset = c->scratch_used, .is_float = v->is_float}, part;
    if (!is_along_row(mlc_node_attribute(c->node, "axis")->i))
        return unsupported(c);
    for (size_t i = 0; i < c->node->n_input; i++) {
        MLC_TRY(input_value(c, i, &part));
        MLC_TRY(emit_unary(c, kind, part, &part));
        joined.place.width += part.place.width;
    }
    *v = joined;
    return MLC_OK;
}

static mlc_status transpose(compiler *c, size_t rows, value *matrix) {
    size_t columns = matrix->place.width / rows;
    mlc_numbers flipped = {calloc(matrix->place.width, sizeof(double)), matrix->place.width};
    if (!flipped.values)
        return mlc_fail_memory(c->error);
    for (size_t i = 0; i < flipped.count; i++)
        flipped.values[i % columns * rows + i / columns] = matrix->place.constants[i];
    return keep(c, flipped, matrix);
}

/* MatMul, and Gemm as PyTorch writes it. */
static mlc_status compile_dense(compiler *c, mlc_step_kind kind, value *v) {
    const mlc_onnx_attribute *alpha = mlc_node_attribute(c->node, "alpha"),
                             *beta = mlc_node_attribute(c->node, "beta");
    bool is_transposed = mlc_node_attribute(c->node, "transB")->i != 0;
    value matrix, bias;
    MLC_TRY(input_value(c, 1, &matrix));
    if (v->tensor || !matrix.tensor || matrix.tensor->n_dims != 2 ||
        mlc_node_attribute(c->node, "transA")->i || (alpha->has_f && alpha->f != 1) ||
        (beta->has_f && beta->f != 1))
        return unsupported(c);
    const int64_t *dims = matrix.tensor->dims;
    size_t input_width = (size_t)(is_transposed ? dims[1] : dims[0]);
    size_t width = (size_t)(is_transposed ? dims[0] : dims[1]);
    if (input_width != v->place.width)
        return misfit(c);
    if (is_transposed)
        MLC_TRY(transpose(c, width, &matrix));
    MLC_TRY(emit(c, kind, *v, matrix, width, v));
    if (c->node->n_input < 3)
        return MLC_OK;
    MLC_TRY(input_value(c, 2, &bias));
    return emit_binary(c, MLC_STEP_ADD, *v, bias, v);
}

static mlc_status compile_scaler(compiler *c, mlc_step_kind kind, value *v) {
    (void)kind;
    value offsets, scales;
    v->is_float |= v->is_integer;
    v->is_integer = false;
    MLC_TRY(attribute_value(c, "offset", &offsets));
    MLC_TRY(attribute_value(c, "scale", &scales));
    MLC_TRY(emit_binary(c, MLC_STEP_SUB, *v, offsets, v));
    MLC_TRY(emit_binary(c, MLC_STEP_MUL, *v, scales, v));
    return convert(c, true, v);
}

static mlc_status compile_normalizer(compiler *c, mlc_step_kind kind, value *v) {
    (void)kind;
    if (!mlc_node_text_is(c->node, "norm", "MAX", "L1"))
        return unsupported(c);
    return emit_unary(c, MLC_STEP_NORMALIZE, *v, v);
}

/* ONNX keeps a row of weights for each class, and a dense step wants a row for each input. */
static mlc_status compile_linear(compiler *c, mlc_step_kind kind, value *v) {
    bool is_softmax = mlc_node_text_is(c->node, "post_transform", "NONE", "SOFTMAX");
    value weights, intercepts;
    MLC_TRY(attribute_value(c, "coefficients", &weights));
    MLC_TRY(attribute_value(c, "intercepts", &intercepts));
    if (intercepts.place.width != 2 ||
        (!is_softmax && !mlc_node_text_is(c->node, "post_transform", "NONE", "LOGISTIC")))
        return unsupported(c);
    if (weights.place.width != 2 * v->place.width)
        return misfit(c);
    MLC_TRY(transpose(c, 2, &weights));
    MLC_TRY(convert(c, true, v));
    MLC_TRY(emit(c, kind, *v, weights, 2, v));
    MLC_TRY(emit_binary(c, MLC_STEP_ADD, *v, intercepts, v));
    return emit_unary(c, is_softmax ? MLC_STEP_SOFTMAX : MLC_STEP_SIGMOID, *v, v);
}

static mlc_status compile_forest(compiler *c, mlc_step_kind kind, value *v) {
    size_t input_count = v->place.width;
    v->is_integer = false;
    v->is_float = true;
    MLC_TRY(
        emit(c, kind, *v, (value){0}, mlc_node_is(c->node, "TreeEnsembleClassifier") ? 2 : 1, v));
    return mlc_forest_build(c->node, input_count,
                            &c->program->steps[c->program->step_count - 1].forest, c->error);
}

static const struct {
    const char *name;
    operator_compiler *compile;
    mlc_step_kind kind;
    size_t output; /* which of its outputs is compiled: classifiers give their label first */
} operators[] = {
    {"Identity", compile_identity},
    {"ZipMap", compile_identity},
    {"Cast", compile_cast},
    {"Reshape", compile_reshape},
    {"Add", compile_binary, MLC_STEP_ADD},
    {"Sub", compile_binary, MLC_STEP_SUB},
    {"Mul", compile_binary, MLC_STEP_MUL},
    {"Div", compile_binary, MLC_STEP_DIV},
    {"Relu", compile_unary, MLC_STEP_RELU},
    {"Sigmoid", compile_unary, MLC_STEP_SIGMOID},
    {"Tanh", compile_unary, MLC_STEP_TANH},
    {"Abs", compile_unary, MLC_STEP_ABS},
    {"Neg", compile_unary, MLC_STEP_NEG},
    {"Exp", compile_unary, MLC_STEP_EXP},
    {"Softmax", compile_softmax, MLC_STEP_SOFTMAX},
    {"ReduceSum", compile_sum, MLC_STEP_SUM},
    {"Concat", compile_concat, MLC_STEP_COPY},
    {"MatMul", compile_dense, MLC_STEP_DENSE},
    {"Gemm", compile_dense, MLC_STEP_DENSE},
    {"Scaler", compile_scaler},
    {"Normalizer", compile_normalizer},
    {"LinearClassifier", compile_linear, MLC_STEP_DENSE, 1},
    {"TreeEnsembleClassifier", compile_forest, MLC_STEP_FOREST, 1},
    {"TreeEnsembleRegressor", compile_forest, MLC_STEP_FOREST},
};

static mlc_status compile_node(compiler *c) {
    for (size_t i = 0; i < MLC_COUNT(operators); i++) {
        if (!mlc_node_is(c->node, operators[i].name) || operators[i].output >= c->node->n_output)
            continue;
        value v;
        MLC_TRY(input_value(c, 0, &v));
        MLC_TRY(operators[i].compile(c, operators[i].kind, &v));
        v.name = c->node->output[operators[i].output];
        assert(c->value_count < MLC_COUNT(c->values));
        c->values[c->value_count++] = v;
        return MLC_OK;
    }
    return unsupported(c);
}

/* The branch that only picks the label is left out, whatever its operators. */
static void mark_needed(const mlc_graph *graph, bool *is_needed) {
    size_t before = graph->onnx->n_node;
    if (mlc_graph_producer(graph, graph->output, &before))
        is_needed[before] = true;
    for (size_t index = graph->onnx->n_node; index-- > 0;) {
        const mlc_onnx_node *node = graph->onnx->node[index];
        for (size_t i = 0; is_needed[index] && i < MLC_MIN(node->n_input, (size_t)MAX_NODES); i++) {
            before = index;
            if (mlc_graph_producer(graph, node->input[i], &before))
                is_needed[before] = true;
        }
    }
}

static mlc_status compile(compiler *c) {
    const mlc_graph *graph = c->graph;
    bool is_needed[MAX_NODES] = {0};
    if (graph->onnx->n_node > MAX_NODES)
        return mlc_fail(c->error, MLC_UNSUPPORTED, "a graph of more than %d nodes", MAX_NODES);
    mark_needed(graph, is_needed);
    for (size_t i = 0; i < graph->onnx->n_node; i++) {
        c->node = graph->onnx->node[i];
        if (is_needed[i])
            MLC_TRY(compile_node(c));
    }
    const value *output = computed_value(c, graph->output);
    if (!output || output->place.constants || output->place.width > 2)
        return mlc_fail(c->error, MLC_BAD_INPUT,
                        "the output '%.80s' is not the probabilities of two classes",
                        graph->output);
    c->program->score_offset =
        output->place.offset + (output->place.width == 2 ? graph->wasted_column : 0);
    return MLC_OK;
}

static void free_program(void *scorer) {
    mlc_program *program = scorer;
    for (size_t i = 0; i < program->step_count; i++)
        mlc_forest_free(&program->steps[i].forest);
    for (size_t i = 0; i < program->owned_count; i++)
        free(program->owned[i]);
    free(program);
}

mlc_status mlc_program_install(const mlc_graph *graph, mlc_model *model, mlc_error *error) {
    compiler c = {.graph = graph,
                  .program = calloc(1, sizeof *c.program),
                  .value_count = 1,
                  .scratch_used = graph->input_count,
                  .error = error};
    if (!c.program)
        return mlc_fail_memory(error);
    c.program->input_count = graph->input_count;
    c.program->truncates_inputs = mlc_graph_takes_integers(graph);
    c.values[0] = (value){graph->input,
                          {.width = graph->input_count},
                          graph->input_type == ONNX__TENSOR_PROTO__DATA_TYPE__FLOAT,
                          c.program->truncates_inputs};
    mlc_status status = compile(&c);
    if (status != MLC_OK) {
        free_program(c.program);
        return status;
    }
    model->scorer = c.program;
    model->score = mlc_program_score;
    model->free_scorer = free_program;
    return MLC_OK;
}
