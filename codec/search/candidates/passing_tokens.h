/* Finds which of a block's spelled tokens pass a probe, whatever form they are stored in. */
#ifndef CODEC_SEARCH_CANDIDATES_PASSING_TOKENS_H
#define CODEC_SEARCH_CANDIDATES_PASSING_TOKENS_H

#include "codec/block.h"
#include "codec/search/candidates/probe.h"

/* One thread's working memory. Zeroed, it is ready. It borrows the probes that it is shown. */
struct passing_tokens {
    uint32_t *indexes; /* out: ascending, and each once */
    size_t count, capacity;
    struct buffer scratch;
    struct column_search *columns; /* made when first needed */
};

void passing_tokens_free(struct passing_tokens *passing);

/* Lists those of a list of tokens, each followed by a newline. */
int passing_tokens_of_list(struct passing_tokens *passing, const struct token_probe *probe,
                           struct bytes tokens);
/* Lists those of a block in SPELLED_COLUMNS, by their ordinals. It may also list numbers that do
 * not pass. */
int passing_tokens_of_columns(struct passing_tokens *passing, const struct token_probe *probe,
                              struct block_coder *coder, const struct block *block);

/* The same for up to eight probes, with a bit for each. `*marks` is a byte for each ordinal, or
 * NULL if no token passes any, and lives until the next call. `*passed` is the union of those. */
int passing_tokens_mark(struct passing_tokens *passing, const struct token_probe *const *probes,
                        size_t count, struct block_coder *coder, const struct block *block,
                        uint8_t **marks, unsigned *passed);

#endif
