/* Reading and writing a whole range of a file. Each returns 0, or the error that stopped it. */
#ifndef MLC_BASE_IO_H
#define MLC_BASE_IO_H

#include "base/error.h"

/* A file that ends too soon gives ENODATA. */
int mlc_read_at(int fd, uint64_t offset, void *data, size_t bytes);
int mlc_write_at(int fd, uint64_t offset, const void *data, size_t bytes);

/* A write beyond the process's limit on the size of files would end it with a signal. */
mlc_status mlc_check_file_limit(const char *path, uint64_t bytes, mlc_error *error);

#endif
