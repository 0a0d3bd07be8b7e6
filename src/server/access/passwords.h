/* The users who may log in. Any thread may call, apart from the first and the last function. */
#ifndef MLC_SERVER_PASSWORDS_H
#define MLC_SERVER_PASSWORDS_H

#include "base/error.h"
#include "base/text.h"

/* Of a name and a password together. */
enum { SRV_MAX_LOGIN_BYTES = 1024 };

typedef struct srv_passwords srv_passwords;

/* The file has a line of USER:PASSWORD for each. No message quotes from it. Free `*passwords`
 * afterwards, whatever the result. */
mlc_status srv_passwords_open(const char *path, srv_passwords **passwords, mlc_error *error);
/* Reads the file again. After a failure, the old passwords stay. */
mlc_status srv_passwords_reload(srv_passwords *passwords, mlc_error *error);
/* Its time tells nothing of the names or the passwords in the file. */
bool srv_passwords_accept(srv_passwords *passwords, mlc_text user, mlc_text password);
void srv_passwords_free(srv_passwords *passwords);

#endif
