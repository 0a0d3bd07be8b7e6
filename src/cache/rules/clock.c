#include "cache/rules/rule.h"

static int judge(mlc_keeper *keeper, mlc_subject *tail, unsigned queue) {
    (void)keeper;
    bool is_referenced = tail->trail.hits;
    tail->trail.hits = 0;
    return is_referenced ? (int)queue : MLC_EVICT;
}

const mlc_rule mlc_rule_clock = {.name = "clock", .judge = judge};
