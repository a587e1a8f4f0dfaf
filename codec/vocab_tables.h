/* A vocabulary's arrays, for loops that cannot afford a call for each codeword.
 *
 * The arrays are indexed by rank and never move. Only ranks below vocab_size may be read. Text may
 * be overread by VOCAB_TEXT_SLACK bytes, whose values mean nothing.
 */
#ifndef CODEC_VOCAB_TABLES_H
#define CODEC_VOCAB_TABLES_H

#include "codec/vocab.h"

#include <string.h>

enum {
    VOCAB_INLINE_MAX = 14,
    VOCAB_TEXT_SLACK = 64,
};

/* Flags of cells and of packed shapes. */
enum {
    VOCAB_STARTS_WORD = 1,
    VOCAB_ENDS_WORD = 2,
    VOCAB_OUTLINE = 4, /* the text is in vocab_tables.text */
    VOCAB_ESCAPES = 8, /* the entry is or holds an escape; implies VOCAB_OUTLINE */
};

/* An entry's whole expansion, inner implied spaces included and spelled tokens left out. Outline
 * text is followed by one byte for each escape: the offset at which its token goes in. */
struct vocab_cell {
    union {
        uint8_t text[VOCAB_INLINE_MAX];
        struct __attribute__((packed)) {
            uint32_t text_offset;
            uint8_t escapes;
        } outline;
    };
    uint8_t size;
    uint8_t flags;
};

/* What an entry expands to, known without expanding it. */
struct vocab_packed_shape {
    uint8_t plain_size; /* with inner implied spaces, without the bytes of spelled tokens */
    uint8_t newlines;
    uint8_t escapes;
    uint8_t flags;
};

/* The two ranks of a phrase. Other entries have a `right` from the list below. */
struct vocab_link {
    uint32_t left, right;
};

enum {
    VOCAB_LINK_TOKEN = 1 << 30, /* `left` is its token_class */
    VOCAB_LINK_ESCAPE_WORD,     /* a spelled word */
    VOCAB_LINK_ESCAPE_OTHER,    /* a spelled CJK character or separator; never holds a newline */
};

struct vocab_tables {
    struct vocab_cell *cells;
    struct vocab_packed_shape *shapes;
    struct vocab_link *links;
    uint8_t *text; /* follows the cells in one mapping */
};

/* Valid as long as the vocabulary. */
const struct vocab_tables *vocab_tables(const struct vocab *vocab);

static inline bool vocab_link_is_phrase(struct vocab_link link)
{
    return link.right < VOCAB_LINK_TOKEN;
}

/* The text of a token or of a whole phrase. */
static inline struct bytes vocab_text(const struct vocab_tables *tables, uint32_t rank)
{
    const struct vocab_cell *cell = &tables->cells[rank];
    bool outline = cell->flags & VOCAB_OUTLINE;
    return (struct bytes){outline ? tables->text + cell->outline.text_offset : cell->text,
                          cell->size};
}

#endif
