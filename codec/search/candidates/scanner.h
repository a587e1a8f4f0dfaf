/* The candidate scanner: finds the codewords of a dense block that may be part of a matching line.
 *
 * Every line that meets the need and lies wholly inside the block has a hit: it holds a token that
 * passes the plan's probe, and that token is either part of an entry in the plan's set or spelled.
 * There is one plan for each vocabulary, made again if a block uses entries that are newer.
 */
#ifndef CODEC_SEARCH_CANDIDATES_SCANNER_H
#define CODEC_SEARCH_CANDIDATES_SCANNER_H

#include "codec/search/candidates/plan.h"
#include "codec/search/text.h"

struct candidate_scanner; /* shared by threads */
struct candidate_worker;  /* one thread's working memory */

/* Borrows the need, and every vocabulary that it is shown. */
int candidate_scanner_create(const struct need *need, struct candidate_scanner **scanner);
void candidate_scanner_destroy(struct candidate_scanner *scanner);
/* If there are none, the need has nothing to look up, and nothing below may be called. */
const struct probes *candidate_scanner_probes(const struct candidate_scanner *scanner);

int candidate_worker_create(struct candidate_scanner *scanner, struct candidate_worker **worker);
void candidate_worker_destroy(struct candidate_worker *worker);

/* Valid until the worker's next scan. */
struct candidate_hits {
    const struct plan *plan; /* knows every rank of the block, unless that is damaged */
    const uint16_t *ends;    /* offsets of the codewords' stoppers, in order */
    size_t count;
    /* The spelled tokens that pass. Their codewords are hits, and need not be in the plan's set. */
    const uint32_t *ordinals;
    size_t ordinal_count;
    /* Both have a bit for each neighbour: if no spelled token of the block passes it; and, where
     * that is known, for each spelled token that does. If the plan has a reach, then in the marks
     * of `ordinals` a bit NEAR_SHIFT higher tells that the neighbour has no reach, or is passed by
     * a spelled token within it. */
    unsigned unspelled_neighbours;
    const uint8_t *neighbour_marks;
    double near_share; /* of `ordinals`, those that have all the higher bits */
};

enum {
    /* Decoding so many lines costs about what it does to test the spelled words of a block. */
    HITS_WORTH_A_TEST = 6,
    NEAR_SHIFT = NEIGHBOURS_MAX,
    TRAIT_IS_MEMBER = TRAIT_JOINS_WORDS /* of the plan's set */
};

/* Starts to load what the calls below will read first, for a block that comes soon. */
void candidate_scanner_prefetch(struct candidate_worker *worker, const struct text_block *stored);
/* True if the block is known to have no hit, without a look at its stored bytes. That happens when
 * no entry of the vocabulary will do, and an index or a Bloom filter rules out its spelled tokens.
 */
bool candidate_scanner_rules_out(struct candidate_worker *worker, const struct text_block *stored);

/* Whether candidate_scan takes this block. The encoder writes no dense block that it does not. */
static inline bool candidate_scanner_takes(const struct block *block)
{
    return block->kind == BLOCK_DENSE && block->payload.size <= FILTER_INPUT_MAX;
}

/* `block` is `stored`, opened. Reads stored bytes with no lock held. */
int candidate_scan(struct candidate_worker *worker, struct block_coder *coder,
                   struct text_block *stored, const struct block *block,
                   struct candidate_hits *hits);
/* candidate_scan in two steps. The first finds the `ordinals`, and the second the `ends`. */
int candidate_scan_spelled(struct candidate_worker *worker, struct block_coder *coder,
                           struct text_block *stored, const struct block *block,
                           struct candidate_hits *hits);
int candidate_scan_codewords(struct candidate_worker *worker, const struct block *block,
                             struct candidate_hits *hits);
/* For a caller that looks every codeword up in place of the second half: the traits of each rank,
 * with TRAIT_IS_MEMBER in place of TRAIT_JOINS_WORDS. NULL without memory. */
const uint8_t *candidate_sweep_table(struct candidate_worker *worker);
/* Fills in `unspelled_neighbours`, `neighbour_marks` and `near_share`, as far as that pays for
 * `hit_count` hits. Without it, a line that has any spelled token may meet every probe. */
void candidate_scan_neighbours(struct candidate_worker *worker, struct block_coder *coder,
                               const struct text_block *stored, const struct block *block,
                               size_t hit_count, struct candidate_hits *hits);

#endif
