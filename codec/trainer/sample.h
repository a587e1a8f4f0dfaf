/* The text that training learns from, as numbered tokens. */
#ifndef CODEC_TRAINER_SAMPLE_H
#define CODEC_TRAINER_SAMPLE_H

#include "codec/encoder/column_finder.h"
#include "codec/encoder/token_map.h"

/* These bound the memory of training. Text past the first is ignored, and new tokens past the
 * others are taken for spelled ones. */
enum {
    SAMPLE_LENGTH_MAX = 48 * 1024 * 1024,
    SAMPLE_TOKENS_MAX = 4 * 1024 * 1024,
    SAMPLE_TEXT_MAX = 96 * 1024 * 1024,
};

/* The first numbers are not tokens of the text, or are there even if the text lacks them. */
enum {
    SAMPLE_END_OF_BLOCK,
    SAMPLE_SPELLED_WORD,
    SAMPLE_SPELLED_OTHER,
    SAMPLE_NEWLINE,
    SAMPLE_FIRST_TOKEN,
    SAMPLE_IN_COLUMN = 1 << 30, /* added in the sequence to a number that would go in a column */
};

struct sample_token {
    uint32_t text_offset;
    uint32_t count;
    uint16_t last_block; /* its low bits */
    uint8_t blocks;      /* in how many it occurs, up to 255 */
    uint8_t size;
};

struct sample {
    uint32_t *sequence; /* each block's tokens, then SAMPLE_END_OF_BLOCK */
    size_t length;
    struct sample_token *tokens;
    uint32_t token_count;
    uint8_t *text;
    uint32_t text_size;
    uint64_t plain_size;
    size_t column_numbers;

    struct token_map map;
    struct tokenizer tokenizer;
    struct column_finder *column_finder;
    uint32_t unknown[TOKEN_LIST_SIZE];
};

int sample_create(struct sample **sample);
void sample_destroy(struct sample *sample);
/* Adds a block of text. */
int sample_add(struct sample *sample, struct bytes plain);

/* Spells the numbers in columns, or takes them for words like any other. Then counts the tokens. */
void sample_settle(struct sample *sample, bool has_columns);

static inline struct bytes sample_token_text(const struct sample *sample, uint32_t number)
{
    const struct sample_token *token = &sample->tokens[number];
    return (struct bytes){sample->text + token->text_offset, token->size};
}

#endif
