/* A sliding window that presents a file in another encoding as UTF-8, in bounded memory.
 *
 * Each view is a text_file whose offsets are those of the whole converted text, so finders take it
 * like a stored file. It holds some new lines, and a margin on either side for context and for
 * phrases that cross lines.
 */
#ifndef FS_SEARCH_WALK_WINDOW_H
#define FS_SEARCH_WALK_WINDOW_H

#include "fs/search/text/encoding.h"
#include "fs/search/walk/walk.h"

/* Zeroed, with the first three set, it is ready for window_open. */
struct window {
    struct block_coder *coder;
    struct walker *walker; /* is told of damage */
    uint64_t lines_kept;   /* before the new ones */

    /* The view: the new lines are bytes [from, to) of `file`. */
    struct text_file file;
    uint64_t from, to;
    uint64_t newlines_before; /* `from` */
    bool damaged;             /* lines were left out, so later ones have unknown numbers */

    const struct walk_part *source;
    uint64_t source_offset;
    bool dropping; /* the rest of a line whose start was damaged */
    struct decoder decoder;
    struct buffer raw, text;
    uint64_t text_offset; /* of text's first byte */
    struct text_piece *pieces;
    size_t piece_capacity;
};

void window_free(struct window *window);
/* Starts on a whole file, after its first `mark_size` bytes. */
int window_open(struct window *window, const struct walk_part *source, const char *encoding,
                size_t mark_size);
/* Returns 1 with the next view, 0 at the end, or -E2BIG for a line that is too long. */
int window_slide(struct window *window);

#endif
