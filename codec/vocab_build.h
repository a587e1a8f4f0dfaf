/* How the loader, the trainer and the encoder put entries into a vocabulary.
 *
 * Entries are first defined, at ranks from vocab_size up and in any order, and then published
 * together. One thread at a time may do this.
 */
#ifndef CODEC_VOCAB_BUILD_H
#define CODEC_VOCAB_BUILD_H

#include "codec/vocab_tables.h"

/* The most bytes of text that entries may keep outside their cells. */
enum {
    VOCAB_TEXT_MAX = 64 * 1024 * 1024
};

/* The entries that every vocabulary has, so that it can code any text. */
struct vocab_basics {
    uint32_t escape_word;
    uint32_t escape_other;
    uint32_t newline;
};

/* An empty vocabulary. `code` has s + c = 256. */
int vocab_create(struct dense_code code, struct vocab **vocab);
/* How many entries the vocabulary can hold. */
uint32_t vocab_capacity(const struct vocab *vocab);

/* `rank` is below the capacity. -EDAMAGED if `text` is not one token, -ENOSPC if it has no room. */
int vocab_define_token(struct vocab *vocab, uint32_t rank, struct bytes text);
/* Defines a phrase or an escape. */
void vocab_define_link(struct vocab *vocab, uint32_t rank, struct vocab_link link);
/* Shows the entries below `end_rank`, all of them defined, to readers. -EDAMAGED for a phrase that
 * is too long, holds itself or names a rank that does not exist, and -ENOSPC if their text has no
 * room. Nothing is published then, and the definitions are dropped. */
int vocab_publish(struct vocab *vocab, uint32_t end_rank);
/* Marks the published entries as the trained ones. -EDAMAGED if a basic entry is missing. */
int vocab_seal(struct vocab *vocab, bool has_columns);
struct vocab_basics vocab_basics(const struct vocab *vocab);

/* The shape of a phrase of two entries. False if it would be too long. */
static inline bool vocab_join_shapes(struct vocab_packed_shape left,
                                     struct vocab_packed_shape right,
                                     struct vocab_packed_shape *joined)
{
    unsigned space = (left.flags & VOCAB_ENDS_WORD) && (right.flags & VOCAB_STARTS_WORD);
    unsigned size = left.plain_size + space + right.plain_size;
    unsigned escapes = (unsigned)left.escapes + right.escapes;
    unsigned flags =
        (left.flags & VOCAB_STARTS_WORD) | (right.flags & VOCAB_ENDS_WORD) |
        ((left.flags | right.flags) & (VOCAB_ESCAPES | VOCAB_OUTLINE | VOCAB_LOOSE_LETTERS)) |
        (size > VOCAB_INLINE_MAX) * VOCAB_OUTLINE;
    *joined = (struct vocab_packed_shape){(uint8_t)size, (uint8_t)(left.newlines + right.newlines),
                                          (uint8_t)escapes, (uint8_t)flags};
    return size + escapes <= VOCAB_PHRASE_MAX;
}

static inline struct vocab_packed_shape vocab_word_shape(size_t size)
{
    unsigned outline = size > VOCAB_INLINE_MAX ? VOCAB_OUTLINE : 0;
    return (struct vocab_packed_shape){
        .plain_size = (uint8_t)size,
        .flags = (uint8_t)(VOCAB_STARTS_WORD | VOCAB_ENDS_WORD | outline)};
}

/* The shape of a token of at most TOKEN_SIZE_MAX bytes. */
struct vocab_packed_shape vocab_token_shape(struct bytes text, enum token_class class);
struct vocab_packed_shape vocab_escape_shape(bool word);

/* What an entry of this shape takes of VOCAB_TEXT_MAX. */
static inline uint32_t vocab_text_cost(struct vocab_packed_shape shape)
{
    return shape.flags & VOCAB_OUTLINE ? (uint32_t)shape.plain_size + shape.escapes : 0;
}

#endif
