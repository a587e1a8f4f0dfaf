/* Cuts a whole block into tokens, 64 bytes at a time.
 *
 * Words and CJK characters come out as from token_next. Separators are also cut before each run of
 * invalid bytes, so that the words of an 8-bit encoding such as KOI8 become tokens of their own.
 */
#ifndef CODEC_ENCODER_TOKENIZER_H
#define CODEC_ENCODER_TOKENIZER_H

#include "codec/block.h"
#include "codec/byte_masks.h"

enum {
    TOKENS_MAX = BLOCK_PLAIN_MAX,
    TOKEN_LIST_SIZE = TOKENS_MAX + MASK_BYTES, /* lists are read and written past their ends */
    TOKENIZER_CHUNKS = BLOCK_PLAIN_MAX / MASK_BYTES + 2,
};

/* Starts out zeroed. */
struct tokenizer {
    uint8_t text[TOKENIZER_CHUNKS * MASK_BYTES]; /* a copy of the block that may be overread */
    uint32_t count;
    uint32_t starts[TOKEN_LIST_SIZE]; /* those past `count` also lie within `text` */
    uint32_t ends[TOKEN_LIST_SIZE];
    /* One bit for each byte. */
    uint64_t words[TOKENIZER_CHUNKS];
    uint64_t cuts[TOKENIZER_CHUNKS]; /* tokens start here whatever the class before */
    uint64_t spaces[TOKENIZER_CHUNKS];
    uint64_t high[TOKENIZER_CHUNKS]; /* bytes above 127 */
    uint64_t newlines[TOKENIZER_CHUNKS];
    uint32_t lines_before[TOKENIZER_CHUNKS];
    uint8_t classes[0x10000]; /* of the code points seen so far, plus 1 */
};

/* `plain` has 1 to BLOCK_PLAIN_MAX bytes. */
void tokenizer_run(struct tokenizer *tokenizer, struct bytes plain);

/* Cuts some tokens into smaller ones. The list starts empty, and each of the tokens that it had
 * must in turn be kept, or taken and put back in pieces. */
struct recutter {
    struct tokenizer *tokenizer;
    uint32_t waiting; /* where the next of those tokens lies; the last is at TOKENS_MAX - 1 */
};

struct recutter recutter_start(struct tokenizer *tokenizer);
void recutter_keep(struct recutter *recutter, uint32_t count);
struct bytes recutter_take(struct recutter *recutter);
/* Makes a token of the first `size` bytes of `*rest`, and drops them from it. */
void recutter_put(struct recutter *recutter, struct bytes *rest, size_t size);

static inline struct bytes tokenizer_token(const struct tokenizer *tokenizer, uint32_t index)
{
    uint32_t start = tokenizer->starts[index];
    return (struct bytes){tokenizer->text + start, tokenizer->ends[index] - start};
}

static inline bool tokenizer_is_word(const struct tokenizer *tokenizer, uint32_t index)
{
    uint32_t start = tokenizer->starts[index];
    return tokenizer->words[start / MASK_BYTES] >> start % MASK_BYTES & 1;
}

static inline uint32_t tokenizer_newlines_before(const struct tokenizer *tokenizer, uint32_t offset)
{
    uint32_t chunk = offset / MASK_BYTES;
    return tokenizer->lines_before[chunk] +
           mask_count(tokenizer->newlines[chunk] & mask_first(offset % MASK_BYTES));
}

#endif
