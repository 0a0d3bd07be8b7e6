#include "server/access/openssl.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

struct srv_openssl openssl;

mlc_status srv_openssl_load(mlc_error *error) {
#define ROW(function) {#function, &openssl.function},
    static const struct {
        const char *name;
        void *pointer;
    } functions[] = {SRV_OPENSSL_FUNCTIONS(ROW)};
    char name[32];
    snprintf(name, sizeof name, "libssl.so.%d", OPENSSL_SHLIB_VERSION);
    void *library = dlopen(name, RTLD_NOW);
    for (size_t i = 0; i < MLC_COUNT(functions); i++) {
        void *address = library ? dlsym(library, functions[i].name) : NULL;
        if (!address)
            return mlc_fail(error, MLC_UNSUPPORTED, "TLS and passwords need OpenSSL: %s",
                            dlerror());
        memcpy(functions[i].pointer, &address, sizeof address);
    }
    return MLC_OK;
}
