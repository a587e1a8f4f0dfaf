#include "codec/search/words/slot_need.h"

#include "codec/search/candidates/lexicon.h"
#include "codec/search/source.h"
#include "codec/search/spellings.h"
#include "codec/search/traits.h"
#include "codec/search/words/split.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* A range with more characters than this is not looked through, and counts as holding CJK. */
    RANGE_INSPECTED_MAX = 256,
    LOOKUPS_MAX = 64,      /* of words in the vocabulary, for one need */
    HALVED_SIZE_MAX = 256, /* of a word whose halves are listed */
    TELLING_PIECE = 5, /* characters and edges that rule out enough without a test of the word */
    NO_LITERAL = 1,    /* a result: nothing in a text is certain to be spelled in few ways */
};

struct need_builder {
    struct slot_need *need;
    const struct pattern *pattern;
    const struct vocab *vocab;
    size_t lookups;
    bool prefers_literals;
};

int need_share(const struct need *need, const struct vocab *vocab, double most, double *share)
{
    struct probes probes;
    struct rank_set set = {0};
    int status = probes_create(need, &probes);
    *share = 1;
    if (status || !probes.count)
        return status;
    status = rank_set_init(&set, vocab);
    if (!status)
        status = lexicon_add_tokens(vocab, &probes.items[0], &set);
    if (!status)
        status = lexicon_add_phrases(vocab, most, &set);
    *share = set.share;
    rank_set_free(&set);
    probes_free(&probes);
    return status == -ERANGE ? 0 : status;
}

static size_t find_part(const void *context, struct bytes words)
{
    for (struct bytes rest = words, word; source_next_line(&rest, &word);)
        if (word.size && (element_matches(context, word) || element_matches_part(context, word)))
            return (size_t)(word.data - words.data);
    return words.size;
}

static size_t find_half(const void *context, struct bytes words)
{
    for (struct bytes rest = words, word; source_next_line(&rest, &word);)
        if (word.size && term_trie_find_word(context, word))
            return (size_t)(word.data - words.data);
    return words.size;
}

/* The other classes have no CJK characters. */
static bool may_take_cjk(const struct element *element)
{
    if (element->strays || element->negated || element->named[CLASS_ALNUM] ||
        element->named[CLASS_ALPHA] || element->named[CLASS_GRAPH] || element->named[CLASS_PRINT])
        return true;
    for (size_t i = 0; i < element->range_count; i++) {
        const struct element_range *range = &element->ranges[i];
        if (range->high - range->low > RANGE_INSPECTED_MAX)
            return true;
        for (uint32_t character = range->low; character <= range->high; character++)
            if (character_properties(character) & CHARACTER_CJK)
                return true;
    }
    return false;
}

static int add_part(struct slot_need *need, struct need part)
{
    if (array_reserve(&need->parts, &need->part_capacity, need->need.part_count + 1, sizeof part))
        return -ENOMEM;
    need->parts[need->need.part_count++] = part;
    need->need.parts = need->parts;
    return 0;
}

static int add_literal(struct slot_need *need, struct need_literal literal)
{
    uint8_t *copy = malloc(literal.text.size);
    if (!copy)
        return -ENOMEM;
    literal.text.data = memcpy(copy, literal.text.data, literal.text.size);
    int status = add_part(need, (struct need){.kind = NEED_LITERAL, .literal = literal});
    if (status)
        free(copy);
    return status;
}

static void put_normal(struct buffer *out, struct bytes word, bool fold)
{
    struct normalizer normalizer;
    word_normalize(&normalizer, word, fold);
    for (uint32_t character; normalizer_next(&normalizer, &character);) {
        uint8_t encoded[CHARACTER_SIZE_MAX];
        buffer_put(out, encoded, character_encode(character, encoded));
    }
}

/* Asks for a word, or a part of one, in any of its spellings. Of a CJK word, only for one cluster:
 * folding may have made it several. */
static int add_spellings(struct need_builder *builder, struct need_literal word, bool cjk)
{
    struct buffer normal = {0}, spellings = {0};
    put_normal(&normal, word.text, builder->pattern->fold);
    word.text = buffer_bytes(&normal);
    if (cjk && word.text.size)
        word.text.size = cluster_end(word.text, 0);
    int status = spellings_list(&word, &spellings);
    if (!status)
        status = normal.failed ? -ENOMEM : spellings.size ? 0 : NO_LITERAL;
    for (struct bytes rest = buffer_bytes(&spellings);
         !status && source_next_line(&rest, &word.text);)
        status = add_literal(builder->need, word);
    buffer_free(&normal);
    buffer_free(&spellings);
    return status;
}

/* Without a vocabulary: a few letters are rarer than an ideograph, and that than kana. */
static int commonness(struct need_builder *builder, const struct need_literal *word, bool cjk,
                      double most, double *share)
{
    *share = 1 / (cjk ? word->text.data[0] > 0xe3 ? 2.5 : 1.5 : (double)word->text.size);
    if (!builder->vocab || builder->lookups++ >= LOOKUPS_MAX)
        return 0;
    return need_share(&(struct need){.kind = NEED_LITERAL, .literal = *word}, builder->vocab, most,
                      share);
}

/* Asks for the rarest word of a text, whose other words may lie in another line or block. With
 * `whole`, all its words are whole ones. */
static int add_rarest_word(struct need_builder *builder, struct need_literal text, bool whole)
{
    struct need_literal best = {0};
    bool best_is_cjk = false;
    double least = HUGE_VAL;
    for (struct run_word word = {0}; run_next_word(text.text, &word);) {
        struct need_literal part = {span_text(text.text, word.span), text.fold_case,
                                    whole || (text.bounded_left && word.span.start == 0),
                                    whole ||
                                        (text.bounded_right && word.span.end == text.text.size)};
        double share = 0;
        if (builder->pattern->fold && !word.cjk)
            continue;
        if (part.text.size < text.text.size && commonness(builder, &part, word.cjk, least, &share))
            return -ENOMEM;
        if (share < least) {
            least = share;
            best = part;
            best_is_cjk = word.cjk;
        }
    }
    return best.text.size ? add_spellings(builder, best, best_is_cjk) : NO_LITERAL;
}

/* A hyphen splits a word once at most, so the first or the second part holds half of it. */
static int add_halves(struct need_builder *builder, struct bytes run)
{
    struct slot_need *need = builder->need;
    int status = 0;
    if (!need->halves) {
        if (!(need->halves = malloc(sizeof *need->halves)))
            return -ENOMEM;
        *need->halves = (struct term_trie){builder->pattern->ignore_case, .fold = true};
        status =
            add_part(need, (struct need){.kind = NEED_WORD,
                                         .word = {.find = find_half, .context = need->halves}});
    }
    struct buffer folded = {0};
    for (struct run_word word = {0}; run_next_word(run, &word);)
        put_normal(&folded, span_text(run, word.span), true);
    struct bytes text = buffer_bytes(&folded);
    if (!status)
        status = folded.failed ? -ENOMEM : text.size > HALVED_SIZE_MAX ? NO_LITERAL : 0;
    for (size_t cut = 0; !status && cut < text.size;) {
        character_take(text, &cut);
        struct span half =
            2 * cut >= text.size ? (struct span){0, cut} : (struct span){cut, text.size};
        status = term_trie_add_run(need->halves, span_text(text, half), 1);
    }
    buffer_free(&folded);
    return status;
}

static int add_plain_word(struct need_builder *builder, struct bytes run)
{
    const struct pattern *pattern = builder->pattern;
    bool has_cjk = !(text_traits(run) & TEXT_BLOCK_NO_CJK);
    int status =
        pattern->fold && !has_cjk
            ? add_halves(builder, run)
            : add_rarest_word(builder,
                              (struct need_literal){run, .fold_case = pattern->ignore_case}, true);
    return status == NO_LITERAL ? add_part(builder->need, (struct need){.kind = NEED_NOTHING})
                                : status;
}

/* One of the CJK characters that every match has, or else all that a match can start with. */
static int add_cjk_characters(struct need_builder *builder, const struct element *element)
{
    uint32_t characters[WORDS_POSITIONS_MAX + 1];
    uint64_t cjk = 0;
    for (uint64_t rest = hints_literal_positions(element, characters); rest; rest &= rest - 1)
        if ((character_properties(characters[__builtin_ctzll(rest)]) & IN_RUN) == CHARACTER_CJK)
            cjk |= rest & -rest;
    bool any = !(cjk & element->required);
    uint64_t chosen = any ? element->follow[0] : cjk & element->required;
    int status = chosen & ~cjk ? NO_LITERAL : 0;
    uint8_t text[WORDS_POSITIONS_MAX * CHARACTER_SIZE_MAX];
    for (size_t size = 0; chosen && !status; size = any ? 0 : size) {
        size += character_encode(characters[__builtin_ctzll(chosen)], text + size);
        chosen &= chosen - 1;
        if (any || !chosen)
            status = add_rarest_word(builder, (struct need_literal){.text = {text, size}}, false);
    }
    return status;
}

/* Literals hold for every block, where a test of words does not. */
static int add_literals(struct need_builder *builder, const struct element *element,
                        const struct hints *hints)
{
    if (element->has_cjk && !element->errors && add_cjk_characters(builder, element) == 0)
        return 0;
    bool telling = !element->errors &&
                   hints->shortest + (hints->count && (element->punctuation ||
                                                       !text_is_ascii(hints->pieces[0].text))) >=
                       TELLING_PIECE;
    int status =
        hints->count && (telling || element->has_cjk || builder->prefers_literals) ? 0 : NO_LITERAL;
    for (size_t i = 0; i < hints->count && !status; i++)
        status = add_rarest_word(builder, hints->pieces[i], false);
    return status;
}

/* Neither part of a word that a hyphen splits need look like a match. */
static int add_hyphens(struct slot_need *need)
{
    int status = add_literal(need, (struct need_literal){.text = bytes_of_string("-")});
    return status ? status
                  : add_literal(need, (struct need_literal){.text = bytes_of_string("\u2010")});
}

static int add_automaton(struct need_builder *builder, const struct element *element,
                         struct hints *hints)
{
    struct slot_need *need = builder->need;
    hints_find(element, hints);
    int status = add_literals(builder, element, hints);
    if (status != NO_LITERAL)
        return status;
    need->traits |= TEXT_BLOCK_NORMAL | (may_take_cjk(element) ? TEXT_BLOCK_NO_CJK : 0U);
    struct need part = {.kind = NEED_WORD, .word = {.find = find_part, .context = element}};
    status = hints->count && !element->fold ? 0 : add_part(need, part);
    for (size_t i = 0; i < hints->count && !element->fold && !status; i++) {
        part.word.hint = hints->pieces[i];
        status = add_part(need, part);
    }
    return status || !element->fold ? status : add_hyphens(need);
}

int slot_need_init(struct slot_need *need, const struct pattern *pattern, uint64_t slots,
                   const struct vocab *vocab, bool prefers_literals)
{
    struct need_builder builder = {need, pattern, vocab, 0, prefers_literals};
    *need = (struct slot_need){
        .need.kind = NEED_ANY, .slots = slots, .traits = pattern->fold ? TEXT_BLOCK_NORMAL : 0};
    need->hints = calloc(pattern->automaton_count + 1, sizeof *need->hints);
    int status = need->hints ? 0 : -ENOMEM;
    for (size_t i = 0; i < pattern->element_count && !status; i++) {
        const struct slotted_element *element = &pattern->elements[i];
        if (slots >> element->slot & 1)
            status = element->automaton
                         ? add_automaton(&builder, element->automaton, &need->hints[i])
                         : add_plain_word(&builder, element->word);
    }
    return status;
}

void slot_need_free(struct slot_need *need)
{
    for (size_t i = 0; i < need->need.part_count; i++)
        free((void *)need->parts[i].literal.text.data);
    free(need->parts);
    free(need->hints);
    if (need->halves)
        free(need->halves->edges);
    free(need->halves);
}

void slot_costs_guess(const struct pattern *pattern, double costs[WORDS_PHRASE_MAX])
{
    memset(costs, 0, WORDS_PHRASE_MAX * sizeof *costs);
    for (size_t i = 0; i < pattern->element_count; i++) {
        const struct slotted_element *element = &pattern->elements[i];
        struct hints hints = {.shortest = element->word.size + 2};
        if (element->automaton)
            hints_find(element->automaton, &hints);
        double cost = slot_cost_of_hint(hints.shortest);
        if (cost > costs[element->slot])
            costs[element->slot] = cost;
    }
}
