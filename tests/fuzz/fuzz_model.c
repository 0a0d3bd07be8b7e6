/* Any bytes are refused with a message, or give a model that can be scored. */
#include "fuzz/fuzz.h"
#include "model/model.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    mlc_model model;
    mlc_error error = {""};
    if (mlc_model_parse(data, size, &(mlc_model_options){MLC_BACKEND_NATIVE}, &model, &error) ==
        MLC_OK) {
        float inputs[MLC_MODEL_MAX_INPUTS] = {1, 1e9f, 0, 3.5f};
        mlc_model_score(&model, inputs);
        mlc_thresholds_at(&model.thresholds, 1000, false);
    } else if (!error.message[0]) {
        abort();
    }
    mlc_model_free(&model);
    return 0;
}
