#include "fuzz/session.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    return fuzz_session(SRV_BINARY, data, size);
}
