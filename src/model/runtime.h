/* Scoring through ONNX Runtime, for graphs that have no native form. */
#ifndef MLC_MODEL_RUNTIME_H
#define MLC_MODEL_RUNTIME_H

#include "model/graph.h"
#include "model/model.h"

/* `library_path` may be NULL. Gives MLC_UNSUPPORTED if the runtime cannot be loaded. */
mlc_status mlc_runtime_install(const Onnx__ModelProto *onnx, const mlc_graph *graph,
                               const char *library_path, mlc_model *model, mlc_error *error);

#endif
