/* The sieve: from a need to the codewords of a dense block that may be part of a line that meets
 * it.
 *
 * Every such line that lies wholly inside the block has a hit. The sieve makes a plan for each
 * vocabulary that it meets: it looks the need's probes up, and scans for the rarest of them. It
 * makes a new plan if a block uses entries that came after the last one.
 *
 * The parts can be used alone: probe.h tests tokens, lexicon.h finds a vocabulary's entries,
 * codeword_scan.h finds those in a block, and spelled.h does the same for spelled tokens.
 */
#ifndef CODEC_SEARCH_CANDIDATES_SCANNER_H
#define CODEC_SEARCH_CANDIDATES_SCANNER_H

#include "codec/search/candidates/plan.h"
#include "codec/search/text.h"

struct sieve;        /* shared by threads */
struct sieve_worker; /* one thread's working memory */

/* Borrows the need, and every vocabulary that it is shown. */
int sieve_create(const struct need *need, struct sieve **sieve);
void sieve_destroy(struct sieve *sieve);
/* If there are none, the need has nothing to look up, and nothing below may be called. */
const struct probes *sieve_probes(const struct sieve *sieve);

int sieve_worker_create(struct sieve *sieve, struct sieve_worker **worker);
void sieve_worker_destroy(struct sieve_worker *worker);

/* Valid until the worker's next scan. */
struct sieve_hits {
    const struct plan *plan; /* knows every rank of the block, unless that is damaged */
    const uint16_t *ends;    /* offsets of the codewords' stoppers, in order */
    size_t count;
    bool spelled; /* some are there for a spelled token, and need not be in the plan's set */
};

/* Starts to load what the calls below will read first, for a block that comes soon. */
void sieve_anticipate(const struct sieve_worker *worker, const struct text_block *stored);
/* True if the block is known to have no hit, without a look at its stored bytes. That happens when
 * no entry of the vocabulary will do, and an earlier search left the block a gram filter. */
bool sieve_rules_out(const struct sieve_worker *worker, const struct text_block *stored);

/* Whether sieve_scan takes this block. The encoder writes no dense block that it does not. */
static inline bool sieve_takes(const struct block *block)
{
    return block->kind == BLOCK_DENSE && block->payload.size <= FILTER_INPUT_MAX;
}

/* `block` is `stored`, opened. Reads stored bytes with no lock held. */
int sieve_scan(struct sieve_worker *worker, struct block_coder *coder, struct text_block *stored,
               const struct block *block, struct sieve_hits *hits);

#endif
