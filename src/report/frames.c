#include "report/frames.h"

#include "base/size.h"

/* Both layouts show one grid, with a field for each of these and then one for each frame. */
enum { STEP, REFERENCE, FIRST_FRAME };
enum { GAP = 2 };

typedef struct cell {
    char text[96];
} cell;

static uint32_t field_count(const mlc_frame_table *t) {
    return FIRST_FRAME + t->frames + 2;
}

static const char *fixed_heading_of(const mlc_frame_table *t, uint32_t field) {
    if (field == STEP)
        return "step";
    if (field == REFERENCE)
        return "page";
    return field + 1 < field_count(t) ? "fault" : "victim";
}

static cell heading_of(const mlc_frame_table *t, uint32_t field) {
    cell c;
    if (field >= FIRST_FRAME && field < FIRST_FRAME + t->frames)
        snprintf(c.text, sizeof c.text, "frame %u", field - FIRST_FRAME + 1);
    else
        snprintf(c.text, sizeof c.text, "%s", fixed_heading_of(t, field));
    return c;
}

static void append_page(cell *c, const char *before, mlc_text name, const char *after) {
    size_t used = strlen(c->text);
    snprintf(c->text + used, sizeof c->text - used, "%s%.*s%s", before, MLC_QUOTE(name), after);
}

static cell cell_of(const mlc_frame_table *t, uint32_t index, uint32_t field) {
    const mlc_references *r = t->references;
    const mlc_step *step = &t->steps[index];
    cell c = {""};
    if (field == STEP) {
        mlc_spell_count(c.text, index + 1);
    } else if (field == REFERENCE) {
        append_page(&c, "", r->names[r->pages[index]], r->writes[index] ? "w" : "");
    } else if (field < FIRST_FRAME + t->frames) {
        uint32_t page = step->frames[field - FIRST_FRAME];
        const char *note = step->notes[field - FIRST_FRAME].text;
        append_page(&c, page != MLC_NO_PAGE && page == step->hand ? ">" : "",
                    page == MLC_NO_PAGE ? mlc_text_of(".") : r->names[page], "");
        if (*note)
            append_page(&c, "(", mlc_text_of(note), ")");
    } else if (field + 1 < field_count(t)) {
        snprintf(c.text, sizeof c.text, "%s", step->is_fault ? "F" : "");
    } else {
        for (uint32_t i = 0; i < step->victim_count; i++)
            append_page(&c, i ? "," : "", r->names[step->victims[i]], step->wrote_back ? "w" : "");
    }
    return c;
}

/* In characters, not bytes, so that names outside ASCII line up. */
static int width_of(const cell *c) {
    int width = 0;
    for (const char *at = c->text; *at; at++)
        if ((*at & 0xc0) != 0x80) /* not a continuation byte of UTF-8 */
            width++;
    return width;
}

/* Padding is held back until something follows it, so that no line ends in spaces. */
static void print_cell(FILE *out, cell c, int width, int *held_spaces) {
    *held_spaces += GAP + width - width_of(&c);
    if (c.text[0]) {
        fprintf(out, "%*s%s", *held_spaces, "", c.text);
        *held_spaces = 0;
    }
}

static void print_title(FILE *out, const mlc_frame_table *t) {
    const mlc_policy_type *type = t->spec->type;
    const char *legend = mlc_policy_legend(type);
    fprintf(out, "%s with %u frame%s\n", t->spec->text, t->frames, t->frames == 1 ? "" : "s");
    if (legend)
        fprintf(out, "In brackets: %s.%s", legend, type->hand ? " " : "\n");
    if (type->hand)
        fputs("The hand is at >.\n", out);
}

static void print_count(FILE *out, const char *before, uint64_t count, const char *noun) {
    fprintf(out, "%s%s %s%s", before, mlc_format_count(count).text, noun, count == 1 ? "" : "s");
}

static void print_totals(FILE *out, const mlc_frame_table *t) {
    print_count(out, "\n", t->counts.misses, "fault");
    print_count(out, ", ", t->counts.requests - t->counts.misses, "hit");
    print_count(out, ", ", t->counts.promotions, "promotion");
    if (t->spec->needs & MLC_NEEDS_WRITES)
        print_count(out, ", ", t->counts.writebacks, "write-back");
    putc('\n', out);
}

void mlc_frames_print_lines(FILE *out, const mlc_frame_table *t) {
    int widths[MLC_EXPLAIN_MAX_FRAMES + 4] = {0}, held_spaces = 0;
    print_title(out, t);
    putc('\n', out);
    for (uint32_t field = 0; field < field_count(t); field++) {
        cell heading = heading_of(t, field);
        widths[field] = width_of(&heading);
        for (uint32_t i = 0; i < t->references->count; i++) {
            cell c = cell_of(t, i, field);
            widths[field] = MLC_MAX(widths[field], width_of(&c));
        }
        print_cell(out, heading, widths[field], &held_spaces);
    }
    putc('\n', out);
    for (uint32_t i = 0; i < t->references->count; i++) {
        held_spaces = 0;
        for (uint32_t field = 0; field < field_count(t); field++)
            print_cell(out, cell_of(t, i, field), widths[field], &held_spaces);
        if (t->steps[i].judgements[0])
            fprintf(out, "%*s%s", held_spaces + GAP, "", t->steps[i].judgements);
        putc('\n', out);
    }
    print_totals(out, t);
}

void mlc_frames_print_columns(FILE *out, const mlc_frame_table *t, int width) {
    enum { HEADING_WIDTH = 8 };
    uint32_t count = t->references->count;
    int column_width = 1;
    for (uint32_t i = 0; i < count * field_count(t); i++) {
        cell c = cell_of(t, i % count, i / count);
        column_width = MLC_MAX(column_width, width_of(&c));
    }
    uint32_t per_block = (uint32_t)MLC_MAX((width - HEADING_WIDTH) / (column_width + GAP), 1);
    print_title(out, t);
    for (uint32_t first = 0; first < count; first += per_block) {
        putc('\n', out);
        for (uint32_t field = 0; field < field_count(t); field++) {
            int held_spaces = HEADING_WIDTH - fprintf(out, "%s", heading_of(t, field).text);
            for (uint32_t i = first; i < MLC_MIN(first + per_block, count); i++)
                print_cell(out, cell_of(t, i, field), column_width, &held_spaces);
            putc('\n', out);
        }
    }
    for (uint32_t i = 0; i < count; i++)
        if (t->steps[i].judgements[0])
            fprintf(out, "step %u: %s\n", i + 1, t->steps[i].judgements);
    print_totals(out, t);
}
