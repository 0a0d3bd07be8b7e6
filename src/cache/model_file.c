/* The whole of the library mlclock-model. */
#include "cache/policies/policy.h"
#include "mlclock/model.h"

#include <stdlib.h>

mlc_status mlc_cache_model_load(const char *path, mlc_cache_model **model, mlc_error *error) {
    mlc_error unread;
    mlc_cache_model *loaded = malloc(sizeof *loaded);
    *model = NULL;
    if (!loaded)
        return mlc_fail_memory(error);
    mlc_status status = mlc_trained_load(path, &(mlc_model_options){0}, NULL, true,
                                         &loaded->trained, error ? error : &unread);
    if (status == MLC_OK)
        *model = loaded;
    else
        mlc_cache_model_free(loaded);
    return status;
}

void mlc_cache_model_free(mlc_cache_model *model) {
    if (model)
        mlc_trained_free(&model->trained);
    free(model);
}
