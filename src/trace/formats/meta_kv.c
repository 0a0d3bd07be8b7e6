/* Meta's kvcache traces. Their columns move between releases, so they are found by name. A line
 * stands for op_count requests, and `size` is that of the value alone. */
#include "trace/text/table.h"

static mlc_match probe(const mlc_preview *preview) {
    mlc_layout layout;
    mlc_error clash;
    bool fits = mlc_layout_from_header(preview, &layout, &clash) && layout.columns[MLC_COL_OP] &&
                layout.columns[MLC_COL_REPEATS] && layout.columns[MLC_COL_KEY_SIZE];
    return fits ? MLC_SURE_MATCH : MLC_NO_MATCH;
}

const mlc_format mlc_format_meta_kv = {
    .name = "meta-kv",
    .other_names = "kvcache",
    .is_text = true,
    .takes_columns = true,
    .default_ops = MLC_OP_READ,
    .probe = probe,
    .start = mlc_table_start_named,
    .next = mlc_table_next,
};
