/* Policies as users spell them: "fifo,clock:bits=2,ml-clock:threshold=0.6". */
#ifndef MLC_POLICY_SPEC_H
#define MLC_POLICY_SPEC_H

#include "base/size.h"
#include "policy/policy.h"

typedef struct mlc_spec_list {
    mlc_policy_spec *items;
    size_t count;
    char *texts;
} mlc_spec_list;

/* Parses one policy. The spec borrows `text`. */
mlc_status mlc_spec_parse(const char *text, mlc_policy_spec *spec, mlc_error *error);
/* Gives `model`, which may be NULL, to a policy that needs one. */
mlc_status mlc_spec_bind(mlc_policy_spec *spec, const mlc_trained *model, mlc_error *error);
/* As above, with the one that the policy names, or else the first. */
mlc_status mlc_spec_choose_model(mlc_policy_spec *spec, const mlc_trained *models, size_t count,
                                 mlc_error *error);

/* Free the list afterwards, whatever the result. */
mlc_status mlc_spec_list_parse(const char *text, mlc_spec_list *list, mlc_error *error);
void mlc_spec_list_free(mlc_spec_list *list);

unsigned mlc_spec_iterations(const mlc_policy_spec *spec);
/* The mlc_column set that policies with these mlc_need flags read. */
unsigned mlc_columns_for(unsigned needs);
/* Whether it is CLOCK with one bit, which everything else is measured against. */
bool mlc_spec_is_baseline(const mlc_policy_spec *spec);
/* Fails if the policy needs something that the trace lacks. */
mlc_status mlc_spec_check_trace(const mlc_policy_spec *spec, const mlc_trace_summary *trace,
                                mlc_error *error);

/* What a parameter takes, in words: "a whole number from 1 to 7". */
void mlc_param_describe(const mlc_param *param, char *text, size_t capacity);

#endif
