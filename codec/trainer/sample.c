#include "codec/trainer/sample.h"

#include "codec/encoder/trie.h"
#include "codec/pages.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEXT_MAPPED = SAMPLE_TEXT_MAX + TOKEN_SIZE_MAX,
    SEQUENCE_MAPPED = SAMPLE_LENGTH_MAX + TRIE_PARSE_SLACK,
};

static uint32_t add_token(struct sample *sample, struct bytes text)
{
    uint32_t number = sample->token_count++;
    sample->tokens[number] =
        (struct sample_token){.text_offset = sample->text_size, .size = (uint8_t)text.size};
    memcpy(sample->text + sample->text_size, text.data, text.size);
    token_map_add(&sample->map, sample_token_text(sample, number), sample->text_size, number);
    sample->text_size += (uint32_t)text.size;
    return number;
}

int sample_create(struct sample **sample)
{
    struct sample *made = calloc(1, sizeof *made);
    if (!made)
        return -ENOMEM;
    made->sequence = pages_map(SEQUENCE_MAPPED * sizeof *made->sequence);
    made->tokens = pages_map(SAMPLE_TOKENS_MAX * sizeof *made->tokens);
    made->text = pages_map(TEXT_MAPPED);
    made->map.long_text = made->text;
    if (!made->sequence || !made->tokens || !made->text || token_map_reserve(&made->map, 1) ||
        column_finder_create(&made->column_finder)) {
        sample_destroy(made);
        return -ENOMEM;
    }
    made->token_count = SAMPLE_NEWLINE;
    add_token(made, (struct bytes){(const uint8_t *)"\n", 1});
    *sample = made;
    return 0;
}

void sample_destroy(struct sample *sample)
{
    if (!sample)
        return;
    pages_unmap(sample->sequence, SEQUENCE_MAPPED * sizeof *sample->sequence);
    pages_unmap(sample->tokens, SAMPLE_TOKENS_MAX * sizeof *sample->tokens);
    pages_unmap(sample->text, TEXT_MAPPED);
    token_map_free(&sample->map);
    column_finder_destroy(sample->column_finder);
    free(sample);
}

/* The number of a token that was new when its block was looked up. */
static uint32_t number_token(struct sample *sample, uint32_t index)
{
    struct bytes text = tokenizer_token(&sample->tokenizer, index);
    uint32_t number = token_map_find(&sample->map, text);
    if (number != TOKEN_MAP_UNKNOWN)
        return number;
    if (text.size <= TOKEN_SIZE_MAX && sample->token_count < SAMPLE_TOKENS_MAX &&
        sample->text_size + text.size <= SAMPLE_TEXT_MAX)
        return add_token(sample, text);
    return tokenizer_is_word(&sample->tokenizer, index) ? SAMPLE_SPELLED_WORD
                                                        : SAMPLE_SPELLED_OTHER;
}

int sample_add(struct sample *sample, struct bytes plain)
{
    if (sample->length + plain.size + 1 > SAMPLE_LENGTH_MAX)
        return 0;
    tokenizer_run(&sample->tokenizer, plain);
    uint32_t count = sample->tokenizer.count;
    uint32_t *numbers = sample->sequence + sample->length;
    uint32_t unknown_count =
        token_map_find_all(&sample->map, &sample->tokenizer, numbers, sample->unknown);
    size_t most = (size_t)sample->token_count + unknown_count;
    int result =
        token_map_reserve(&sample->map, most < SAMPLE_TOKENS_MAX ? most : SAMPLE_TOKENS_MAX);
    if (result)
        return result;
    for (uint32_t i = 0; i < unknown_count; i++)
        numbers[sample->unknown[i]] = number_token(sample, sample->unknown[i]);
    const struct columns *columns = column_finder_run(sample->column_finder, &sample->tokenizer);
    for (uint32_t i = 0; i < columns->number_count; i++)
        numbers[columns->numbers[i].token] |= SAMPLE_IN_COLUMN;
    sample->column_numbers += columns->number_count;
    numbers[count] = SAMPLE_END_OF_BLOCK;
    sample->length += count + 1;
    sample->plain_size += plain.size;
    return 0;
}

void sample_settle(struct sample *sample, bool has_columns)
{
    uint16_t block = 0;
    for (uint32_t *at = sample->sequence; at < sample->sequence + sample->length; at++) {
        if (*at & SAMPLE_IN_COLUMN)
            *at = has_columns ? SAMPLE_SPELLED_WORD : *at - SAMPLE_IN_COLUMN;
        struct sample_token *token = &sample->tokens[*at];
        token->count++;
        token->blocks +=
            (token->last_block != block || !token->blocks) & (token->blocks < UINT8_MAX);
        token->last_block = block;
        block = (uint16_t)(block + (*at == SAMPLE_END_OF_BLOCK));
    }
}
