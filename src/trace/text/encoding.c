#include "trace/text/encoding.h"

#include <errno.h>
#include <iconv.h>

enum { SNIFFED_BYTES = 4096, END_OF_FILE_MARK = 0x1a };

static bool is_text_byte(char byte) {
    unsigned char c = (unsigned char)byte;
    return c >= ' ' || (c >= '\t' && c <= '\r') || c == END_OF_FILE_MARK || c == 0x1b;
}

/* Keys may hold the odd control character, such as the separators that some systems put between
 * the parts of a key; binary records hold them in plenty, and zero bytes above all. */
static bool is_narrow_text(mlc_text head) {
    size_t controls = 0;
    for (size_t i = 0; i < head.length; i++)
        controls += head.data[i] == 0 ? 4 : !is_text_byte(head.data[i]);
    return controls * 16 <= head.length;
}

/* `low` is the place of the low byte in each pair. Without a mark, only ASCII is recognised. */
static bool is_utf16(mlc_text head, size_t low) {
    bool has_mark = mlc_has_magic(head, low == 0 ? "\xff\xfe" : "\xfe\xff", 2);
    size_t wide = 0, pairs = head.length / 2;
    for (size_t i = has_mark ? 1 : 0; i < pairs; i++) {
        if (head.data[2 * i + 1 - low] != 0)
            wide++;
        else if (!is_text_byte(head.data[2 * i + low]))
            return false;
    }
    return has_mark || (pairs >= 2 && wide * 8 < pairs);
}

static mlc_text sniffed_part(mlc_text head) {
    return (mlc_text){head.data, MLC_MIN(head.length, (size_t)SNIFFED_BYTES)};
}

bool mlc_is_text(mlc_text head) {
    head = sniffed_part(head);
    return is_narrow_text(head) || is_utf16(head, 0) || is_utf16(head, 1);
}

static void *open_converter(const char *encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    return (intptr_t)converter == -1 ? NULL : converter;
}

static void *open_little_endian(void) {
    return open_converter("UTF-16LE");
}

static void *open_big_endian(void) {
    return open_converter("UTF-16BE");
}

static mlc_codec_result convert(void *state, mlc_flow *flow) {
    size_t result = iconv(state, &flow->in, &flow->in_bytes, &flow->out, &flow->out_bytes);
    if (result == (size_t)-1 && errno == EILSEQ)
        return MLC_CODEC_DAMAGED;
    return flow->in_bytes == 0 && flow->is_last_input ? MLC_CODEC_END : MLC_CODEC_MORE;
}

static void close_converter(void *state) {
    iconv_close(state);
}

mlc_status mlc_source_as_text(mlc_source **source, mlc_error *error) {
    static const mlc_codec utf16[] = {
        {.name = "UTF-16", .decoder = {open_little_endian, convert, close_converter}},
        {.name = "UTF-16", .decoder = {open_big_endian, convert, close_converter}},
    };
    MLC_TRY(mlc_source_fill(*source, SNIFFED_BYTES, error));
    mlc_text head = sniffed_part(mlc_source_window(*source));
    for (size_t low = 0; low < MLC_COUNT(utf16); low++) {
        if (is_utf16(head, low)) {
            MLC_TRY(mlc_source_decode(source, &utf16[low], error));
            break;
        }
    }
    MLC_TRY(mlc_source_fill(*source, SNIFFED_BYTES, error));
    if (mlc_has_magic(mlc_source_window(*source), "\xef\xbb\xbf", 3))
        (*source)->cursor += 3;
    return MLC_OK;
}
