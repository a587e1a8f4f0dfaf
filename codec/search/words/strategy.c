#include "codec/search/words/strategy.h"

#include <math.h>
#include <stdlib.h>

/* Costs, in the time that the automaton takes for one byte of codewords. */
enum {
    COST_OF_COUNTING = 15,
    COST_OF_PRINTING = 100,
    COST_OF_READING = 500,
    COST_OF_REACH = 60, /* more, for each word that a match can reach */
    COST_OF_PLAIN_BYTE = 3,
    COST_OF_MARK = 8,
    COST_OF_CODEWORD = 2,
    /* A search that has cost this share of the marks is taken for one that will go on. */
    MARKS_PATIENCE_DIVISOR = 4,
};

enum {
    SPARE_CANDIDATES = 3, /* slots whose words are looked up, besides the anchors' own number */
    TELLING_HINT = 3,     /* an element with pieces this long is taken for rare without looking */
};

struct kept_marks {
    struct marks marks;
    struct kept_marks *older;
};

int strategy_init(struct strategy *strategy, const struct pattern *pattern)
{
    *strategy = (struct strategy){.pattern = pattern,
                                  .filter_lock = PTHREAD_MUTEX_INITIALIZER,
                                  .marks_lock = PTHREAD_MUTEX_INITIALIZER};
    double costs[WORDS_PHRASE_MAX];
    slot_costs_guess(pattern, costs);
    return slot_need_init(&strategy->index_need, pattern, pattern_anchors(pattern, costs, 0), NULL,
                          false);
}

static void clear_filters(struct strategy *strategy)
{
    for (size_t i = 0; i < FILTER_KINDS; i++) {
        candidate_scanner_destroy(strategy->filters[i].scanner);
        slot_need_free(&strategy->filters[i].need);
        strategy->filters[i] = (struct anchor_filter){0};
    }
}

void strategy_free(struct strategy *strategy)
{
    while (strategy->marks) {
        struct kept_marks *kept = strategy->marks;
        strategy->marks = kept->older;
        marks_free(&kept->marks);
        free(kept);
    }
    clear_filters(strategy);
    slot_need_free(&strategy->index_need);
    pthread_mutex_destroy(&strategy->filter_lock);
    pthread_mutex_destroy(&strategy->marks_lock);
}

static size_t hit_cost(const struct pattern *pattern, enum hit_work work)
{
    if (work == HIT_READ)
        return COST_OF_READING + (size_t)pattern->reach * COST_OF_REACH;
    return work == HIT_PRINT ? COST_OF_PRINTING : COST_OF_COUNTING;
}

/* Anchors with this share of all codewords lose to the automaton in nearly any block, even if the
 * estimate is twice too high. Past a few percent, just listing their entries costs too much. */
static double hopeless_share(const struct pattern *pattern)
{
    return fmin(0.04, 2.0 * COST_OF_CODEWORD /
                          (double)hit_cost(pattern, pattern->reach ? HIT_READ : HIT_COUNT));
}

/* Estimates the share of codewords that hold a word of one slot. */
static int share_of_slot(const struct pattern *pattern, uint32_t slot, const struct vocab *vocab,
                         double *share)
{
    struct slot_need need;
    int status = slot_need_init(&need, pattern, (uint64_t)1 << slot, vocab, false);
    if (!status)
        status = need_share(&need.need, vocab, hopeless_share(pattern), share);
    slot_need_free(&need);
    return status;
}

/* Looks the likeliest slots up in the vocabulary, unless there is nothing to decide. */
static int rarest_slots(const struct pattern *pattern, const struct vocab *vocab, uint64_t *anchors,
                        double *share)
{
    double guesses[WORDS_PHRASE_MAX], shares[WORDS_PHRASE_MAX];
    slot_costs_guess(pattern, guesses);
    uint64_t candidates = pattern_anchors(pattern, guesses, SPARE_CANDIDATES);
    bool choice = candidates != pattern_anchors(pattern, guesses, 0);
    for (uint32_t slot = 0; slot < pattern->slot_count; slot++) {
        shares[slot] = candidates >> slot & 1 ? 0 : HUGE_VAL;
        if (shares[slot] == 0 && (choice || guesses[slot] > slot_cost_of_hint(TELLING_HINT))) {
            int status = share_of_slot(pattern, slot, vocab, &shares[slot]);
            if (status)
                return status;
        }
    }
    *anchors = pattern_anchors(pattern, shares, 0);
    *share = 0;
    for (uint32_t slot = 0; slot < pattern->slot_count; slot++)
        *share += *anchors >> slot & 1 ? shares[slot] : 0;
    return 0;
}

static int make_filter(struct strategy *strategy, size_t kind, const struct vocab *vocab)
{
    struct anchor_filter *filter = &strategy->filters[kind];
    int status = slot_need_init(&filter->need, strategy->pattern, strategy->anchors, vocab,
                                kind == FILTER_LITERAL);
    if (!status)
        status = candidate_scanner_create(&filter->need.need, &filter->scanner);
    if (!status && candidate_scanner_probes(filter->scanner)->count == 0) {
        candidate_scanner_destroy(filter->scanner);
        filter->scanner = NULL;
    }
    return status;
}

static int choose(struct strategy *strategy, const struct vocab *vocab)
{
    const struct pattern *pattern = strategy->pattern;
    double share = 0;
    clear_filters(strategy);
    strategy->anchors = strategy->index_need.slots;
    if (pattern->strategy == WORDS_AUTOMATON)
        return 0;
    int status = rarest_slots(pattern, vocab, &strategy->anchors, &share);
    if (status || (pattern->strategy == WORDS_BY_COST && share >= hopeless_share(pattern)))
        return status;
    status = make_filter(strategy, FILTER_BEST, vocab);
    if (!status && strategy->filters[FILTER_BEST].need.traits && !pattern->fold)
        status = make_filter(strategy, FILTER_LITERAL, vocab);
    return status;
}

int strategy_choose_anchors(struct strategy *strategy, const struct vocab *vocab)
{
    pthread_mutex_lock(&strategy->filter_lock);
    int status = strategy->chosen ? 0 : choose(strategy, vocab);
    strategy->chosen = !status;
    pthread_mutex_unlock(&strategy->filter_lock);
    return status;
}

bool strategy_prefers_filter(const struct strategy *strategy, size_t hits, enum hit_work work,
                             size_t coded_size)
{
    size_t cost = hit_cost(strategy->pattern, work);
    return strategy->pattern->strategy == WORDS_FILTER || hits <= 1 || hits * cost <= coded_size;
}

/* Marks cost more than all of a small search, so the first blocks are decoded instead. */
static int find_marks(struct strategy *strategy, const struct text_block *block,
                      const atomic_bool *stop, const struct marks **marks)
{
    const struct vocab *vocab = block->segment->vocab;
    for (const struct kept_marks *kept = strategy->marks; kept; kept = kept->older) {
        if (kept->marks.vocab == vocab) {
            *marks = &kept->marks;
            return 0;
        }
    }
    strategy->decoded_bytes += block->plain_size;
    if (strategy->pattern->strategy != WORDS_AUTOMATON &&
        strategy->decoded_bytes * COST_OF_PLAIN_BYTE * MARKS_PATIENCE_DIVISOR <
            (uint64_t)vocab_size(vocab) * COST_OF_MARK)
        return 0;
    struct kept_marks *kept = malloc(sizeof *kept);
    int status = kept ? marks_init(&kept->marks, strategy->pattern, vocab, stop) : -ENOMEM;
    if (status) {
        free(kept);
        return status;
    }
    kept->older = strategy->marks;
    strategy->marks = kept;
    *marks = &kept->marks;
    return 0;
}

int strategy_marks(struct strategy *strategy, const struct text_block *block,
                   const atomic_bool *stop, const struct marks **marks)
{
    *marks = NULL;
    if (pthread_mutex_trylock(&strategy->marks_lock))
        return 0;
    int status = find_marks(strategy, block, stop, marks);
    pthread_mutex_unlock(&strategy->marks_lock);
    return status;
}

void strategy_note(struct strategy *strategy, unsigned used)
{
    if (used & ~atomic_load_explicit(&strategy->used, memory_order_relaxed))
        atomic_fetch_or(&strategy->used, used);
}

const char *strategy_name(const struct strategy *strategy)
{
    static const char *const names[] = {
        [0] = "words: nothing to scan",
        [USED_FILTER] = "words: filter",
        [USED_AUTOMATON] = "words: automaton",
        [USED_DECODING] = "words: decoding",
        [USED_FILTER | USED_AUTOMATON] = "words: filter and automaton",
        [USED_FILTER | USED_DECODING] = "words: filter and decoding",
        [USED_AUTOMATON | USED_DECODING] = "words: automaton and decoding",
        [USED_FILTER | USED_AUTOMATON | USED_DECODING] = "words: filter, automaton and decoding",
    };
    return names[atomic_load(&strategy->used)];
}
