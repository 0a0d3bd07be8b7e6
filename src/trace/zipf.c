#include "trace/zipf.h"

#include <math.h>

/* The integral of x^-alpha from 1, in a form that stays accurate as alpha nears 1. */
static double area_to(double x, double alpha) {
    double exponent = 1 - alpha;
    return exponent == 0 ? log(x) : expm1(exponent * log(x)) / exponent;
}

static double point_with_area(double area, double alpha) {
    double exponent = 1 - alpha;
    return exp(exponent == 0 ? area : log1p(fmax(exponent * area, -1)) / exponent);
}

mlc_zipf mlc_zipf_make(uint64_t ranks, double alpha) {
    return (mlc_zipf){
        .ranks = ranks,
        .alpha = alpha,
        .area_low = area_to(1.5, alpha) - 1,
        .area_high = area_to((double)ranks + 0.5, alpha),
        .sure_distance = 2 - point_with_area(area_to(2.5, alpha) - pow(2, -alpha), alpha),
    };
}

uint64_t mlc_zipf_draw(const mlc_zipf *zipf, mlc_random *random) {
    for (;;) {
        double area = zipf->area_low + mlc_random_unit(random) * (zipf->area_high - zipf->area_low);
        double x = point_with_area(area, zipf->alpha);
        uint64_t rank = (uint64_t)MLC_CLAMP(x + 0.5, 1.0, (double)zipf->ranks);
        double k = (double)rank;
        if (k - x <= zipf->sure_distance ||
            area >= area_to(k + 0.5, zipf->alpha) - pow(k, -zipf->alpha))
            return rank;
    }
}
