#include "codec/search/candidates/plan.h"

#include "codec/error.h"

#include <math.h>

/* Shares of a text's codewords. Below the first, the lines to verify cost less than looking up one
 * more probe. Above the second, so many lines have a member that asking rules out too few. */
#define SHARE_RARE 2e-5
#define SHARE_USEFUL_MAX 0.03
/* Below this, a line of ten or twenty codewords seldom has a member. */
#define SHARE_SELECTIVE 0.01
/* For each byte of codewords, in the unit of plan->sweep_cost: a sweep beyond the cheapest filter,
 * and a filter that lets all codewords pass. */
#define SWEEP_COST 0.45
#define PASSING_COST 2.0

void plan_free(struct plan *plan)
{
    rank_set_free(&plan->set);
    for (size_t i = 0; i < plan->neighbour_count; i++)
        rank_set_free(&plan->neighbours[i]);
    plan->neighbour_count = 0;
}

static int look_up(const struct vocab *vocab, uint32_t universe, const struct token_probe *probe,
                   double share_max, struct rank_set *set)
{
    int status = rank_set_init(set, vocab);
    if (status)
        return status;
    set->universe = universe;
    status = lexicon_add_tokens(vocab, probe, set);
    if (!status)
        status = lexicon_add_phrases(vocab, share_max, set);
    if (status)
        rank_set_free(set);
    return status;
}

static int consider(struct plan *plan, const struct token_probe *probe)
{
    struct rank_set set;
    double share_max = fmax(plan->set.share, SHARE_USEFUL_MAX);
    int status = look_up(plan->vocab, plan->set.universe, probe, share_max, &set);
    if (status)
        return status == -ERANGE ? 0 : status;
    if (set.share < plan->set.share) {
        struct rank_set commoner = plan->set;
        plan->set = set;
        plan->probe = probe;
        set = commoner;
    }
    plan->selective |= set.share < SHARE_SELECTIVE;
    plan->neighbours[plan->neighbour_count++] = set;
    return 0;
}

int plan_init(struct plan *plan, const struct probes *probes, const struct vocab *vocab)
{
    plan->vocab = vocab;
    plan->probe = &probes->items[0];
    plan->neighbour_count = 0;
    plan->selective = false;
    int status = look_up(vocab, vocab_size(vocab), plan->probe, HUGE_VAL, &plan->set);
    for (size_t i = 1; i < probes->count && !status && plan->set.share > SHARE_RARE; i++)
        status = consider(plan, &probes->items[i]);
    double passing = 0;
    if (!status)
        status = codeword_filter_fit(&plan->set, &plan->filter, &passing);
    if (status) {
        plan_free(plan);
        return status;
    }
    codeword_filter_fit_newer(&plan->set, &plan->newer_filter);
    passing += plan->filter.groups * plan->filter.kernels->group_cost;
    plan->sweep_cost = SWEEP_COST - PASSING_COST * passing;
    plan->traits = lexicon_traits(vocab);
    return 0;
}
