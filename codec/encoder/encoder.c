#include "codec/encoder/encoder.h"

#include "codec/encoder/codewords.h"
#include "codec/encoder/growth.h"
#include "codec/encoder/optimal_parse.h"
#include "codec/vocab_build.h"

#include <errno.h>
#include <stdlib.h>

enum {
    REPARSE_SHARE = 32, /* new phrases that would replace one entry in so many are worth a parse */
};

struct encoder {
    struct tokenizer tokenizer;
    uint32_t ranks[TOKEN_LIST_SIZE]; /* of each token, or of its escape */
    uint32_t
        unknown[TOKEN_LIST_SIZE]; /* the indexes of the tokens that have no rank of their own */
    uint32_t unknown_count;
    uint32_t entries[TOKEN_LIST_SIZE]; /* the ranks to write */
    uint32_t firsts[TOKEN_LIST_SIZE];  /* the index of each entry's first token */
    uint32_t entry_count;
    uint32_t work[TOKEN_LIST_SIZE]; /* lent to each pass in turn */
    struct optimal_parser *parser;  /* this and the next are made when first needed */
    struct column_finder *column_finder;
    const struct columns *columns; /* NULL if the block has none */
    uint8_t order[TOKENS_MAX];
    struct codewords codewords;
    uint8_t spelled[BLOCK_SPELLED_MAX];
    struct block_position steps[BLOCK_STEPS_MAX];
};

int encoder_create(struct encoder **encoder)
{
    *encoder = calloc(1, sizeof **encoder);
    return *encoder ? 0 : -ENOMEM;
}

void encoder_destroy(struct encoder *encoder)
{
    if (!encoder)
        return;
    optimal_parser_destroy(encoder->parser);
    column_finder_destroy(encoder->column_finder);
    free(encoder);
}

static bool holds_newline(const struct tokenizer *tokenizer, uint32_t index)
{
    struct bytes token = tokenizer_token(tokenizer, index);
    return !tokenizer_is_word(tokenizer, index) && memchr(token.data, '\n', token.size);
}

/* The next piece of an unknown token is all the rest, if that is known or has no newline.
 * Otherwise it is a newline, or what comes before one. Returns its size. */
static size_t next_piece(const struct token_map *map, struct bytes rest, uint32_t *rank)
{
    *rank = token_map_find(map, rest);
    const uint8_t *newline = memchr(rest.data, '\n', rest.size);
    if (*rank == TOKEN_MAP_UNKNOWN && newline) {
        rest.size = newline == rest.data ? 1 : (size_t)(newline - rest.data);
        *rank = token_map_find(map, rest);
    }
    return rest.size;
}

/* Keeps the tokens whose indexes were [from, to), and whose ranks are in `work`. */
static void keep_tokens(struct encoder *encoder, struct recutter *recutter, uint32_t from,
                        uint32_t to)
{
    memcpy(encoder->ranks + encoder->tokenizer.count, encoder->work + from,
           (to - from) * sizeof *encoder->ranks);
    recutter_keep(recutter, to - from);
}

/* A spelled token cannot hold a newline, so unknown separators are cut around theirs. Returns
 * whether there were any, in which case the list of unknown tokens must be made anew. */
static bool cut_at_newlines(struct encoder *encoder, const struct token_map *map)
{
    struct tokenizer *tokenizer = &encoder->tokenizer;
    uint32_t *due = encoder->firsts; /* not yet in use */
    uint32_t due_count = 0;
    for (uint32_t i = 0; i < encoder->unknown_count; i++) {
        due[due_count] = encoder->unknown[i];
        due_count += holds_newline(tokenizer, encoder->unknown[i]);
    }
    if (due_count == 0)
        return false;

    uint32_t count = tokenizer->count;
    memcpy(encoder->work, encoder->ranks, count * sizeof *encoder->ranks);
    struct recutter recutter = recutter_start(tokenizer);
    uint32_t done = 0;
    for (uint32_t i = 0; i < due_count; done = due[i++] + 1) {
        keep_tokens(encoder, &recutter, done, due[i]);
        for (struct bytes rest = recutter_take(&recutter); rest.size > 0;)
            recutter_put(&recutter, &rest,
                         next_piece(map, rest, &encoder->ranks[tokenizer->count]));
    }
    keep_tokens(encoder, &recutter, done, count);
    return true;
}

static int find_columns(struct encoder *encoder, const struct vocab *vocab)
{
    encoder->columns = NULL;
    if (!vocab_has_columns(vocab))
        return 0;
    if (!encoder->column_finder && column_finder_create(&encoder->column_finder))
        return -ENOMEM;
    const struct columns *columns = column_finder_run(encoder->column_finder, &encoder->tokenizer);
    encoder->columns = columns->count ? columns : NULL;
    return 0;
}

/* Gives the numbers in columns a rank, and lists the tokens that are then unknown. */
static void rank_numbers(struct encoder *encoder, uint32_t rank)
{
    for (uint32_t i = 0; i < encoder->columns->number_count; i++)
        encoder->ranks[encoder->columns->numbers[i].token] = rank;
    encoder->unknown_count =
        token_map_list_unknown(encoder->ranks, encoder->tokenizer.count, encoder->unknown);
}

/* Gives the unknown tokens their escapes, and returns the text of those that are in no column. */
static struct bytes spell_unknown(struct encoder *encoder, struct vocab_basics basics)
{
    uint8_t *out = encoder->spelled;
    const struct number *number = encoder->columns ? encoder->columns->numbers : NULL;
    uint32_t numbers_left = number ? encoder->columns->number_count : 0;
    for (uint32_t i = 0; i < encoder->unknown_count; i++) {
        uint32_t index = encoder->unknown[i];
        if (numbers_left && number->start == encoder->tokenizer.starts[index]) {
            encoder->ranks[index] = basics.escape_word;
            encoder->order[i] = number++->column;
            numbers_left--;
            continue;
        }
        encoder->order[i] = 0;
        struct bytes token = tokenizer_token(&encoder->tokenizer, index);
        bool word = tokenizer_is_word(&encoder->tokenizer, index);
        encoder->ranks[index] = word ? basics.escape_word : basics.escape_other;
        memcpy(out, token.data, token.size);
        out += token.size;
        *out++ = '\n';
    }
    return (struct bytes){encoder->spelled, (size_t)(out - encoder->spelled)};
}

static void parse(struct encoder *encoder, const struct dictionary *dictionary)
{
    encoder->entry_count = trie_parse(&dictionary->trie, encoder->ranks, encoder->tokenizer.count,
                                      encoder->work, encoder->entries, encoder->firsts);
}

/* A block that brings many phrases is parsed again, to use them itself. If that shortens it much,
 * it repeats itself, and has longer phrases to give. */
static void grow_phrases(struct encoder *encoder, struct dictionary *dictionary)
{
    for (;;) {
        uint32_t count = encoder->entry_count;
        uint32_t uses = growth_see_pairs(dictionary, encoder->entries, count, encoder->work);
        if (uses <= count / REPARSE_SHARE)
            return;
        parse(encoder, dictionary);
        if (encoder->entry_count >= count / 4 * 3)
            return;
    }
}

/* The position before token `index`, which is not the first. `*spelled_count` is that of an
 * earlier position. */
static struct block_position position_before(const struct encoder *encoder, uint32_t index,
                                             uint32_t *spelled_count)
{
    const struct tokenizer *tokenizer = &encoder->tokenizer;
    while (*spelled_count < encoder->unknown_count && encoder->unknown[*spelled_count] < index)
        ++*spelled_count;
    uint32_t plain_offset = tokenizer->ends[index - 1];
    return (struct block_position){.plain_offset = plain_offset,
                                   .newlines = tokenizer_newlines_before(tokenizer, plain_offset),
                                   .spelled_count = *spelled_count,
                                   .after_word = tokenizer_is_word(tokenizer, index - 1)};
}

static void describe_steps(struct encoder *encoder)
{
    const struct codewords *codewords = &encoder->codewords;
    uint32_t spelled_count = 0;
    for (uint32_t i = 0; i < block_step_count(codewords->size); i++)
        encoder->steps[i] =
            position_before(encoder, encoder->firsts[codewords->holders[i]], &spelled_count);
}

/* Gives each token its rank, or lists it as unknown. */
static void rank_tokens(struct encoder *encoder, struct dictionary *dictionary, bool grow)
{
    struct tokenizer *tokenizer = &encoder->tokenizer;
    encoder->unknown_count =
        token_map_find_all(&dictionary->map, tokenizer, encoder->ranks, encoder->unknown);
    if (grow && encoder->columns) /* growth must not see them */
        rank_numbers(encoder, 0);
    if (grow)
        encoder->unknown_count =
            growth_see_tokens(dictionary, tokenizer, encoder->ranks, encoder->unknown,
                              encoder->unknown_count, encoder->work);
    if (encoder->columns)
        rank_numbers(encoder, TOKEN_MAP_UNKNOWN);
    if (cut_at_newlines(encoder, &dictionary->map))
        encoder->unknown_count =
            token_map_list_unknown(encoder->ranks, tokenizer->count, encoder->unknown);
}

int encoder_run(struct encoder *encoder, struct vocab *vocab, unsigned options, struct bytes plain,
                struct encoded *encoded)
{
    struct tokenizer *tokenizer = &encoder->tokenizer;
    tokenizer_run(tokenizer, plain);
    struct dictionary *dictionary;
    int result = find_columns(encoder, vocab);
    if (!result && (options & BLOCK_THOROUGH) && !encoder->parser)
        result = optimal_parser_create(&encoder->parser);
    if (!result)
        result = dictionary_open(vocab, &dictionary);
    if (result)
        return result;
    rank_tokens(encoder, dictionary, options & BLOCK_GROW);
    struct bytes spelled = spell_unknown(encoder, vocab_basics(vocab));
    if (options != BLOCK_THOROUGH)
        parse(encoder, dictionary);
    if (options & BLOCK_GROW)
        grow_phrases(encoder, dictionary);
    if (options & BLOCK_THOROUGH)
        encoder->entry_count = optimal_parse(
            encoder->parser, &dictionary->trie, (struct parse_costs){.code = vocab_code(vocab)},
            encoder->ranks, tokenizer->count, encoder->entries, encoder->firsts);
    dictionary_close(dictionary);

    codewords_write(vocab_code(vocab), encoder->entries, encoder->entry_count, &encoder->codewords);
    describe_steps(encoder);
    *encoded = (struct encoded){
        .block = {.kind = BLOCK_DENSE,
                  .plain_size = (uint32_t)plain.size,
                  .newlines = tokenizer_newlines_before(tokenizer, (uint32_t)plain.size),
                  .payload = {encoder->codewords.bytes, encoder->codewords.size},
                  .spelled = spelled,
                  .spelled_count = encoder->unknown_count},
        .steps = encoder->steps,
        .columns = encoder->columns,
        .order = {encoder->order, encoder->unknown_count}};
    return 0;
}
