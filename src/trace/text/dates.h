/* Dates and times as logs and spreadsheets write them. */
#ifndef MLC_TRACE_TEXT_DATES_H
#define MLC_TRACE_TEXT_DATES_H

#include "base/text.h"
#include "trace/options.h"

/* Gives seconds since 1970, or since midnight for a bare time. Without an offset, a date counts as
 * UTC. `order` settles 03/04/2021, which fails without it. */
bool mlc_parse_date(mlc_text text, mlc_date_order order, uint64_t *seconds);

#endif
