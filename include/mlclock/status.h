/* How mlclock reports failure. The library never prints, exits or aborts on bad input: a call that
 * can fail returns a status, and describes the failure in an mlc_error that the caller owns. */
#ifndef MLCLOCK_STATUS_H
#define MLCLOCK_STATUS_H

/* The numbers are fixed. Later releases may add more, so treat any unknown one as a failure. */
typedef enum mlc_status {
    MLC_OK = 0,
    MLC_BAD_ARGUMENT = 1, /* the request makes no sense, whatever the files hold */
    MLC_BAD_INPUT = 2,    /* a trace, model or data file is damaged or does not fit the request */
    MLC_IO_FAILED = 3,    /* the system refused to open, read or write */
    MLC_NO_MEMORY = 4,
    MLC_UNSUPPORTED = 5, /* sound, but it needs something that is not there */
    MLC_CANCELLED = 6,
    MLC_NOT_FOUND = 7, /* the cache does not hold the key */
    MLC_CONFLICT = 8,  /* it holds the key, and not as the caller expected */
    MLC_TOO_LARGE = 9,
    MLC_FULL = 10, /* the cache has no room, and may not evict */
} mlc_status;

/* Written only on failure. The message is one line that names the file, the place and the cause. */
typedef struct mlc_error {
    char message[1024];
} mlc_error;

#endif
