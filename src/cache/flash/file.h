/* The flash file. Its header marks it as ours, and a lock on it as in use. */
#ifndef MLC_CACHE_FLASH_FILE_H
#define MLC_CACHE_FLASH_FILE_H

#include "base/error.h"

enum { MLC_FLASH_HEADER_BYTES = 4096 };

/* All zero is no file. */
typedef struct mlc_flash_file {
    int fd;
    char *path; /* absolute, in case the program changes its folder */
} mlc_flash_file;

mlc_status mlc_flash_file_open(mlc_flash_file *file, const char *path, uint64_t bytes,
                               mlc_error *error);
void mlc_flash_file_remove(mlc_flash_file *file);

#endif
