#include "cache/rules/rule.h"

static int judge(mlc_keeper *keeper, mlc_subject *tail, unsigned queue) {
    (void)keeper, (void)tail, (void)queue;
    return MLC_EVICT;
}

const mlc_rule mlc_rule_fifo = {.name = "fifo", .judge = judge};
