/* Finds a token's number from its text: a flat open-addressed table.
 *
 * A short token lies in its slot, so finding it takes one cache line. A long one has its hash
 * there, and is compared with the owner's copy. One thread may add while others find.
 */
#ifndef CODEC_ENCODER_LEXICON_H
#define CODEC_ENCODER_LEXICON_H

#include "codec/encoder/tokenizer.h"

#include <stdatomic.h>

enum {
    LEXICON_SHORT_MAX = 12,
    LEXICON_UNKNOWN = (1 << 24) - 1, /* and all numbers are below it */
};

struct lexicon_slot {
    _Atomic uint64_t head; /* the first eight bytes, or the hash of a long token */
    _Atomic uint32_t tail; /* the next four bytes, or a long token's place with its owner */
    _Atomic uint32_t mark; /* size << 24 | number; written last; 0 in an empty slot */
};

struct lexicon {
    struct lexicon_slot *slots;
    unsigned bits; /* there are 2^bits slots */
    size_t count;  /* belongs to the thread that adds */
    /* A long token's text starts at this base plus its place. */
    const uint8_t *long_text;
};

/* Makes a zeroed lexicon usable, and lets it hold `count` tokens while it is at most half full.
 * Nobody may use it meanwhile. */
int lexicon_reserve(struct lexicon *lexicon, size_t count);
void lexicon_free(struct lexicon *lexicon);
/* How many tokens the lexicon holds at its intended speed. It can take half as many again. */
size_t lexicon_room(const struct lexicon *lexicon);

/* Here and below, 16 bytes can be read from the start of a token, however short. */
uint64_t lexicon_hash(struct bytes token);
/* Adds a token of at most TOKEN_SIZE_MAX bytes that is not there yet. */
void lexicon_add(struct lexicon *lexicon, struct bytes token, uint32_t place, uint32_t number);
uint32_t lexicon_find(const struct lexicon *lexicon, struct bytes token);
/* Finds every token of a block. Lists the indexes of the unknown ones in order, and returns how
 * many those are. */
uint32_t lexicon_find_all(const struct lexicon *lexicon, const struct tokenizer *tokenizer,
                          uint32_t *numbers, uint32_t *unknown);

#endif
