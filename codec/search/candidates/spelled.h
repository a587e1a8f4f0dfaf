/* Finds the codewords that stand for spelled tokens which pass a plan's probe. */
#ifndef CODEC_SEARCH_CANDIDATES_SPELLED_H
#define CODEC_SEARCH_CANDIDATES_SPELLED_H

#include "codec/numbers/format.h"
#include "codec/search/candidates/plan.h"
#include "codec/search/text.h"

/* One thread's working memory. Zeroed, it is ready. */
struct spelled_scan {
    struct buffer scratch;
    const struct token_probe *probe; /* that the next is for */
    struct column_filter columns;
    uint32_t *starts; /* of the tokens that passed */
    size_t start_count, start_capacity;
    uint16_t *ends; /* out: the offsets of their codewords' stoppers, in order, each once */
    size_t end_count, end_capacity;
};

void spelled_scan_free(struct spelled_scan *scan);

/* `block` is `stored`, opened, with at most FILTER_INPUT_MAX bytes of codewords. With
 * `leaves_filter`, it gets a Bloom filter if it has none. */
int spelled_scan_block(struct spelled_scan *scan, struct block_coder *coder,
                       const struct plan *plan, struct text_block *stored,
                       const struct block *block, bool leaves_filter);
/* True if none of the block's spelled tokens passes the probe. False also where it would take long
 * to tell, as for a number. Leaves `ends` alone. */
bool spelled_scan_rules_out(struct spelled_scan *scan, struct block_coder *coder,
                            const struct token_probe *probe, const struct block *block);

#endif
