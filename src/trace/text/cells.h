/* What the cells of a text trace hold. */
#ifndef MLC_TRACE_TEXT_CELLS_H
#define MLC_TRACE_TEXT_CELLS_H

#include "trace/options.h"
#include "trace/request.h"

/* A whole number, also as spreadsheets write one: 512.0, 1e3, "65,536". `point` is the file's
 * decimal mark. */
bool mlc_parse_amount(mlc_text cell, char point, uint64_t *amount);

/* A time as a number, with any fraction cut off. */
bool mlc_parse_timestamp(mlc_text cell, uint64_t *timestamp);

/* Windows counts ten million units a second from 1601. */
#define MLC_FILETIME_UNITS_PER_SECOND 10000000u

/* The unit that would make `timestamp` a date in our time, or seconds if it is too small to
 * tell. */
uint64_t mlc_likely_units_per_second(uint64_t timestamp);
uint64_t mlc_seconds_of_timestamp(uint64_t timestamp, uint64_t units_per_second);
/* The milliseconds past the whole second, of a cell that has been read as a time. */
uint32_t mlc_milliseconds_of_timestamp(mlc_text cell, uint64_t units_per_second);
uint32_t mlc_milliseconds_of_date(mlc_text cell);

/* The first segment of a URL's path. */
mlc_text mlc_controller_of_url(mlc_text url);
/* It is never 0. */
uint32_t mlc_controller_id(mlc_text name);

#endif
