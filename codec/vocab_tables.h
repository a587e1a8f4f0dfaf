/* A vocabulary's arrays, for loops that cannot afford a call for each codeword.
 *
 * The arrays are indexed by rank and never move. Only ranks below vocab_size may be read. Text may
 * be overread by VOCAB_TEXT_SLACK bytes, whose values mean nothing.
 *
 * Loading makes only the grammar: links, shapes and the text of tokens. The cells, which hold the
 * text of every phrase, cost several times as much. They wait until enough has been decoded.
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
    /* It may hold a letter or digit outside its words: a CJK character, or one that the C library
     * knows and the format does not. */
    VOCAB_LOOSE_LETTERS = 16,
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
    VOCAB_LINK_TOKEN =
        1 << 30,             /* in a vocabulary, `left` is where its text lies among the tokens' */
    VOCAB_LINK_ESCAPE_WORD,  /* a spelled word */
    VOCAB_LINK_ESCAPE_OTHER, /* a spelled CJK character or separator; never holds a newline */
};

struct vocab_tables {
    struct vocab_cell *cells;
    struct vocab_packed_shape *shapes;
    struct vocab_link *links;
    uint8_t *text; /* follows the cells in one mapping */
};

/* Valid as long as the vocabulary. Expands every entry, if that has not been done yet. */
const struct vocab_tables *vocab_tables(const struct vocab *vocab);
/* The same at no cost, for a caller that reads only links and shapes. */
const struct vocab_tables *vocab_grammar(const struct vocab *vocab);
/* Until then there are no cells to prefetch, and trying walks the page tables in vain. */
bool vocab_is_expanded(const struct vocab *vocab);

/* Ranks, among them all of their kind below any vocab_size that was read before. */
struct vocab_ranks {
    const uint32_t *ranks;
    uint32_t count;
};

/* Each phrase comes after its parts. */
struct vocab_ranks vocab_phrases(const struct vocab *vocab);
/* Their texts (vocab_token) lie in memory in this order, with a newline after each. */
struct vocab_ranks vocab_tokens(const struct vocab *vocab);

/* Where a decoder finds the entries of some ranks: that of ranks[i] is cells[indexes[i]]. */
struct vocab_cells {
    const struct vocab_cell *cells;
    const uint8_t *text;
    const uint32_t *indexes;
};

/* Gives the vocabulary's own cells and `ranks` itself, or else cells that are made in `scratch`
 * and numbered from 0. Then `padding` zeros follow the indexes. -EDAMAGED for a rank that the
 * vocabulary lacks, but only in the second case. */
int vocab_cells_of(const struct vocab *vocab, struct vocab_ranks ranks, size_t padding,
                   struct buffer *scratch, struct vocab_cells *cells);

static inline bool vocab_link_is_phrase(struct vocab_link link)
{
    return link.right < VOCAB_LINK_TOKEN;
}

/* 0 if the cell holds its own text. */
static inline uint32_t vocab_outline_offset(const struct vocab_cell *cell)
{
    return cell->outline.text_offset & -(uint32_t)(cell->flags / VOCAB_OUTLINE & 1);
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
