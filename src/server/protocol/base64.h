/* Under the meta flag `b` a key is in base64, so that it can hold any bytes. */
#ifndef MLC_SERVER_BASE64_H
#define MLC_SERVER_BASE64_H

#include "server/buffer.h"

/* `bytes` must have room for as many as `text` has. Returns their number, or 0 if it is not
 * base64. */
size_t srv_decode_base64(mlc_text text, char *bytes);
void srv_add_base64(srv_buffer *out, mlc_text bytes);

#endif
