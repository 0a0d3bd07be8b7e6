/* Reading a small file that a person has written, line by line. */
#ifndef MLC_SERVER_LINES_H
#define MLC_SERVER_LINES_H

#include "base/error.h"
#include "base/text.h"

/* The line has no ending, and no mark of its encoding. */
typedef mlc_status srv_line_reader(void *context, mlc_text line, mlc_error *error);

/* It stops at a failure, and puts the file and the line before the message. It leaves no copy of
 * the text in memory, since that may be secret. */
mlc_status srv_read_lines(const char *path, srv_line_reader *read, void *context, mlc_error *error);

#endif
