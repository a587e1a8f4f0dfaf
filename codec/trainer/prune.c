/* Counts how the encoder would use each entry, and drops the phrases that do not pay.
 *
 * Merging counts pairs, but the encoder chooses among all the phrases that fit, and many that
 * looked frequent are then hardly used, or save nothing over another. Its choice depends on the
 * lengths of the codewords, and those on the choice. So a greedy parse comes first.
 */
#include "codec/trainer/draft.h"

#include "codec/encoder/optimal_parse.h"

#include <errno.h>
#include <stdlib.h>

/* About the bytes that a phrase takes in the saved vocabulary. */
static const double phrase_cost = 2.5;

enum {
    /* A longer sample is parsed optimally only if it has columns. That takes 1 to 2% off logs and
     * tables but 0.4% off prose, for a tenth more time. */
    OPTIMAL_TOKENS_MAX = 6 << 20,
    /* What a phrase saves over the next best parse counts on that parse's phrases, which may be
     * dropped too. In very regular text all would go. So one that saves this many times its cost
     * over its parts stays. */
    SURE_SAVING = 16,
};

struct pruner {
    struct optimal_parser *parser;
    uint32_t *savings; /* the bytes that each phrase saves in the sample */
    struct draft *draft;
    struct trie trie;
    uint8_t *lengths; /* of each entry's codeword */
    bool *needed;     /* as a part of a phrase that stays */
    uint32_t work[TOKENS_MAX + TRIE_PARSE_SLACK];
    uint32_t entries[TOKENS_MAX];
    uint32_t firsts[TOKENS_MAX];
};

static int count_uses(struct pruner *pruner, bool greedy)
{
    struct draft *draft = pruner->draft;
    const struct sample *sample = draft->sample;
    struct parse_costs costs = {.lengths = pruner->lengths, .savings = pruner->savings};
    memset(draft->counts, 0, draft->size * sizeof *draft->counts);
    for (size_t at = 0; at < sample->length; at++) {
        if (draft_is_stopped(draft))
            return -ECANCELED;
        uint32_t *tokens = sample->sequence + at;
        uint32_t length = 0;
        while (tokens[length] != TRIE_STOP)
            length++;
        uint32_t count = greedy ? trie_parse(&pruner->trie, tokens, length, pruner->work,
                                             pruner->entries, pruner->firsts)
                                : optimal_parse(pruner->parser, &pruner->trie, costs, tokens,
                                                length, pruner->entries, pruner->firsts);
        for (uint32_t i = 0; i < count; i++)
            draft->counts[pruner->entries[i]]++;
        at += length;
    }
    return 0;
}

static int find_lengths(struct pruner *pruner)
{
    uint32_t *order, count;
    struct dense_code code;
    int result = draft_order_by_count(pruner->draft, &order, &count, &code);
    if (result)
        return result;
    for (uint32_t rank = 0; rank < count; rank++)
        pruner->lengths[order[rank]] = (uint8_t)dense_short_length(code, rank);
    free(order);
    return 0;
}

/* Longer phrases are judged first, and the uses of a dropped one fall to its parts. */
static void drop_phrases(struct pruner *pruner, bool greedy)
{
    const uint8_t *lengths = pruner->lengths;
    struct draft *draft = pruner->draft;
    /* A use in the sample stands for more in the whole text. */
    double cost = phrase_cost;
    if (draft->text_size > draft->sample->plain_size)
        cost *= (double)draft->sample->plain_size / (double)draft->text_size;
    for (uint32_t number = draft->size; number-- > draft->token_count;) {
        struct vocab_link link = draft->links[number];
        uint32_t uses = draft->counts[number];
        int over_parts = lengths[link.left] + lengths[link.right] - lengths[number];
        double saving = (double)uses * over_parts;
        if (!greedy && saving < SURE_SAVING * cost)
            saving = pruner->savings[number];
        if (pruner->needed[number] || saving > cost) {
            pruner->needed[link.left] = pruner->needed[link.right] = true;
            continue;
        }
        draft->dropped[number] = true;
        draft->counts[link.left] += uses;
        draft->counts[link.right] += uses;
    }
}

static int prune(struct pruner *pruner)
{
    struct draft *draft = pruner->draft;
    int result = trie_build(&pruner->trie, draft->links, draft->shapes, draft->size);
    if (!result)
        result = count_uses(pruner, true);
    if (!result)
        result = find_lengths(pruner);
    bool greedy = !draft->has_columns && draft->sample->length > OPTIMAL_TOKENS_MAX;
    if (!result && !greedy)
        result = count_uses(pruner, false);
    if (!result)
        drop_phrases(pruner, greedy);
    return result;
}

int draft_prune(struct draft *draft)
{
    struct pruner *pruner = calloc(1, sizeof *pruner);
    if (!pruner)
        return -ENOMEM;
    pruner->draft = draft;
    pruner->lengths = calloc(draft->size, sizeof *pruner->lengths);
    pruner->needed = calloc(draft->size, sizeof *pruner->needed);
    pruner->savings = calloc(draft->size, sizeof *pruner->savings);
    bool allocated = pruner->lengths && pruner->needed && pruner->savings &&
                     !optimal_parser_create(&pruner->parser);
    int result = allocated ? prune(pruner) : -ENOMEM;
    optimal_parser_destroy(pruner->parser);
    free(pruner->savings);
    trie_free(&pruner->trie);
    free(pruner->lengths);
    free(pruner->needed);
    free(pruner);
    return result;
}
