/* What the writer and the reader of saved vocabularies share. See docs/format-blocks.md.
 *
 * Each entry is an operation byte and operands. Operands of one kind go to one stream, which
 * compresses far better than their mixture. A phrase names its parts as an anchor, which the order
 * of trained ranks keeps close to the anchor before it, and a partner.
 */
#ifndef CODEC_VOCAB_FORMAT_H
#define CODEC_VOCAB_FORMAT_H

#include "codec/vocab_build.h"

/* A trained vocabulary that has any of these starts with a zero and a byte of them. */
enum {
    FEATURE_COLUMNS = 1
};

enum vocab_layout {
    LAYOUT_MIXED,   /* a few entries: operands follow their operations */
    LAYOUT_STREAMS, /* each stream apart, and under zstd if that helps */
};

enum vocab_role {
    ROLE_ANCHOR,
    ROLE_PARTNER,
    ROLES,
};

enum vocab_stream {
    STREAM_OPERATIONS,
    STREAM_SHARED_SIZES,
    STREAM_SUFFIX_SIZES,
    STREAM_SUFFIXES,
    STREAM_DISTANCES,                         /* one for each role */
    STREAM_DIGITS = STREAM_DISTANCES + ROLES, /* one for each digit of each codeword length */
    STREAMS = STREAM_DIGITS + 1 + 2 + 3,
};

/* A reference is a way times DENSE_CODEWORD_MAX, plus the length of the rank's codeword less 1. */
enum vocab_way {
    WAY_SAME,     /* the rank that this role last had at this length */
    WAY_DISTANCE, /* a signed distance from that rank */
    WAY_CODEWORD,
    WAYS,
};

enum vocab_operation {
    OPERATION_TOKEN,
    OPERATION_ESCAPE_WORD,
    OPERATION_ESCAPE_OTHER,
    /* plus (anchor is the right part * REFERENCES + anchor) * REFERENCES + partner */
    OPERATION_PHRASE,
};

enum {
    REFERENCES = WAYS * DENSE_CODEWORD_MAX,
    OPERATIONS = OPERATION_PHRASE + 2 * REFERENCES * REFERENCES,
};

/* The stream of the first digit of codewords of this length. */
static inline unsigned vocab_digit_stream(unsigned length)
{
    return STREAM_DIGITS + length * (length - 1) / 2;
}

#endif
