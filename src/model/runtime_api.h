/* The few entries of ONNX Runtime's C API that are used here. Its function table only ever grows at
 * the end, so each entry keeps the place that it has in onnxruntime_c_api.h. */
#ifndef MLC_MODEL_RUNTIME_API_H
#define MLC_MODEL_RUNTIME_API_H

#include "base/error.h"

typedef struct OrtStatus OrtStatus;
typedef struct OrtEnv OrtEnv;
typedef struct OrtSession OrtSession;
typedef struct OrtSessionOptions OrtSessionOptions;
typedef struct OrtMemoryInfo OrtMemoryInfo;
typedef struct OrtValue OrtValue;
typedef struct OrtShape OrtShape;

enum {
    ORT_API_VERSION = 1,
    ORT_LOG_ONLY_FATAL = 4,
    ORT_DEVICE_ALLOCATOR = 0,
    ORT_DEFAULT_MEMORY = 0
};

/* NOLINTNEXTLINE(bugprone-macro-parentheses): it is a declaration */
#define ORT_UNUSED(first, last) void *unused_##first[(last) - (first) + 1]

typedef struct OrtApi {
    ORT_UNUSED(0, 1);
    const char *(*GetErrorMessage)(const OrtStatus *);
    OrtStatus *(*CreateEnv)(int log_level, const char *log_id, OrtEnv **);
    ORT_UNUSED(4, 5);
    OrtStatus *(*DisableTelemetryEvents)(const OrtEnv *);
    ORT_UNUSED(7, 7);
    OrtStatus *(*CreateSessionFromArray)(const OrtEnv *, const void *model, size_t bytes,
                                         const OrtSessionOptions *, OrtSession **);
    OrtStatus *(*Run)(OrtSession *, const void *options, const char *const *input_names,
                      const OrtValue *const *inputs, size_t input_count,
                      const char *const *output_names, size_t output_count, OrtValue **outputs);
    OrtStatus *(*CreateSessionOptions)(OrtSessionOptions **);
    ORT_UNUSED(11, 23);
    OrtStatus *(*SetIntraOpNumThreads)(OrtSessionOptions *, int);
    ORT_UNUSED(25, 48);
    OrtStatus *(*CreateTensorWithDataAsOrtValue)(const OrtMemoryInfo *, void *data, size_t bytes,
                                                 const int64_t *shape, size_t rank, int type,
                                                 OrtValue **);
    ORT_UNUSED(50, 50);
    OrtStatus *(*GetTensorMutableData)(OrtValue *, void **);
    ORT_UNUSED(52, 59);
    OrtStatus *(*GetTensorElementType)(const OrtShape *, int *);
    ORT_UNUSED(61, 63);
    OrtStatus *(*GetTensorShapeElementCount)(const OrtShape *, size_t *);
    OrtStatus *(*GetTensorTypeAndShape)(const OrtValue *, OrtShape **);
    ORT_UNUSED(66, 68);
    OrtStatus *(*CreateCpuMemoryInfo)(int allocator, int memory, OrtMemoryInfo **);
    ORT_UNUSED(70, 92);
    void (*ReleaseStatus)(OrtStatus *);
    ORT_UNUSED(94, 94);
    void (*ReleaseSession)(OrtSession *);
    void (*ReleaseValue)(OrtValue *);
    ORT_UNUSED(97, 98);
    void (*ReleaseTensorTypeAndShapeInfo)(OrtShape *);
    void (*ReleaseSessionOptions)(OrtSessionOptions *);
} OrtApi;

_Static_assert(offsetof(OrtApi, ReleaseSessionOptions) == 100 * sizeof(void *),
               "an entry is out of place");

typedef struct OrtApiBase {
    const OrtApi *(*GetApi)(uint32_t version);
    const char *(*GetVersionString)(void);
} OrtApiBase;

/* Loaded once, and kept for the rest of the process. */
typedef struct mlc_runtime {
    const OrtApi *api;
    const char *version;
    OrtEnv *environment;
    OrtMemoryInfo *memory;
} mlc_runtime;

/* `path` names the library or its folder. If it is NULL, $MLCLOCK_ONNXRUNTIME is tried, then the
 * system, then the usual homes of the Python wheel. Finding none gives MLC_UNSUPPORTED. */
mlc_status mlc_runtime_load(const char *path, const mlc_runtime **runtime, mlc_error *error);
/* Turns a failure of the runtime's into one of ours, and releases it. */
mlc_status mlc_runtime_check(const mlc_runtime *runtime, OrtStatus *status, mlc_error *error);

#endif
