/* Text as editors and spreadsheets save it. */
#ifndef MLC_TRACE_ENCODING_H
#define MLC_TRACE_ENCODING_H

#include "trace/source.h"

/* Whether the start of a file is text: UTF-8, a legacy code page, or UTF-16. */
bool mlc_is_text(mlc_text head);

/* Drops a byte-order mark, and turns UTF-16 into UTF-8. Other bytes pass as they are: keys are only
 * compared with each other, so the code page does not matter. */
mlc_status mlc_source_as_text(mlc_source **source, mlc_error *error);

#endif
