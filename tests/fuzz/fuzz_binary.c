#include "fuzz/dialogue.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    return fuzz_dialogue(SRV_BINARY, data, size);
}
