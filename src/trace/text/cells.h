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

/* By name, as in memcached's commands and HTTP, or as a SCSI opcode in hexadecimal. */
mlc_op mlc_parse_op(mlc_text cell);
mlc_op mlc_op_of_scsi(unsigned opcode);

/* The first segment of a URL's path, as a number that is never 0. */
uint32_t mlc_namespace_of_url(mlc_text url);
uint32_t mlc_namespace_named(mlc_text name);

#endif
