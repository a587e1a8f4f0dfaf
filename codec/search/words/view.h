/* A cache of the decoded bytes of one piece of a file, filled only around what is asked for.
 *
 * Bytes stay where they are until the view turns to another piece. A piece that cannot be read is
 * noted in the damage log.
 */
#ifndef CODEC_SEARCH_WORDS_VIEW_H
#define CODEC_SEARCH_WORDS_VIEW_H

#include "codec/search/words/damage.h"

struct view {
    struct damage_log *log;
    struct block_coder *coder;
    const struct text_piece *piece;
    struct block block; /* the piece's, if it has one */
    uint8_t *plain;     /* room for a piece */
    uint32_t from, to;  /* the part of it that is decoded */
};

static inline uint64_t piece_end(const struct text_piece *piece)
{
    return piece->plain_offset + piece->size;
}

/* The place in a piece that is nearest to an offset in the file. */
static inline uint32_t piece_clamp(const struct text_piece *piece, uint64_t plain_offset)
{
    if (plain_offset <= piece->plain_offset)
        return 0;
    return plain_offset < piece_end(piece) ? (uint32_t)(plain_offset - piece->plain_offset)
                                           : piece->size;
}

/* True if it is known, without reading, that the piece ends with a newline. */
static inline bool piece_ends_line(const struct text_piece *piece)
{
    return piece->block && (piece->block->flags & TEXT_BLOCK_ENDS_LINE) &&
           piece->skip + piece->size == piece->block->plain_size;
}

/* Whether a failure costs only the piece that it concerns. */
static inline bool view_is_damage(int status)
{
    return status == -EDAMAGED || status == -EIO;
}

int view_init(struct view *view, struct damage_log *log);
void view_free(struct view *view);

/* Turns to a piece, and opens its block if it has one. */
int view_open(struct view *view, const struct text_piece *piece);
/* Makes bytes [from, to) of the piece readable, counting from `*plain`, the piece's start. */
int view_read(struct view *view, const struct text_piece *piece, uint32_t from, uint32_t to,
              const uint8_t **plain);
/* Counts the newlines in bytes [from, to) of the piece. */
int view_count_newlines(struct view *view, const struct text_piece *piece, uint32_t from,
                        uint32_t to, uint64_t *newlines);
/* Notes a piece in the log if `status` says that it is damaged, and returns `status`. */
int view_check(struct view *view, const struct text_piece *piece, int status);

#endif
