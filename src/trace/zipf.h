/* Draws ranks from 1 to n with probability proportional to rank^-alpha, for any alpha >= 0, in
 * constant time and memory: rejection-inversion (Hörmann and Derflinger, 1996). */
#ifndef MLC_TRACE_ZIPF_H
#define MLC_TRACE_ZIPF_H

#include "base/random.h"

typedef struct mlc_zipf {
    uint64_t ranks;
    double alpha;
    double area_low, area_high; /* the range of the hat function's integral */
    double sure_distance;       /* a draw this close below its rank is accepted untested */
} mlc_zipf;

mlc_zipf mlc_zipf_make(uint64_t ranks, double alpha);
uint64_t mlc_zipf_draw(const mlc_zipf *zipf, mlc_random *random);

#endif
