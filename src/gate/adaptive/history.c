#include "gate/adaptive/history.h"

/* Every hit needs a band, and a lookup is quicker than a logarithm. */
__extension__ const uint8_t mlc_band_by_ticks[MLC_LAST_BAND_TICKS + 1] = {
    [3 ... 4] = 1,        [5 ... 8] = 2,        [9 ... 12] = 3,      [13 ... 20] = 4,
    [21 ... 28] = 5,      [29 ... 44] = 6,      [45 ... 60] = 7,     [61 ... 92] = 8,
    [93 ... 124] = 9,     [125 ... 188] = 10,   [189 ... 252] = 11,  [253 ... 380] = 12,
    [381 ... 508] = 13,   [509 ... 764] = 14,   [765 ... 1020] = 15, [1021 ... 1532] = 16,
    [1533 ... 2044] = 17, [2045 ... 3068] = 18, [3069] = 19,
};
