/* A vocabulary in training, and the stages that make one. docs/compression.md gives the reasons.
 *
 * Entries have numbers here, not ranks: first the escapes and tokens, then the phrases, each after
 * its parts.
 */
#ifndef CODEC_TRAINER_DRAFT_H
#define CODEC_TRAINER_DRAFT_H

#include "codec/encoder/trie.h"
#include "codec/trainer/sample.h"
#include "codec/vocab_build.h"

/* Training leaves a quarter of the vocabulary's entries and text for growth. */
enum {
    DRAFT_SIZE_MAX = VOCAB_SIZE_MAX / 4 * 3,
    DRAFT_TEXT_MAX = VOCAB_TEXT_MAX / 4 * 3,
};

enum {
    DRAFT_ESCAPE_WORD,
    DRAFT_ESCAPE_OTHER,
    DRAFT_NEWLINE,
};

struct draft {
    struct sample *sample; /* its sequence is renumbered, with TRIE_STOP after each block */
    uint64_t text_size;    /* of all the text that the sample stands for */
    const atomic_bool *stop;

    bool has_columns;
    uint32_t size;
    uint32_t token_count; /* with the escapes */
    uint32_t text_cost;
    struct vocab_link *links;
    struct vocab_packed_shape *shapes;
    uint32_t *sources; /* each token's number in the sample */
    uint32_t *counts;  /* uses when the sample is coded */
    bool *dropped;
};

static inline bool draft_is_stopped(const struct draft *draft)
{
    return draft->stop && atomic_load_explicit(draft->stop, memory_order_relaxed);
}

/* Chooses the tokens that get entries, and puts escapes in the place of the others. */
int draft_choose_tokens(struct draft *draft);
/* Adds phrases by merging frequent pairs of neighbours, round after round. */
int draft_merge_pairs(struct draft *draft);
/* Codes the sample as the encoder will, drops the phrases that do not pay, and sets `counts`. */
int draft_prune(struct draft *draft);
/* Ranks the entries that are left, and chooses the code. */
int draft_finish(const struct draft *draft, struct vocab **vocab);

/* Lists the `*count` entries that are left, the most used first, and finds the best code for them.
 * The caller frees `*order`. */
int draft_order_by_count(const struct draft *draft, uint32_t **order, uint32_t *count,
                         struct dense_code *code);

#endif
