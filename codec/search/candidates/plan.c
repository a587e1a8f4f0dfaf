#include "codec/search/candidates/plan.h"

#include "codec/error.h"

#include <math.h>

/* Shares of a text's codewords. Below the first, the lines to verify cost less than looking up one
 * more probe. Above the second, so many lines have a member that asking rules out too few. */
#define SHARE_RARE 2e-5
#define SHARE_USEFUL_MAX 0.03
/* Below this, a line of ten or twenty codewords seldom has a member. */
#define SHARE_SELECTIVE 0.01
/* Testing every word of the vocabulary and of each spelled stream takes as long as so many hits. */
#define SHARE_OF_TESTING_ALL 0.002
/* Numbers in columns are in no set. Decoding them all to look for one takes as long as so many
 * hits, and each digit of it leaves about a third of the columns and of the matches. */
#define SHARE_OF_COLUMNS 0.1
/* A neighbour pays for its listing if it is at most so many times commoner than the best probe. */
#define NEIGHBOUR_GAIN 60
/* For each byte of codewords, in the unit of plan->sweep_cost: a sweep beyond the cheapest filter,
 * and a filter that lets all codewords pass. */
#define SWEEP_COST 0.45
#define PASSING_COST 2.0

enum {
    TESTS_OF_ALL_MAX = 3
};

void plan_free(struct plan *plan)
{
    rank_set_free(&plan->set);
    for (size_t i = 0; i < plan->neighbour_count; i++)
        rank_set_free(&plan->neighbours[i]);
    plan->neighbour_count = 0;
}

/* The probes that have been looked up so far, in no order. */
struct probe_costs {
    const struct vocab *vocab;
    uint32_t universe;
    struct probe_cost {
        const struct token_probe *probe;
        struct rank_set set;
        double column_share;
        bool has_phrases; /* otherwise the set has only tokens, and its share will grow */
    } items[CLAUSES_MAX];
    size_t count;
    struct probe_cost *best; /* of those that have their phrases */
};

/* What it costs to scan for a probe, as a share of the codewords that would be hits. */
static double scan_cost(const struct probe_cost *cost)
{
    return cost->set.share + cost->column_share +
           (cost->probe->tests_all ? SHARE_OF_TESTING_ALL : 0);
}

static double least_cost(const struct probe_costs *costs)
{
    return costs->best ? scan_cost(costs->best) : HUGE_VAL;
}

/* A commoner set would neither beat the best one nor save as much, by ruling its lines out, as it
 * takes to list. */
static double share_worth_listing(const struct probe_costs *costs)
{
    double best = least_cost(costs);
    return fmax(best, fmin(best * NEIGHBOUR_GAIN, SHARE_USEFUL_MAX));
}

static int add_phrases(struct probe_costs *costs, struct probe_cost *cost, double share_max)
{
    int status = lexicon_add_phrases(costs->vocab, share_max, &cost->set);
    cost->has_phrases = status == 0;
    if (cost->has_phrases && scan_cost(cost) < least_cost(costs))
        costs->best = cost;
    return status == -ERANGE ? 0 : status;
}

static double column_share(const struct token_probe *probe)
{
    double share = 0;
    for (size_t i = 0; i < probe->term_count; i++) {
        struct bytes text = probe->terms[i].text;
        size_t digits = 0;
        while (digits < text.size && text.data[digits] >= '0' && text.data[digits] <= '9')
            digits++;
        if (digits == text.size)
            share += SHARE_OF_COLUMNS / pow(3, (double)digits);
    }
    return fmin(share, SHARE_OF_COLUMNS);
}

/* Tokens are cheap to find, and phrases are not. Only rare tokens get theirs at once. */
static int add_cost(struct probe_costs *costs, const struct token_probe *probe)
{
    struct probe_cost *cost = &costs->items[costs->count];
    *cost = (struct probe_cost){
        .probe = probe, .column_share = vocab_has_columns(costs->vocab) ? column_share(probe) : 0};
    int status = rank_set_init(&cost->set, costs->vocab);
    if (status)
        return status;
    costs->count++;
    cost->set.universe = costs->universe;
    status = lexicon_add_tokens(costs->vocab, probe, &cost->set);
    return status || cost->set.share > SHARE_RARE
               ? status
               : add_phrases(costs, cost, fmin(share_worth_listing(costs), SHARE_USEFUL_MAX));
}

/* Adds the phrases of the costs from `first` on, the rarest first, as far as that pays. */
static int complete_costs(struct probe_costs *costs, size_t first)
{
    bool tried[CLAUSES_MAX] = {false};
    int status = 0;
    for (size_t round = 0; round <= NEIGHBOURS_MAX && !status && least_cost(costs) > SHARE_RARE;
         round++) {
        struct probe_cost *next = NULL;
        for (size_t i = first; i < costs->count; i++)
            if (!tried[i] && !costs->items[i].has_phrases &&
                (!next || scan_cost(&costs->items[i]) < scan_cost(next)))
                next = &costs->items[i];
        if (!next || next->set.share > share_worth_listing(costs))
            break;
        tried[next - costs->items] = true;
        status = add_phrases(costs, next, share_worth_listing(costs));
    }
    return status;
}

/* A probe that tests every word of the vocabulary is looked up only if the others are common. */
static int weigh_probes(struct probe_costs *costs, const struct probes *probes)
{
    int status = 0;
    for (int tests_all = 0; tests_all < 2 && !status; tests_all++) {
        size_t first = costs->count;
        double enough = tests_all ? 2 * SHARE_OF_TESTING_ALL : SHARE_RARE;
        for (size_t i = 0; i < probes->count && !status && least_cost(costs) > enough; i++)
            if (probes->items[i].tests_all == tests_all &&
                (!tests_all || costs->count < first + TESTS_OF_ALL_MAX))
                status = add_cost(costs, &probes->items[i]);
        if (!status)
            status = complete_costs(costs, first);
    }
    return status;
}

/* Moves the best set into the plan, and the rarest of the others. */
static void take_sets(struct plan *plan, struct probe_costs *costs)
{
    for (struct probe_cost *next = costs->best; next && plan->neighbour_count < NEIGHBOURS_MAX;) {
        if (next == costs->best) {
            plan->probe = next->probe;
            plan->set = next->set;
        } else {
            plan->selective |= next->set.share < SHARE_SELECTIVE;
            ptrdiff_t reach = probe_reach(plan->probe, next->probe);
            plan->has_reach |= reach != 0;
            plan->neighbour_reaches[plan->neighbour_count] = reach;
            plan->neighbour_probes[plan->neighbour_count] = next->probe;
            plan->neighbours[plan->neighbour_count++] = next->set;
        }
        *next = (struct probe_cost){0};
        next = NULL;
        for (struct probe_cost *other = costs->items; other < costs->items + costs->count; other++)
            if (other->has_phrases && (!next || other->set.share < next->set.share))
                next = other;
    }
}

int plan_init(struct plan *plan, const struct probes *probes, const struct vocab *vocab)
{
    struct probe_costs costs = {.vocab = vocab, .universe = vocab_size(vocab)};
    plan->vocab = vocab;
    plan->set = (struct rank_set){0};
    plan->neighbour_count = 0;
    plan->selective = plan->has_reach = false;
    int status = weigh_probes(&costs, probes);
    if (!status)
        take_sets(plan, &costs);
    for (size_t i = 0; i < costs.count; i++)
        rank_set_free(&costs.items[i].set);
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
