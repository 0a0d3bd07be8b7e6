/* How many threads can usefully run at once. */
#ifndef MLC_BASE_PROCESSORS_H
#define MLC_BASE_PROCESSORS_H

/* The processors that this process may run on, or its CPU quota if that is less. At least 1. */
unsigned mlc_processor_count(void);

/* The tightest CPU quota of this process's control group and of the ancestors that it can see, in
 * processors, rounded up. It is UINT_MAX if there is none, and a file that is missing or damaged
 * sets none. `root` goes before every path, and is "" except in tests. */
unsigned mlc_processor_quota(const char *root);

#endif
