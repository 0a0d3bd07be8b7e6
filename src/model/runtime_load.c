#include "model/runtime_api.h"

#include <dlfcn.h>
#include <glob.h>
#include <libgen.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define LIBRARY "libonnxruntime.so*"
#define IN_PREFIX "/lib/python3*/*-packages/onnxruntime/capi/" LIBRARY

static void *open_match(const char *folder, const char *pattern) {
    char path[PATH_MAX];
    glob_t found;
    void *library = NULL;
    if (!folder || snprintf(path, sizeof path, "%s%s", folder, pattern) >= PATH_MAX ||
        glob(path, 0, NULL, &found) != 0)
        return NULL;
    for (size_t i = found.gl_pathc; !library && i-- > 0;)
        library = dlopen(found.gl_pathv[i], RTLD_NOW | RTLD_LOCAL);
    globfree(&found);
    return library;
}

static void *search(void) {
    char program[PATH_MAX] = "";
    const char *folder =
        readlink("/proc/self/exe", program, sizeof program - 1) > 0 ? dirname(program) : NULL;
    const char *const places[][2] = {
        {getenv("VIRTUAL_ENV"), IN_PREFIX},
        {getenv("CONDA_PREFIX"), IN_PREFIX},
        {folder, "/.." IN_PREFIX},       /* installed by pip */
        {folder, "/../.venv" IN_PREFIX}, /* built in a checkout */
        {getenv("HOME"), "/.local" IN_PREFIX},
        {getenv("HOME"), "/.pyenv/versions/*" IN_PREFIX},
        {"/usr/local", IN_PREFIX},
        {"/usr", IN_PREFIX},
    };
    void *library = dlopen("libonnxruntime.so.1", RTLD_NOW | RTLD_LOCAL);
    library = library ? library : dlopen("libonnxruntime.so", RTLD_NOW | RTLD_LOCAL);
    for (size_t i = 0; !library && i < MLC_COUNT(places); i++)
        library = open_match(places[i][0], places[i][1]);
    return library;
}

static mlc_status open_library(const char *path, void **library, mlc_error *error) {
    path = path ? path : getenv("MLCLOCK_ONNXRUNTIME");
    if (!path || !*path) {
        *library = search();
        return *library ? MLC_OK : mlc_fail(error, MLC_UNSUPPORTED, "it was not found");
    }
    char explicit_path[PATH_MAX];
    snprintf(explicit_path, sizeof explicit_path, "%s%s", strchr(path, '/') ? "" : "./", path);
    *library = open_match(path, "/" LIBRARY);
    *library = *library ? *library : dlopen(explicit_path, RTLD_NOW | RTLD_LOCAL);
    return *library ? MLC_OK : mlc_fail(error, MLC_UNSUPPORTED, "%s", dlerror());
}

mlc_status mlc_runtime_check(const mlc_runtime *runtime, OrtStatus *status, mlc_error *error) {
    if (!status)
        return MLC_OK;
    /* The cause comes last, after what can be a screenful of C++ signature. */
    const char *message = runtime->api->GetErrorMessage(status);
    size_t skipped = strlen(message) - MLC_MIN(strlen(message), (size_t)300);
    mlc_error_set(error, "ONNX Runtime: %s%s", skipped ? "..." : "", message + skipped);
    runtime->api->ReleaseStatus(status);
    return MLC_BAD_INPUT;
}

static mlc_status start(const char *path, mlc_runtime *runtime, mlc_error *error) {
    void *library;
    MLC_TRY(open_library(path, &library, error));
    union {
        void *symbol;
        const OrtApiBase *(*call)(void);
    } get_base = {dlsym(library, "OrtGetApiBase")};
    const OrtApi *api = runtime->api =
        get_base.symbol ? get_base.call()->GetApi(ORT_API_VERSION) : NULL;
    if (!api) {
        dlclose(library);
        return mlc_fail(error, MLC_UNSUPPORTED, "that library is not ONNX Runtime");
    }
    runtime->version = get_base.call()->GetVersionString();
    MLC_TRY(mlc_runtime_check(
        runtime, api->CreateEnv(ORT_LOG_ONLY_FATAL, "mlclock", &runtime->environment), error));
    MLC_TRY(mlc_runtime_check(runtime, api->DisableTelemetryEvents(runtime->environment), error));
    return mlc_runtime_check(
        runtime,
        api->CreateCpuMemoryInfo(ORT_DEVICE_ALLOCATOR, ORT_DEFAULT_MEMORY, &runtime->memory),
        error);
}

mlc_status mlc_runtime_load(const char *path, const mlc_runtime **runtime, mlc_error *error) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static mlc_runtime loaded;
    pthread_mutex_lock(&lock);
    mlc_status status = loaded.memory ? MLC_OK : start(path, &loaded, error);
    pthread_mutex_unlock(&lock);
    *runtime = &loaded;
    return status;
}
