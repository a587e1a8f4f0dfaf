/* Finds the codewords that stand for spelled tokens which pass a plan's probe. */
#ifndef CODEC_SEARCH_CANDIDATES_SPELLED_H
#define CODEC_SEARCH_CANDIDATES_SPELLED_H

#include "codec/search/candidates/passing_tokens.h"
#include "codec/search/candidates/plan.h"
#include "codec/search/text.h"

/* One thread's working memory. Zeroed, it is ready. */
struct spelled_scan {
    struct passing_tokens passing; /* out: their ordinals */
    uint16_t *ends; /* out: the offsets of their codewords' stoppers, in order, each once */
    size_t end_count, end_capacity;
};

void spelled_scan_free(struct spelled_scan *scan);

/* Finds the tokens. `block` is `stored`, opened. With `leaves_filter` it gets a Bloom filter, if it
 * has none and no columns. */
int spelled_scan_block(struct spelled_scan *scan, struct block_coder *coder,
                       const struct token_probe *probe, struct text_block *stored,
                       const struct block *block, bool leaves_filter);
/* Then finds their codewords, in a block with at most FILTER_INPUT_MAX bytes of those. */
int spelled_scan_locate(struct spelled_scan *scan, const struct plan *plan,
                        const struct block *block);

#endif
