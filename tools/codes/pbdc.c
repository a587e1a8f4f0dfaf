/* Phrase-Based Dense Code, as published.
 *
 * The first tenth of the text is ranked and coded with End-Tagged Dense Code. After that no
 * codeword changes: the longest known phrase is coded, a new word takes the next free codeword, and
 * a phrase that has grown too frequent for the length of its codeword is joined to the next word.
 */
#include "tools/codes/code.h"
#include "tools/codes/dense.h"
#include "tools/codes/word_trie.h"

#include <math.h>
#include <stdlib.h>

enum {
    GROUPS = 6 /* by codeword length; five bytes cover all 32-bit ranks */
};

struct phrase {
    uint32_t prefix; /* TRIE_NONE for a single word */
    uint32_t word;
    uint32_t count;  /* for the encoder */
    uint32_t length; /* in words, for the decoder */
};

/* The frequencies of the phrases whose codewords have one length. */
struct group {
    double size, sum, sum_of_squares;
};

struct phrase_book {
    struct phrase *phrases;
    size_t count, capacity;
    struct word_trie trie;
    struct group groups[GROUPS];
};

static int add_phrase(struct phrase_book *dictionary, uint32_t prefix, uint32_t word,
                      uint32_t count)
{
    uint32_t rank = (uint32_t)dictionary->count;
    if (array_reserve(&dictionary->phrases, &dictionary->capacity, rank + 1,
                      sizeof *dictionary->phrases) ||
        word_trie_add(&dictionary->trie, prefix, word, rank))
        return -ENOMEM;
    dictionary->phrases[dictionary->count++] = (struct phrase){prefix, word, count, 0};
    struct group *group = &dictionary->groups[dense_length(END_TAGGED, rank)];
    group->size++;
    group->sum += count;
    group->sum_of_squares += (double)count * count;
    return 0;
}

/* Counts one more use of a phrase, and tells whether it now deserves a shorter codeword: whether it
 * lies above its group by Chebyshev's inequality, with the paper's p of 0.9, 0.99 and 0.999. The
 * paper prints the bound with a minus sign, but only a plus makes a higher p more conservative, as
 * it says that it is. */
static bool outgrows_its_group(struct phrase_book *dictionary, uint32_t rank)
{
    size_t length = dense_length(END_TAGGED, rank);
    struct group *group = &dictionary->groups[length];
    double count = ++dictionary->phrases[rank].count;
    group->sum++;
    group->sum_of_squares += 2 * count - 1;
    if (length == 1 || group->size < 2)
        return false;
    static const double one_minus_p[GROUPS] = {0, 0, 0.1, 0.01, 0.001, 0.001};
    double mean = group->sum / group->size;
    double variance = (group->sum_of_squares - group->sum * mean) / (group->size - 1);
    return count > mean + sqrt(fmax(variance, 0) / one_minus_p[length]);
}

static int by_count(const void *left, const void *right)
{
    const struct phrase *a = left, *b = right;
    if (a->count != b->count)
        return a->count > b->count ? -1 : 1;
    return a->word < b->word ? -1 : 1;
}

static int first_phase(struct phrase_book *dictionary, const struct word_model *model, size_t end,
                       struct buffer *out)
{
    struct phrase *words = calloc(model->word_count + 1, sizeof *words);
    if (!words)
        return -ENOMEM;
    for (size_t i = 0; i < end; i++) {
        words[model->symbols[i]].word = model->symbols[i];
        words[model->symbols[i]].count++;
    }
    qsort(words, model->word_count, sizeof *words, by_count);
    int status = 0;
    for (size_t i = 0; words[i].count && !status; i++)
        status = add_phrase(dictionary, TRIE_NONE, words[i].word, words[i].count);
    for (size_t i = 0; i < end && !status; i++)
        dense_put(out, END_TAGGED, word_trie_find(&dictionary->trie, TRIE_NONE, model->symbols[i]));
    free(words);
    return status;
}

static int second_phase(struct phrase_book *dictionary, const struct word_model *model, size_t at,
                        struct buffer *out)
{
    while (at < model->symbol_count) {
        uint32_t phrase = TRIE_NONE;
        for (; at < model->symbol_count; at++) {
            uint32_t longer = word_trie_find(&dictionary->trie, phrase, model->symbols[at]);
            if (longer >= dictionary->count)
                break;
            phrase = longer;
        }
        if (at < model->symbol_count &&
            (phrase == TRIE_NONE || outgrows_its_group(dictionary, phrase))) {
            if (add_phrase(dictionary, phrase, model->symbols[at++], 1))
                return -ENOMEM;
            phrase = (uint32_t)dictionary->count - 1;
        }
        dense_put(out, END_TAGGED, phrase);
    }
    return 0;
}

/* Each phrase is two numbers: its prefix plus one, and its word plus one. The words are put in
 * order of first use, so that 0 can stand for the next unused one. */
static int save_phrases(const struct phrase_book *dictionary, struct word_model *model,
                        struct buffer *out)
{
    uint32_t *number_plus_one = calloc(model->word_count + 1, sizeof *number_plus_one);
    struct bytes *words = calloc(model->word_count + 1, sizeof *words);
    if (!number_plus_one || !words) {
        free(number_plus_one);
        free(words);
        return -ENOMEM;
    }
    uint32_t used = 0;
    buffer_put_varint(out, dictionary->count);
    for (size_t rank = 0; rank < dictionary->count; rank++) {
        struct phrase phrase = dictionary->phrases[rank];
        buffer_put_varint(out, phrase.prefix + 1);
        buffer_put_varint(out, number_plus_one[phrase.word]);
        if (!number_plus_one[phrase.word]) {
            words[used++] = model->words[phrase.word];
            number_plus_one[phrase.word] = used;
        }
    }
    free(number_plus_one);
    free(model->words);
    model->words = words;
    return 0;
}

static int encode_symbols(struct word_model *model, struct coded *coded)
{
    struct phrase_book dictionary = {0};
    size_t tenth = model->symbol_count / 10;
    coded->s = END_TAGGED.s;
    int status = first_phase(&dictionary, model, tenth, &coded->text);
    if (!status)
        status = second_phase(&dictionary, model, tenth, &coded->text);
    if (!status)
        status = save_phrases(&dictionary, model, &coded->vocabulary);
    free(dictionary.phrases);
    word_trie_free(&dictionary.trie);
    return status;
}

static int decode_symbols(struct bytes text, struct cursor *parameters, struct word_model *model)
{
    size_t count = cursor_varint32(parameters);
    struct phrase *phrases = calloc(count + 1, sizeof *phrases);
    if (!phrases)
        return -ENOMEM;
    for (uint32_t rank = 0, used = 0; rank < count; rank++) {
        uint32_t prefix = (uint32_t)cursor_bounded(parameters, rank) - 1;
        uint32_t word = (uint32_t)cursor_bounded(parameters, used);
        uint32_t length = prefix == TRIE_NONE ? 1 : phrases[prefix].length + 1;
        phrases[rank] = (struct phrase){prefix, word ? word - 1 : used++, 0, length};
    }
    struct cursor in = cursor_over(text);
    size_t at = 0;
    while (in.left) {
        uint32_t rank = dense_get(&in, END_TAGGED);
        if (rank >= count || phrases[rank].length > model->symbol_count - at)
            break;
        at += phrases[rank].length;
        for (size_t back = at; rank != TRIE_NONE; rank = phrases[rank].prefix)
            model->symbols[--back] = phrases[rank].word;
    }
    free(phrases);
    return at == model->symbol_count ? 0 : -EDAMAGED;
}

const struct code code_phrase_dense = {"pbdc", "Phrase-Based Dense",
                                       .encode_symbols = encode_symbols,
                                       .decode_symbols = decode_symbols};
