#include "trace/ops.h"

/* The commonest come first. The first name of each operation is the one that is written. */
static const struct {
    const char *name, *other_names;
    mlc_named_op meaning;
} ops[] = {
    {"get", "r|read|gets|get_lease|head|28|0x28|08|88|a8|load", {MLC_OP_READ, MLC_KV_GET, false}},
    {"set", "set_lease", {MLC_OP_WRITE, MLC_KV_SET, true}},
    {"write", "w|put|post|patch|update|2a|0x2a|0a|8a|aa|store", {MLC_OP_WRITE, MLC_KV_SET, false}},
    {"delete", "del|d", {MLC_OP_DELETE, MLC_KV_DELETE, false}},
    {"add", NULL, {MLC_OP_WRITE, MLC_KV_ADD, true}},
    {"replace", "cas", {MLC_OP_WRITE, MLC_KV_REPLACE, true}},
    {"append", "prepend", {MLC_OP_WRITE, MLC_KV_APPEND, true}},
    {"incr", "decr", {MLC_OP_WRITE, MLC_KV_INCR, true}},
    {"gat", "gats", {MLC_OP_READ, MLC_LINE_GAT, false}},
    {"touch", NULL, {MLC_OP_OTHER, MLC_KV_TOUCH, false}},
    {"expire", NULL, {MLC_OP_OTHER, MLC_KV_EXPIRE, false}},
    {"flush", "flush_all", {MLC_OP_OTHER, MLC_KV_FLUSH, false}},
};

mlc_named_op mlc_parse_op(mlc_text cell) {
    /* Most traces use just these spellings, which are much quicker to compare. */
    for (size_t i = 0; i < MLC_COUNT(ops) && cell.length; i++)
        if (cell.data[0] == ops[i].name[0] && cell.length == strlen(ops[i].name) &&
            memcmp(cell.data, ops[i].name, cell.length) == 0)
            return ops[i].meaning;
    for (size_t i = 0; i < MLC_COUNT(ops); i++)
        if (mlc_name_is(cell, ops[i].name) ||
            (ops[i].other_names && mlc_name_in(cell, ops[i].other_names, NULL)))
            return ops[i].meaning;
    return (mlc_named_op){MLC_OP_OTHER, MLC_LINE_UNKNOWN, false};
}

/* The commands of 6, 10, 12 and 16 bytes differ only in their top bits. */
mlc_op mlc_op_of_scsi(unsigned opcode) {
    if (opcode > 0xff || (opcode & 0x5d) != 0x08)
        return MLC_OP_OTHER;
    return opcode & 2 ? MLC_OP_WRITE : MLC_OP_READ;
}

const char *mlc_line_op_name(mlc_line_op op) {
    for (size_t i = 0; i < MLC_COUNT(ops); i++)
        if (ops[i].meaning.op == op)
            return ops[i].name;
    return "other";
}
