/* Only a digest of each line is kept. Digests have one length, so comparing with all of them takes
 * the same time whatever a client sends. */
#include "server/access/passwords.h"

#include "base/array.h"
#include "server/access/openssl.h"
#include "server/lines.h"

#include <pthread.h>
#include <stdlib.h>

typedef struct digest {
    unsigned char bytes[SHA256_DIGEST_LENGTH];
} digest;

typedef struct digests {
    mlc_array array;
    size_t count;
} digests;

struct srv_passwords {
    const char *path;
    pthread_mutex_t lock; /* for `known` */
    digests known;
};

/* The name's length goes first, so that no two pairs give the same text. */
static bool digest_login(mlc_text user, mlc_text password, digest *result) {
    unsigned char text[sizeof user.length + SRV_MAX_LOGIN_BYTES], *end = text;
    if (user.length + password.length > SRV_MAX_LOGIN_BYTES)
        return false;
    end = mempcpy(end, &user.length, sizeof user.length);
    end = mempcpy(end, user.data, user.length);
    end = mempcpy(end, password.data, password.length);
    bool is_done = openssl.SHA256(text, (size_t)(end - text), result->bytes) != NULL;
    explicit_bzero(text, sizeof text);
    return is_done;
}

static mlc_status add_line(void *context, mlc_text line, mlc_error *error) {
    digests *read = context;
    mlc_text user, password = line;
    if (mlc_text_trim(line).length == 0 || line.data[0] == '#')
        return MLC_OK;
    mlc_text_split(&password, ':', &user);
    if (user.length == 0 || password.length == 0)
        return mlc_fail(error, MLC_BAD_INPUT, "expected USER:PASSWORD");
    if (user.length + password.length > SRV_MAX_LOGIN_BYTES)
        return mlc_fail(error, MLC_BAD_INPUT, "a name and its password may have %d bytes",
                        SRV_MAX_LOGIN_BYTES);
    if (!mlc_array_reserve(&read->array, read->count + 1, sizeof(digest)) ||
        !digest_login(user, password, (digest *)read->array.data + read->count++))
        return mlc_fail_memory(error);
    return MLC_OK;
}

mlc_status srv_passwords_reload(srv_passwords *passwords, mlc_error *error) {
    digests read = {0};
    mlc_status status = srv_read_lines(passwords->path, add_line, &read, error);
    if (status == MLC_OK && read.count == 0)
        status = mlc_fail(error, MLC_BAD_INPUT, "%s: there is no line of USER:PASSWORD",
                          passwords->path);
    if (status == MLC_OK) {
        pthread_mutex_lock(&passwords->lock);
        digests old = passwords->known;
        passwords->known = read;
        read = old;
        pthread_mutex_unlock(&passwords->lock);
    }
    mlc_array_free(&read.array);
    return status;
}

mlc_status srv_passwords_open(const char *path, srv_passwords **passwords, mlc_error *error) {
    MLC_TRY(srv_openssl_load(error));
    *passwords = malloc(sizeof **passwords);
    if (!*passwords)
        return mlc_fail_memory(error);
    **passwords = (srv_passwords){path, PTHREAD_MUTEX_INITIALIZER};
    return srv_passwords_reload(*passwords, error);
}

bool srv_passwords_accept(srv_passwords *passwords, mlc_text user, mlc_text password) {
    digest offered;
    unsigned matches = 0;
    if (!user.length || !password.length || !digest_login(user, password, &offered))
        return false;
    pthread_mutex_lock(&passwords->lock);
    const digest *known = passwords->known.array.data;
    for (size_t i = 0; i < passwords->known.count; i++)
        matches += openssl.CRYPTO_memcmp(&known[i], &offered, sizeof offered) == 0;
    pthread_mutex_unlock(&passwords->lock);
    return matches > 0;
}

void srv_passwords_free(srv_passwords *passwords) {
    if (passwords)
        mlc_array_free(&passwords->known.array);
    free(passwords);
}
