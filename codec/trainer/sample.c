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
        (struct sample_token){.text_offset = sample->text_size,
                              .last_block = (uint16_t)(sample->block_count - 1),
                              .size = (uint8_t)text.size};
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
    if (!made->sequence || !made->tokens || !made->text || token_map_reserve(&made->map, 1)) {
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

static void count_tokens(struct sample *sample, const uint32_t *numbers, uint32_t count)
{
    uint16_t block = (uint16_t)sample->block_count++;
    for (uint32_t i = 0; i < count; i++) {
        struct sample_token *token = &sample->tokens[numbers[i]];
        token->count++;
        token->blocks += (token->last_block != block) & (token->blocks < UINT8_MAX);
        token->last_block = block;
    }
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
    count_tokens(sample, numbers, count);
    numbers[count] = SAMPLE_END_OF_BLOCK;
    sample->length += count + 1;
    sample->plain_size += plain.size;
    return 0;
}
